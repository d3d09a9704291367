/* Processes that run beside a test, and the clock that ends a race. */
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>

#include "tests/kernel/cases/cases.h"

enum { MOST_HOGS = 64, MOST_RIVALS = MOST_HOGS + 8 };

struct rival {
	pid_t process; /* 0 in a free slot */
	atomic_bool must_stop;
	atomic_ulong steps;
};

static struct rival *rivals; /* in memory that they share */
static uint64_t race_duration, race_end;

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)nanoseconds(now);
}

void set_race_duration(uint64_t duration_ns)
{
	race_duration = duration_ns;
}

void start_race_clock(void)
{
	race_end = 0;
}

/* The clock runs from the first call, so a slow set-up cannot leave a race with no round. */
bool race_goes_on(void)
{
	if (race_end)
		return now_ns() < race_end;
	race_end = now_ns() + race_duration;
	return true;
}

static struct rival *free_slot(void)
{
	size_t slot = 0;

	if (!rivals)
		rivals = mmap(NULL, MOST_RIVALS * sizeof *rivals, PROT_READ | PROT_WRITE,
			      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	assert_ptr_not_equal(rivals, MAP_FAILED);
	while (slot < MOST_RIVALS && rivals[slot].process)
		slot++;
	assert_true(slot < MOST_RIVALS);
	return &rivals[slot];
}

static _Noreturn void run_rival(struct rival *rival, bool (*step)(void *), void *context)
{
	/* cmocka's handlers would go on to run the other tests in this process. */
	signal(SIGBUS, SIG_DFL);
	signal(SIGSEGV, SIG_DFL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	do {
		if (!step(context))
			_exit(1);
		rival->steps++;
	} while (!rival->must_stop);
	_exit(0);
}

struct rival *start_rival(bool (*step)(void *context), void *context)
{
	struct rival *rival = free_slot();

	rival->must_stop = false;
	rival->steps = 0;

	pid_t process = (pid_t)ok(fork());

	if (!process)
		run_rival(rival, step, context);
	rival->process = process;
	return rival;
}

void await_step(struct rival *rival)
{
	unsigned long steps = rival->steps;
	uint64_t deadline = now_ns() + PATIENCE;

	while (rival->steps == steps) {
		if (now_ns() > deadline)
			fail_msg("%s", "the rival process hangs or has failed");
		usleep(20);
	}
}

bool stop_rival(struct rival *rival)
{
	int status;

	rival->must_stop = true;
	if (!ends(rival->process))
		return false;
	ok(waitpid(rival->process, &status, 0));
	rival->process = 0;
	return status == 0;
}

void kill_rivals(void)
{
	for (size_t i = 0; rivals && i < MOST_RIVALS; i++)
		if (rivals[i].process)
			kill(rivals[i].process, SIGKILL);
	for (size_t i = 0; rivals && i < MOST_RIVALS; i++) {
		if (rivals[i].process && ends(rivals[i].process))
			waitpid(rivals[i].process, NULL, 0);
		rivals[i].process = 0;
	}
}

static bool hog(UNUSED void *context)
{
	return true;
}

int enter_busy_test(void **state)
{
	cpu_set_t cores;

	ok(sched_getaffinity(0, sizeof cores, &cores));
	for (int i = 0; i < MIN(CPU_COUNT(&cores), MOST_HOGS); i++)
		start_rival(hog, NULL);
	return enter_test(state);
}
