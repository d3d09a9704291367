/* Mounts and unmounts. */
#include "fs/fuse/server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/admin/admin.h"
#include "fs/fuse/channel.h"
#include "fs/fuse/dirty_pages.h"
#include "fs/fuse/protocol.h"
#include "fs/fuse/resume.h"
#include "fs/fuse/syncer.h"
#include "fs/fuse/unmount.h"
#include "tiers/mounts/loop.h"
#include "tiers/mounts/mounts.h"
#include "tiers/mounts/watch.h"

enum { READAHEAD_KIB = 4096, DISCONNECT_WAIT_MS = 10 * 1000 };

struct server {
	struct adapter adapter;
	struct server_config config;
	struct workers *workers;
	char mountpoint[PATH_MAX];
	dev_t device;
	int ended_fd;
	bool is_mounted;
};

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

static int create_session(struct server *server, const char *source, struct error *error)
{
	struct adapter *adapter = &server->adapter;
	char name[PATH_MAX + sizeof "fsname="];
	char *list = NULL;
	snprintf(name, sizeof name, "fsname=%s", source);
	int failed = fuse_opt_add_opt(&list, "default_permissions,subtype=nvtierfs");
	failed |= fuse_opt_add_opt_escaped(&list, name);
	if (adapter->options.syncfs)
		failed |= fuse_opt_add_opt(&list, "blkdev,blksize=4096");
	if (geteuid() == 0)
		failed |= fuse_opt_add_opt(&list, "allow_other");
	if (adapter->options.kernel_flags[0])
		failed |= fuse_opt_add_opt(&list, adapter->options.kernel_flags);

	char *words[] = {(char *)"nvtierfs", (char *)"-o", list};
	struct fuse_args arguments = FUSE_ARGS_INIT(COUNT_OF(words), words);
	struct fuse_lowlevel_ops handlers;
	protocol_handlers(&handlers);
	if (!failed)
		adapter->session =
			fuse_session_new(&arguments, &handlers, sizeof handlers, adapter);
	fuse_opt_free_args(&arguments);
	free(list);
	return adapter->session ? 0 : refused(server, error);
}

/* INIT can only lower the kernel's 128 KiB. Only root may raise it. */
static void raise_readahead(dev_t device, bool is_block)
{
	char path[64];
	snprintf(path, sizeof path, "/sys/class/bdi/%u:%u%s/read_ahead_kb", major(device),
		 minor(device), is_block ? "-fuseblk" : "");
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd < 0)
		return;
	dprintf(fd, "%d", READAHEAD_KIB);
	close(fd);
}

static int agree_on_terms(struct server *server, int fd, struct error *error)
{
	struct adapter *adapter = &server->adapter;
	if (protocol_attach(adapter, fd) || fcntl(fd, F_SETFL, O_NONBLOCK))
		return refused(server, error);
	protocol_init(adapter);
	if (fuse_session_exited(adapter->session))
		return refused(server, error);
	if (!protocol_is_sufficient(adapter))
		return error_set(error, -EPROTO,
				 "this kernel's FUSE is too old; Linux 5.11 is needed");
	return 0;
}

static bool receive_offer(struct handover *handover, int fd)
{
	struct desk *desk = handover->desks;
	struct channel channel;
	channel_init(&channel, desk, fd, -1, false);
	ssize_t length = channel_receive(&channel, true);
	channel_destroy(&channel);
	if (length <= 0 || (size_t)length > sizeof handover->init)
		return false;
	memcpy(handover->init, desk_request(desk), (size_t)length);
	desk->finished = desk_request(desk)->unique;
	return true;
}

static int mount_session(struct server *server, const char *source, struct error *error)
{
	struct adapter *adapter = &server->adapter;
	int result = create_session(server, source, error);
	if (result)
		return result;
	if (fuse_session_mount(adapter->session, server->mountpoint))
		return refused(server, error);
	server->is_mounted = true;
	int fd = fuse_session_fd(adapter->session);
	result = receive_offer(adapter->handover, fd) ? agree_on_terms(server, fd, error)
						      : refused(server, error);
	if (result)
		return result;
	result = path_device(server->mountpoint, &server->device);
	if (result)
		return error_errno(error, result, "%s", server->mountpoint);
	raise_readahead(server->device, adapter->options.syncfs);
	adapter->handover->device = server->device;
	return 0;
}

static int mount_on_block_device(struct server *server, const char *store, struct error *error)
{
	char path[LOOP_PATH_BYTES];
	int device = loop_create(store, path, error);
	if (device < 0)
		return device;
	int result = mount_session(server, path, error);
	close(device);
	return result;
}

static int mount_anew(struct server *server, struct error *error)
{
	const struct server_config *config = &server->config;
	if (!realpath(config->mountpoint, server->mountpoint))
		return error_errno(error, -errno, "cannot mount on %s", config->mountpoint);
	return config->options->syncfs ? mount_on_block_device(server, config->source, error)
				       : mount_session(server, config->source, error);
}

/* Nothing here may touch the mount, which nobody serves. */
static int inherit_mount(struct server *server, struct error *error)
{
	const struct server_config *config = &server->config;
	snprintf(server->mountpoint, sizeof server->mountpoint, "%s", config->mountpoint);
	server->device = config->handover->device;
	server->adapter.is_resuming = true;
	int result = create_session(server, config->source, error);
	return result ? result : agree_on_terms(server, config->inherited_fd, error);
}

int server_mount(struct fs *fs, const struct server_config *config, struct server **mounted,
		 struct error *error)
{
	struct server *server = must_calloc(1, sizeof *server);
	struct adapter *adapter = &server->adapter;
	*mounted = server;
	server->config = *config;
	adapter->fs = fs;
	adapter->options = *config->options;
	adapter->counters = fs_counters(fs);
	adapter->handover = config->handover;
	handle_table_init(&adapter->handles, config->handover);
	server->ended_fd = eventfd(0, EFD_CLOEXEC);
	fuse_set_log_func(keep_complaint);

	/* The kernel holds the root without ever looking it up. */
	struct attributes root;
	int result = server->ended_fd < 0 ? -errno : fs_hold(fs, ROOT_INO, &root);
	if (result)
		return error_errno(error, result, "cannot read the root directory");
	result = config->inherited_fd >= 0 ? inherit_mount(server, error)
					   : mount_anew(server, error);
	if (!result)
		adapter->watch = mount_watch_create(server->device);
	return result;
}

int server_resume(struct server *server, struct error *error)
{
	struct adapter *adapter = &server->adapter;
	int result = adapter->is_resuming ? resume(adapter, error) : 0;
	if (result)
		return result;
	adapter->is_resuming = false;
	server->is_mounted = true;
	if (adapter->handover->destroy_unique)
		eventfd_write(server->ended_fd, 1);
	return 0;
}

int server_start(struct server *server, struct error *error)
{
	struct adapter *adapter = &server->adapter;
	if (!fs_is_synchronous(adapter->fs))
		adapter->syncer = syncer_start(adapter->fs, adapter->handover);
	return workers_start(adapter, &server->config, server->ended_fd, &server->workers, error);
}

struct adapter *server_adapter(struct server *server)
{
	return &server->adapter;
}

int server_fd(const struct server *server)
{
	return fuse_session_fd(server->adapter.session);
}

dev_t server_device(const struct server *server)
{
	return server->device;
}

int server_ended_fd(const struct server *server)
{
	return server->ended_fd;
}

static bool is_disconnected(const struct adapter *adapter, int wait_ms)
{
	return poll(&(struct pollfd){.fd = fuse_session_fd(adapter->session)}, 1, wait_ms) > 0;
}

/* After a lazy unmount, what is at the path now may be someone else's. */
static bool is_still_there(const struct server *server)
{
	return !server->device || mount_is_at(server->device, server->mountpoint);
}

int server_collect_dirty_pages(struct server *server)
{
	if (!server->workers ||
	    poll(&(struct pollfd){.fd = server->ended_fd, .events = POLLIN}, 1, 0) > 0)
		return 0;
	return dirty_pages_collect(&server->adapter, server->workers,
				   is_still_there(server) ? server->mountpoint : NULL);
}

void server_pause(struct server *server)
{
	workers_stop(server->workers);
	syncer_stop(server->adapter.syncer);
	server->workers = NULL;
	server->adapter.syncer = NULL;
}

/* Closing comes first, so that nothing waits for an answer. */
static void disconnect(struct server *server, bool unmounts)
{
	fuse_session_destroy(server->adapter.session);
	server->adapter.session = NULL;
	if (unmounts)
		unmount_lazily(server->mountpoint);
}

void server_stop(struct server *server)
{
	struct adapter *adapter = &server->adapter;
	server_pause(server);
	if (adapter->handover->destroy_unique || !adapter->session)
		return;
	bool is_inherited = server->config.inherited_fd >= 0;
	bool has_ended = server->is_mounted && is_disconnected(adapter, 0);
	bool unmounts = server->is_mounted && !has_ended && is_still_there(server);
	/* Once the connection has ended, libfuse only closes the channel. */
	if (!is_inherited && (has_ended || unmounts))
		fuse_session_unmount(adapter->session);
	disconnect(server, is_inherited && unmounts);
}

void server_free(struct server *server)
{
	struct adapter *adapter = &server->adapter;
	if (adapter->session) {
		protocol_answer(adapter, adapter->handover->destroy_unique, 0);
		if (is_disconnected(adapter, DISCONNECT_WAIT_MS) && server->config.inherited_fd < 0)
			fuse_session_unmount(adapter->session);
		disconnect(server, false);
	}
	mount_watch_destroy(adapter->watch);
	handle_table_destroy(&adapter->handles);
	if (server->ended_fd >= 0)
		close(server->ended_fd);
	free(server);
}
