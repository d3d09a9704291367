#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "meta/util/base.h"
#include "tests/client/cases.h"

enum { MOST_HOGS = 8 };

static uint64_t race_end_ns;

bool is_on_nvtierfs(void)
{
	return getenv("ON_NVTIERFS") != NULL;
}

long counter(const char *name)
{
	if (!is_on_nvtierfs())
		return 0;
	char text[128];
	snprintf(text, sizeof text,
		 "nvtier-stat --json . | grep -A12 '\"client\": {' | grep '\"%s\"'", name);
	FILE *report = popen(text, "r");
	long value = -1;
	assert_non_null(report);
	assert_int_equal(fscanf(report, "%*s %ld", &value), 1);
	pclose(report);
	return value;
}

int make_file(const char *name, int flags)
{
	unlink(name);
	int fd = open(name, flags | O_CREAT | O_EXCL, 0644);
	assert_true(fd >= 0);
	return fd;
}

const char *contents(const char *name)
{
	static char text[4 * PAGE];
	int fd = open(name, O_RDONLY);
	long length = outside_pread(fd, text, sizeof text - 1, 0L);
	assert_true(length >= 0);
	text[length] = 0;
	close(fd);
	return text;
}

long size_of(int fd)
{
	struct stat status;
	assert_int_equal(fstat(fd, &status), 0);
	return status.st_size;
}

void await_success(pid_t child)
{
	int status = -1;
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

bool is_racing(void)
{
	return monotonic_ns() < race_end_ns;
}

static void run_for_a_while(void (*run)(void))
{
	double seconds = strtod(getenv("RACE_SECONDS") ?: "0.25", NULL);
	race_end_ns = monotonic_ns() + (uint64_t)(seconds * SECOND);
	run();
}

void race(void (*run)(void))
{
	run_for_a_while(run);
	pid_t hogs[MOST_HOGS];
	long count = MIN(sysconf(_SC_NPROCESSORS_ONLN), MOST_HOGS);
	for (long i = 0; i < count; i++) {
		hogs[i] = fork();
		assert_true(hogs[i] >= 0);
		if (hogs[i] == 0) {
			prctl(PR_SET_PDEATHSIG, SIGKILL);
			for (;;)
				(void)monotonic_ns();
		}
	}
	run_for_a_while(run);
	for (long i = 0; i < count; i++) {
		kill(hogs[i], SIGKILL);
		waitpid(hogs[i], NULL, 0);
	}
}
