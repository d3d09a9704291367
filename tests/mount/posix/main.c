#include <err.h>
#include <grp.h>
#include <spawn.h>
#include <sys/wait.h>

#include "tests/mount/posix/posix.h"

static const char *mountpoint;
static char test_directory[4096];

static void run_rig(const char *action)
{
	char shell[] = "bash", flags[] = "-euc", script[64];
	char *arguments[] = {shell, flags, script, NULL};
	pid_t child;
	int status;

	snprintf(script, sizeof script, "rig_%s", action);
	assert_int_equal(posix_spawnp(&child, shell, NULL, NULL, arguments, environ), 0);
	ok(waitpid(child, &status, 0));
	assert_int_equal(status, 0);
}

static void run_rig_from_outside(const char *action)
{
	ok(chdir("/"));
	run_rig(action);
	ok(chdir(test_directory));
}

void drain(void)
{
	run_rig("drain");
}

void remount(void)
{
	run_rig_from_outside("remount");
}

void remount_read_only(void)
{
	run_rig_from_outside("remount_read_only");
}

void crash_and_remount(void)
{
	run_rig_from_outside("crash_and_remount");
}

bool on_reference(void)
{
	const char *medium = getenv("medium");

	return medium && strcmp(medium, "ext4") == 0;
}

void become(uid_t uid, gid_t gid)
{
	ok(seteuid(0));
	ok(setgroups(0, NULL));
	ok(setegid(gid));
	ok(seteuid(uid));
}

int enter_test(void **state)
{
	(void)state;
	umask(022);
	snprintf(test_directory, sizeof test_directory, "%s/XXXXXX", mountpoint);
	return mkdtemp(test_directory) && !chmod(test_directory, 0777) ? chdir(test_directory) : -1;
}

/* Tests leave their files open; a failed one could not close them anyway. */
int leave_test(void **state)
{
	(void)state;
	become(0, 0);
	closefrom(STDERR_FILENO + 1);
	return chdir("/");
}

static int run_group(const char *name)
{
	static const struct {
		const char *name;
		int (*run)(void);
	} groups[] = {
		{"names", test_names},	 {"listing", test_listing},
		{"data", test_data},	 {"coherence", test_coherence},
		{"times", test_times},	 {"permissions", test_permissions},
		{"xattrs", test_xattrs}, {"lifetime", test_lifetime},
		{"limits", test_limits},
	};

	for (size_t i = 0; i < sizeof groups / sizeof *groups; i++)
		if (strcmp(groups[i].name, name) == 0)
			return groups[i].run();
	errx(2, "no group of tests is named '%s'", name);
}

int main(int argc, char **argv)
{
	int failures = 0;

	if (argc < 3)
		errx(2, "usage: posix_test MOUNTPOINT GROUP...; posix.sh runs it");
	mountpoint = argv[1];
	setlinebuf(stdout);
	for (int i = 2; i < argc; i++)
		failures += run_group(argv[i]);
	return failures != 0;
}
