/* Gives the workers their orders and watches them. It never touches the mount, so it cannot hang.
 */
#include "tests/mix/supervisor.h"

#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/mix/random.h"
#include "tests/mix/settings.h"
#include "tests/mix/worker.h"

enum { LONGEST_BURST_MS = 200 };

static struct crew *crew;

static struct watch {
	pid_t pid; /* 0 once it has been reaped */
	uint64_t heartbeats, last_heard_ms;
} watches[WORKERS];

static uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/* They are not waited for: one may stay in a call until the daemon has gone. */
static void kill_workers(void)
{
	for (size_t i = 0; i < WORKERS; i++)
		if (watches[i].pid)
			kill(watches[i].pid, SIGKILL);
}

static void start_workers(const char *directory)
{
	crew = mmap(NULL, sizeof(*crew), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (crew == MAP_FAILED)
		err(2, "mmap");
	for (unsigned i = 0; i < WORKERS; i++) {
		pid_t pid = fork();

		if (pid < 0)
			err(2, "fork");
		if (pid == 0) {
			prctl(PR_SET_PDEATHSIG, SIGKILL);
			serve(crew, i, directory);
		}
		watches[i] = (struct watch){.pid = pid, .last_heard_ms = now_ms()};
	}
}

static _Noreturn void give_up(void)
{
	kill_workers();
	exit(1);
}

static void watch_worker(unsigned worker)
{
	struct watch *watch = &watches[worker];
	const struct activity *doing = &crew->activities[worker];
	int status;

	if (waitpid(watch->pid, &status, WNOHANG) == watch->pid) {
		watch->pid = 0;
		if (WIFSIGNALED(status))
			report(doing, CALL_FAILED, "the worker was ended by a signal");
		if (status != 0)
			give_up();
	} else if (doing->heartbeats != watch->heartbeats) {
		watch->heartbeats = doing->heartbeats;
		watch->last_heard_ms = now_ms();
	} else if (now_ms() - watch->last_heard_ms > (uint64_t)settings.patience_seconds * 1000) {
		report(doing, HANG, "it has not returned");
		give_up();
	}
}

static void watch_workers(void)
{
	usleep(1000);
	for (unsigned i = 0; i < WORKERS; i++)
		if (watches[i].pid)
			watch_worker(i);
}

static void give(enum order order)
{
	crew->order = order;
	crew->orders_given++;
}

static void carry_out(enum order order)
{
	give(order);
	for (size_t i = 0; i < WORKERS; i++)
		while (watches[i].pid && crew->orders_done[i] != crew->orders_given)
			watch_workers();
}

static void work_for(uint64_t milliseconds)
{
	give(WORK);
	for (uint64_t end = now_ms() + milliseconds; now_ms() < end;)
		watch_workers();
}

/* New files are sparse, and have no past that the kernel or the daemon could remember. */
static void reopen(void)
{
	carry_out(CLOSE);
	if (!one_in(3)) {
		carry_out(RENEW);
		carry_out(OPEN);
	}
}

/*
 * Any sync tends to save what others have written too, and so hides a request that did nothing. Odd
 * seeds therefore end with one durable change by itself, and even seeds in the midst of everything.
 */
static void crash(void)
{
	model->crashed = true;
	if (settings.seed % 2)
		carry_out(CHANGE_DURABLY);
	else
		work_for(1 + below(LONGEST_BURST_MS));
	if (settings.daemon && kill(settings.daemon, SIGSTOP) != 0)
		err(2, "cannot stop the daemon");
	kill_workers();
}

uint64_t run_workloads(const char *directory)
{
	uint64_t operations = 0;

	start_workers(directory);
	seed_random(~settings.seed);
	carry_out(PREPARE);
	carry_out(OPEN);
	for (uint32_t worked = 0, burst; worked < settings.milliseconds; worked += burst) {
		if (worked && one_in(3))
			reopen();
		burst = 1 + below(LONGEST_BURST_MS);
		work_for(burst);
		carry_out(REST);
		carry_out(INSPECT);
	}
	if (settings.crashes)
		crash();
	else
		carry_out(LEAVE);
	for (size_t i = 0; i < WORKERS; i++)
		operations += crew->activities[i].operations;
	return operations;
}

void check_recovery(const char *directory)
{
	start_workers(directory);
	carry_out(RECOVER);
	carry_out(LEAVE);
	model->crashed = false;
}
