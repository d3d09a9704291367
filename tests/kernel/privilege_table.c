/*
 * privilege_table DIRECTORY: prints what each kind of caller leaves of a file's set-id bits and
 * capabilities by each kind of change, and who sees trusted attributes. Two filesystems that treat
 * privilege alike print the same.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/acl.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "meta/util/base.h"

enum { OWNER = 61001, STRANGER = 61002, TEAM = 61003, OTHER_TEAM = 61004 };
/* A caller's exit status is an errno or one of these. */
enum { NO_NAMESPACES = 254, BROKEN = 255 };

static const char file[] = "file", source[] = "source";

static const struct caller {
	const char *name;
	const char *capabilities; /* as cap_from_text takes them; NULL for what the user has */
	uid_t user;
	bool enters_namespace;
} callers[] = {
	{"root", NULL, 0, false},
	{"root-without-fsetid", "cap_chown,cap_fowner,cap_dac_override,cap_sys_admin=ep", 0, false},
	{"root-without-sys_admin", "cap_chown,cap_fowner,cap_dac_override,cap_fsetid=ep", 0, false},
	{"owner", "=", OWNER, false},
	{"owner-with-fsetid", "cap_fsetid=ep", OWNER, false},
	{"owner-with-sys_admin", "cap_sys_admin=ep", OWNER, false},
	{"stranger", "=", STRANGER, false},
	{"stranger-with-fsetid", "cap_fsetid=ep", STRANGER, false},
	{"owner-as-namespace-root", NULL, OWNER, true},
	{"root-as-namespace-root", NULL, 0, true},
};

static const struct subject {
	const char *name;
	mode_t mode;
	bool has_capability;
} subjects[] = {
	{"6777", 06777, false},
	{"2767", 02767, false},
	{"4777-with-capability", 04777, true},
};

static long must(long result, const char *what)
{
	if (result < 0)
		err(BROKEN, "%s", what);
	return result;
}

static int open_for_writing(void)
{
	return (int)must(open(file, O_WRONLY), "open");
}

static long by_write(void)
{
	return write(open_for_writing(), "x", 1);
}

static long by_direct_write(void)
{
	static _Alignas(4096) char page[4096];

	return write((int)must(open(file, O_RDWR | O_DIRECT), "open"), page, sizeof page);
}

static long by_copy(void)
{
	int from = (int)must(open(source, O_RDONLY), "open");

	return copy_file_range(from, NULL, open_for_writing(), NULL, 1, 0);
}

static long by_fallocate(void)
{
	return fallocate(open_for_writing(), 0, 0, 8192);
}

static long by_truncate(void)
{
	return truncate(file, 1);
}

static long by_truncating_open(void)
{
	return open(file, O_WRONLY | O_TRUNC);
}

static long by_empty_chown(void)
{
	return chown(file, (uid_t)-1, (gid_t)-1);
}

/* It names nobody, since a namespace might not map them. The mask makes it more than a mode. */
static long by_acl(void)
{
	acl_t acl = acl_from_text("u::rwx,g::r,m::rwx,o::rwx");

	return acl_set_file(file, ACL_TYPE_ACCESS, acl);
}

static long find_trusted_attribute(void)
{
	char names[256];
	size_t length = (size_t)must(listxattr(file, names, sizeof names), "listxattr");

	errno = ENODATA;
	return memmem(names, length, "trusted.", strlen("trusted.")) ? 0 : -1;
}

static const struct action {
	const char *name;
	long (*run)(void);
} actions[] = {
	{"write", by_write},
	{"direct-write", by_direct_write},
	{"copy_file_range", by_copy},
	{"fallocate", by_fallocate},
	{"truncate", by_truncate},
	{"O_TRUNC", by_truncating_open},
	{"chown(-1,-1)", by_empty_chown},
	{"setfacl", by_acl},
	{"list-trusted", find_trusted_attribute},
};

static void write_text(const char *path, int flags, const char *text)
{
	int fd = (int)must(open(path, O_WRONLY | flags, 0644), path);

	must(write(fd, text, strlen(text)), path);
	close(fd);
}

static void become_namespace_root(uid_t user, gid_t group)
{
	char map[32];

	/* Changing user has made /proc/self root's. */
	must(prctl(PR_SET_DUMPABLE, 1), "prctl");
	if (unshare(CLONE_NEWUSER))
		_exit(NO_NAMESPACES);
	write_text("/proc/self/setgroups", 0, "deny");
	snprintf(map, sizeof map, "0 %u 1", user);
	write_text("/proc/self/uid_map", 0, map);
	snprintf(map, sizeof map, "0 %u 1", group);
	write_text("/proc/self/gid_map", 0, map);
}

static void become(const struct caller *caller, gid_t group)
{
	must(prctl(PR_SET_KEEPCAPS, 1), "prctl");
	must(setgroups(0, NULL), "setgroups");
	must(setgid(group), "setgid");
	must(setuid(caller->user), "setuid");
	if (caller->capabilities)
		must(cap_set_proc(cap_from_text(caller->capabilities)), "cap_set_proc");
	if (caller->enters_namespace)
		become_namespace_root(caller->user, group);
}

static void make_subject(const struct subject *subject)
{
	write_text(file, O_CREAT | O_EXCL, "text");
	must(chown(file, OWNER, TEAM), "chown");
	must(setxattr(file, "trusted.secret", "1", 1, 0), "setxattr");
	if (subject->has_capability) {
		cap_t capability = cap_from_text("cap_net_raw=p");

		must(cap_set_file(file, capability), "cap_set_file");
		cap_free(capability);
	}
	must(chmod(file, subject->mode), "chmod");
}

/* Returns what became of the call, in words. */
static const char *run_as(const struct caller *caller, gid_t group, const struct action *action)
{
	int status;
	pid_t child = (pid_t)must(fork(), "fork");

	if (!child) {
		become(caller, group);
		_exit(action->run() < 0 ? errno : 0);
	}
	must(waitpid(child, &status, 0), "waitpid");
	if (!WIFEXITED(status) || WEXITSTATUS(status) == BROKEN)
		errx(1, "%s could not try %s", caller->name, action->name);
	if (WEXITSTATUS(status) == NO_NAMESPACES)
		return "unavailable";
	return status ? strerrorname_np(WEXITSTATUS(status)) : "ok";
}

static void print_row(const struct caller *caller, gid_t group, const struct action *action,
		      const struct subject *subject)
{
	struct stat cached;
	struct statx stored;

	make_subject(subject);

	const char *result = run_as(caller, group, action);

	must(stat(file, &cached), "stat");
	must(statx(AT_FDCWD, file, AT_STATX_FORCE_SYNC, STATX_MODE, &stored), "statx");
	printf("%s %s %s %s: %s, cached %o, stored %o%s\n", action->name, caller->name,
	       group == TEAM ? "in-group" : "outside-group", subject->name, result,
	       cached.st_mode & ALLPERMS, stored.stx_mode & ALLPERMS,
	       getxattr(file, "security.capability", NULL, 0) > 0 ? ", capability" : "");
	must(unlink(file), "unlink");
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: privilege_table DIRECTORY");
	must(chdir(argv[1]), argv[1]);
	/* A child that fails must not print its parent's rows again. */
	setlinebuf(stdout);
	umask(022);
	write_text(source, O_CREAT, "text");
	for (size_t a = 0; a < COUNT_OF(actions); a++) {
		for (size_t c = 0; c < COUNT_OF(callers); c++) {
			for (size_t s = 0; s < COUNT_OF(subjects); s++) {
				print_row(&callers[c], TEAM, &actions[a], &subjects[s]);
				print_row(&callers[c], OTHER_TEAM, &actions[a], &subjects[s]);
			}
		}
	}
	return 0;
}
