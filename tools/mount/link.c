#include "tools/mount/link.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/prctl.h>

#include "fs/wire/descriptor.h"
#include "tools/common/cli.h"
#include "tools/mount/mount.h"

bool link_tell(const struct link *link, enum news_kind kind, int fd, const struct error *error)
{
	struct news news = {.kind = kind};
	if (error)
		news.error = *error;
	return link->socket >= 0 && send_with_descriptor(link->socket, &news, sizeof news, fd) == 0;
}

void link_inherit(struct link *link, const char *cause)
{
	*link = (struct link){.handover = handover_map(LINK_HANDOVER_FD),
			      .handover_fd = LINK_HANDOVER_FD,
			      .socket = LINK_SOCKET_FD,
			      .fuse_fd = LINK_FUSE_FD,
			      .cause = cause};
	if (!link->handover)
		cli_fail(MOUNT_EXIT_USAGE, "there is no mount of this version to take over");
	for (int fd = LINK_SOCKET_FD; fd < LINK_PROGRAM_FD; fd++)
		fcntl(fd, F_SETFD, FD_CLOEXEC);
	closefrom(LINK_PROGRAM_FD);
	prctl(PR_SET_NAME, "mount.nvtierfs");
}

int link_spawn(const struct link *link, int program, const char *const *words, int output,
	       pid_t *child)
{
	const int wanted[] = {link->socket, link->handover_fd, link->fuse_fd, program};
	int copies[COUNT_OF(wanted)];
	int result = 0;
	posix_spawn_file_actions_t actions;
	posix_spawn_file_actions_init(&actions);
	if (output >= 0)
		posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	/* By way of higher numbers, so that none is overwritten before it is copied. */
	for (size_t i = 0; i < COUNT_OF(wanted); i++) {
		copies[i] = wanted[i] < 0 ? -1 : fcntl(wanted[i], F_DUPFD_CLOEXEC, LINK_END_FD);
		if (copies[i] >= 0)
			posix_spawn_file_actions_adddup2(&actions, copies[i],
							 LINK_SOCKET_FD + (int)i);
		else if (wanted[i] >= 0)
			result = -errno;
	}
	char path[32];
	snprintf(path, sizeof path, "/proc/self/fd/%d", LINK_PROGRAM_FD);
	if (!result)
		result = -posix_spawn(child, path, &actions, NULL, (char *const *)words, environ);
	posix_spawn_file_actions_destroy(&actions);
	for (size_t i = 0; i < COUNT_OF(copies); i++)
		if (copies[i] >= 0)
			close(copies[i]);
	return result;
}
