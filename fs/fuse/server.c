/* Mounts and unmounts. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/admin.h"
#include "fs/fuse/adapter.h"
#include "fs/fuse/channel.h"

enum { READAHEAD_KIB = 4096 };

/* libfuse has one log hook a process, with no context. */
static _Thread_local struct error last_complaint;

static PRINTF_LIKE(2, 0) void keep_complaint(UNUSED enum fuse_log_level level, const char *format,
					     va_list arguments)
{
	char *text = last_complaint.text;
	vsnprintf(text, sizeof last_complaint.text, format, arguments);
	text[strcspn(text, "\n")] = 0;
}

static int refused(const struct server *server, struct error *error)
{
	return error_set(error, -EIO, "cannot mount on %s: %s", server->mountpoint,
			 last_complaint.text[0] ? last_complaint.text
						: "fusermount3 refused, or is not installed");
}

static int create_session(struct server *server, struct error *error)
{
	char source[PATH_MAX + sizeof "fsname="];
	char *list = NULL;
	snprintf(source, sizeof source, "fsname=%s", server->config.source);
	int failed = fuse_opt_add_opt(&list, "default_permissions,subtype=nvtierfs");
	failed |= fuse_opt_add_opt_escaped(&list, source);
	if (geteuid() == 0)
		failed |= fuse_opt_add_opt(&list, "allow_other");
	if (server->options.kernel_flags[0])
		failed |= fuse_opt_add_opt(&list, server->options.kernel_flags);

	char *words[] = {(char *)"nvtierfs", (char *)"-o", list};
	struct fuse_args arguments = FUSE_ARGS_INIT(COUNT_OF(words), words);
	struct fuse_lowlevel_ops handlers;
	protocol_handlers(&handlers);
	if (!failed)
		server->session = fuse_session_new(&arguments, &handlers, sizeof handlers, server);
	fuse_opt_free_args(&arguments);
	free(list);
	return server->session ? 0 : refused(server, error);
}

/* Sends no request, so it works before the workers start and after they stop. */
static dev_t device_at(const char *path)
{
	struct statx status;
	return statx(AT_FDCWD, path, AT_STATX_DONT_SYNC | AT_NO_AUTOMOUNT, 0, &status)
		       ? 0
		       : makedev(status.stx_dev_major, status.stx_dev_minor);
}

/* INIT can only lower the kernel's 128 KiB. Only root may raise it. */
static void raise_readahead(dev_t device)
{
	char path[64];
	snprintf(path, sizeof path, "/sys/class/bdi/%u:%u/read_ahead_kb", major(device),
		 minor(device));
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd < 0)
		return;
	dprintf(fd, "%d", READAHEAD_KIB);
	close(fd);
}

static int agree_on_terms(struct server *server, struct error *error)
{
	int fd = fuse_session_fd(server->session);
	if (protocol_attach(server) || fcntl(fd, F_SETFL, O_NONBLOCK))
		return refused(server, error);
	struct channel channel;
	channel_init(&channel, fd, -1, false);
	ssize_t length = channel_receive(&channel, true);
	if (length > 0)
		protocol_dispatch(server, channel.request, (size_t)length, channel.room);
	channel_destroy(&channel);
	if (length <= 0 || fuse_session_exited(server->session))
		return refused(server, error);
	if (!protocol_is_sufficient(server))
		return error_set(error, -EPROTO,
				 "this kernel's FUSE is too old; Linux 5.11 is needed");
	return 0;
}

static int mount_session(struct server *server, struct error *error)
{
	if (fuse_session_mount(server->session, server->mountpoint))
		return refused(server, error);
	server->is_mounted = true;
	int result = agree_on_terms(server, error);
	if (result)
		return result;
	server->device = device_at(server->mountpoint);
	raise_readahead(server->device);
	return 0;
}

int server_start(struct fs *fs, const struct server_config *config, struct server **started,
		 struct error *error)
{
	struct server *server = must_calloc(1, sizeof *server);
	server->fs = fs;
	server->config = *config;
	server->options = *config->options;
	server->counters = fs_counters(fs);
	server->ended_fd = eventfd(0, EFD_CLOEXEC);
	fuse_set_log_func(keep_complaint);

	/* The kernel holds the root without ever looking it up. */
	struct attributes root;
	int result = server->ended_fd < 0 ? -errno : fs_hold(fs, ROOT_INO, &root);
	if (result)
		error_format_errno(error, result, "cannot read the root directory");
	else if (!realpath(config->mountpoint, server->mountpoint))
		result = error_errno(error, -errno, "cannot mount on %s", config->mountpoint);
	if (!result)
		result = create_session(server, error);
	if (!result)
		result = mount_session(server, error);
	if (!result && !fs_is_synchronous(fs))
		server->syncer = syncer_start(fs);
	if (!result)
		result = workers_start(server, error);
	if (result)
		server_stop(server);
	else
		*started = server;
	return result;
}

int server_ended_fd(const struct server *server)
{
	return server->ended_fd;
}

/* Pages dirtied through a mapping would otherwise go with the connection. */
static void collect_dirty_pages(const struct server *server)
{
	int fd = open(server->mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return;
	syncfs(fd);
	close(fd);
}

void server_stop(struct server *server)
{
	bool has_ended = poll(&(struct pollfd){.fd = server->ended_fd, .events = POLLIN}, 1, 0) > 0;
	/* After a lazy unmount, what is at the path now may be someone else's. */
	bool is_there =
		!has_ended && (!server->device || server->device == device_at(server->mountpoint));
	if (is_there && server->workers && server->device)
		collect_dirty_pages(server);
	workers_stop(server->workers);
	syncer_stop(server->syncer);
	/* Once the connection has ended, libfuse only closes the channel. */
	if (server->is_mounted && (is_there || has_ended))
		fuse_session_unmount(server->session);
	if (server->session)
		fuse_session_destroy(server->session);
	if (server->ended_fd >= 0)
		close(server->ended_fd);
	free(server);
}
