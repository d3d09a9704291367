#include <errno.h>
#include <poll.h>
#include <spawn.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tiers/io/files.h"
#include "tools/common/cli.h"
#include "tools/ctl/ctl.h"

enum { QUIET_WAIT_MS = 3000 };

/* The system's own commands keep its records of mounts, and say why they fail. */
static int detach(struct mount *mount, struct error *error)
{
	char umount[] = "umount", as_given[] = "-c";
	char fusermount[] = "fusermount3", unmount[] = "-u";
	bool root = geteuid() == 0;
	char *arguments[] = {root ? umount : fusermount, root ? as_given : unmount, mount->point,
			     NULL};
	pid_t child = 0;
	int status = 0;
	int result = -posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);
	if (result)
		return error_errno(error, result, "cannot run %s", arguments[0]);
	if (waitpid(child, &status, 0) != child || status != 0)
		return error_set(error, -EBUSY,
				 "%s is still mounted; if it is busy, fuser -vm lists its users",
				 mount->point);
	return 0;
}

static int refuse_if_bound(const struct mount *detached, struct error *error)
{
	struct mount *mounts = NULL;
	int result = 0;
	for (size_t count = mounts_list(&mounts), i = 0; i < count; i++)
		if (mounts[i].device == detached->device &&
		    strcmp(mounts[i].store, detached->store) == 0)
			result = error_set(error, -EBUSY,
					   "%s is unmounted, but the daemon still serves %s; "
					   "unmount that too",
					   detached->point, mounts[i].point);
	free(mounts);
	return result;
}

static int await_drain(struct client *client, const struct mount *mount, struct error *error)
{
	json_t *message = NULL;
	int result = client_receive(client, QUIET_WAIT_MS / 3, &message, error);
	if (result == -ETIMEDOUT && refuse_if_bound(mount, error))
		return -EBUSY;
	if (result == -ETIMEDOUT)
		result = client_receive(client, CLIENT_PATIENCE_MS, &message, error);
	if (result == -ETIMEDOUT)
		return error_set(error, -EBUSY,
				 "%s is unmounted here, but the daemon (pid %d) still serves it in "
				 "another mount namespace; SIGTERM ends it cleanly",
				 mount->point, client->daemon);
	if (result)
		return result;
	json_decref(message);

	result = client_await(client, QUIET_WAIT_MS, NULL, &message, error);
	if (result == -ETIMEDOUT) {
		cli_warn("waiting for the daemon (pid %d) to drain", client->daemon);
		result = client_await(client, CLIENT_FOREVER, NULL, &message, error);
	}
	json_decref(message);
	return result;
}

/* The daemon answers just before it exits, and its parent reaps it just after. */
static void await_exit(int process)
{
	struct pollfd exited = {.fd = process, .events = POLLIN};
	poll(&exited, 1, CLIENT_PATIENCE_MS);
	for (int i = 0; i < 100 && syscall(SYS_pidfd_send_signal, process, 0, NULL, 0) == 0; i++)
		usleep(1000);
}

static int unmount_live(struct client *client, struct mount *mount, struct error *error)
{
	json_t *acknowledgement = NULL;
	int result = client_receive(client, CLIENT_PATIENCE_MS, &acknowledgement, error);
	if (result)
		return result;
	json_decref(acknowledgement);
	int process = (int)syscall(SYS_pidfd_open, client->daemon, 0);
	result = detach(mount, error);
	if (!result)
		result = await_drain(client, mount, error);
	if (process >= 0) {
		if (result != -EBUSY)
			await_exit(process);
		close(process);
	}
	return result;
}

int ctl_umount(const struct invocation *invocation, struct error *error)
{
	const char *path = invocation->operands[0];
	struct mount mount;
	int result = mount_find(path, &mount, error);
	if (result)
		return result;
	char resolved[PATH_MAX];
	if (!path_resolve(resolved, path, error) && strcmp(resolved, mount.point) != 0)
		return error_set(error, -EINVAL, "%s is not a mount point; %s is", path,
				 mount.point);

	struct client client;
	result = client_request(&client, &mount, "await-end", "", error);
	if (result == -ENOTCONN && !detach(&mount, error))
		return error_set(error, result,
				 "%s is unmounted, but its daemon had died without draining; mount "
				 "it again to replay the log",
				 mount.point);
	if (result)
		return result;
	result = unmount_live(&client, &mount, error);
	client_close(&client);
	return result;
}
