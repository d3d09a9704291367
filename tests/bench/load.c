#include "tests/bench/load.h"

#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
	POOL_BYTES = 8 << 20,
	MAX_JOBS = 64,
	MAX_SAMPLES = 4 << 20, /* a job keeps its latest latencies */
	VOCABULARY = 2048,
};

/* Written before the jobs start. */
static _Alignas(PAGE_BYTES) char pool[POOL_BYTES + STREAM_BYTES];
static uint64_t started_ns;

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

uint64_t pick(struct job *job, uint64_t range)
{
	job->random = job->random * 6364136223846793005U + 1442695040888963407U;
	return (job->random >> 24) % range;
}

const char *payload(struct job *job)
{
	return pool + pick(job, POOL_BYTES / PAGE_BYTES) * PAGE_BYTES;
}

long must(long result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

void write_whole(int fd, const void *bytes, size_t length, uint64_t offset)
{
	if ((size_t)must(pwrite(fd, bytes, length, (off_t)offset), "write") != length)
		errx(1, "short write at %" PRIu64, offset);
}

/* Words, some far more common than others, so that it compresses about as prose does. */
static void fill_with_text(struct job *chooser)
{
	for (size_t at = 0; at < sizeof pool;) {
		struct job word = {.random = VOCABULARY >> pick(chooser, 12)};

		word.random += pick(chooser, word.random);
		for (uint64_t left = 3 + pick(&word, 8); left > 0 && at < sizeof pool; left--)
			pool[at++] = (char)(left == 1 ? ' ' : 'a' + pick(&word, 26));
	}
}

static void fill_pool(bool text)
{
	struct job chooser = {.random = (uint64_t)getpid()};

	if (text)
		fill_with_text(&chooser);
	else
		for (size_t at = 0; at < sizeof pool; at++)
			pool[at] = (char)(pick(&chooser, 1 << 30) >> 22);
}

static void *run_job(void *argument)
{
	struct job *job = argument;
	const struct settings *settings = job->settings;
	uint64_t deadline = started_ns + (uint64_t)(settings->seconds * 1e9);
	uint64_t before = now_ns();

	while (before < deadline || job->done * settings->jobs < settings->operations) {
		job->workload->step(job, settings->first + job->done);

		uint64_t after = now_ns(), took = after - before;

		job->latencies_ns[job->done++ % MAX_SAMPLES] =
			took > UINT32_MAX ? UINT32_MAX : (uint32_t)took;
		if (took > job->longest_ns)
			job->longest_ns = took;
		before = after;
	}
	if (job->workload->finish)
		job->workload->finish(job);
	return NULL;
}

static int compare_latencies(const void *left, const void *right)
{
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return (a > b) - (a < b);
}

/* Busy time of the whole machine, so that daemons and kernel threads count. */
static double machine_cpu_seconds(void)
{
	FILE *file = fopen("/proc/stat", "r");
	double user, nice, system, irq, softirq;

	if (!file || fscanf(file, "cpu %lf %lf %lf %*f %*f %lf %lf", &user, &nice, &system, &irq,
			    &softirq) != 5)
		errx(1, "cannot read /proc/stat");
	fclose(file);
	return (user + nice + system + irq + softirq) / (double)sysconf(_SC_CLK_TCK);
}

static void run(const struct workload *workload, const struct settings *settings)
{
	static struct job jobs[MAX_JOBS];
	uint32_t *latencies = calloc(settings->jobs * MAX_SAMPLES, sizeof *latencies);
	uint64_t operations = 0, samples = 0, longest_ns = 0;

	for (uint64_t i = 0; i < settings->jobs; i++) {
		jobs[i] = (struct job){.settings = settings,
				       .workload = workload,
				       .index = i,
				       .random = (uint64_t)getpid() * MAX_JOBS + i,
				       .buffer = aligned_alloc(PAGE_BYTES, STREAM_BYTES)};
		if (!latencies || !jobs[i].buffer)
			errx(1, "out of memory");
		jobs[i].latencies_ns = latencies + i * MAX_SAMPLES;
		if (workload->start)
			workload->start(&jobs[i]);
	}

	double cpu_before = machine_cpu_seconds();

	started_ns = now_ns();
	for (uint64_t i = 0; i < settings->jobs; i++)
		if (pthread_create(&jobs[i].thread, NULL, run_job, &jobs[i]))
			errx(1, "cannot start a thread");
	for (uint64_t i = 0; i < settings->jobs; i++)
		pthread_join(jobs[i].thread, NULL);

	double seconds = (double)(now_ns() - started_ns) / 1e9;
	double cpu_seconds = machine_cpu_seconds() - cpu_before;

	for (uint64_t i = 0; i < settings->jobs; i++) {
		uint64_t kept = jobs[i].done < MAX_SAMPLES ? jobs[i].done : MAX_SAMPLES;

		memmove(latencies + samples, jobs[i].latencies_ns, kept * sizeof *latencies);
		samples += kept;
		operations += jobs[i].done;
		if (jobs[i].longest_ns > longest_ns)
			longest_ns = jobs[i].longest_ns;
	}
	qsort(latencies, samples, sizeof *latencies, compare_latencies);

	uint32_t p50 = latencies[samples / 2], p99 = latencies[samples * 99 / 100];

	printf("{\"operations\":%" PRIu64 ",\"seconds\":%f,\"cpu_seconds\":%f,"
	       "\"p50_us\":%.3f,\"p99_us\":%.3f,\"max_us\":%.0f}\n",
	       operations, seconds, cpu_seconds, p50 / 1e3, p99 / 1e3, (double)longest_ns / 1e3);
}

static const struct workload *const lists[] = {data_workloads,
					       pattern_workloads,
					       name_workloads,
					       sqlite_workloads,
					       command_workloads,
					       image_workloads,
					       NULL};

static _Noreturn void usage(void)
{
	fputs("usage: bench_load [-s SECONDS] [-n OPERATIONS] [-f FIRST] [-r RANGE] [-j JOBS]\n"
	      "                  [-d FILES_PER_DIRECTORY] [-t] WORKLOAD DIRECTORY [COMMAND...]\n"
	      "Runs until both -s and -n are reached. -t writes text, not random bytes.\n",
	      stderr);
	for (size_t i = 0; lists[i]; i++)
		for (const struct workload *workload = lists[i]; workload->name; workload++)
			fprintf(stderr, "  %-14s%s\n", workload->name, workload->help);
	exit(2);
}

static const struct workload *find_workload(const char *name)
{
	for (size_t i = 0; lists[i]; i++)
		for (const struct workload *workload = lists[i]; workload->name; workload++)
			if (strcmp(workload->name, name) == 0)
				return workload;
	usage();
}

static double number_argument(void)
{
	char *end;
	double value = strtod(optarg, &end);

	if (end == optarg || *end || !(value >= 0 && value < 1e15))
		errx(2, "'%s' is not a count or a time", optarg);
	return value;
}

int main(int argc, char **argv)
{
	struct settings settings = {.operations = 1, .range = 1, .per_directory = 1000, .jobs = 1};

	for (int option; (option = getopt(argc, argv, "+s:n:f:r:j:d:t")) != -1;) {
		if (option == 's')
			settings.seconds = number_argument();
		else if (option == 'n')
			settings.operations = (uint64_t)number_argument();
		else if (option == 'f')
			settings.first = (uint64_t)number_argument();
		else if (option == 'r')
			settings.range = (uint64_t)number_argument();
		else if (option == 'j')
			settings.jobs = (uint64_t)number_argument();
		else if (option == 'd')
			settings.per_directory = (uint64_t)number_argument();
		else if (option == 't')
			settings.text = true;
		else
			usage();
	}
	if (argc - optind < 2 || !settings.operations || !settings.range ||
	    !settings.per_directory || !settings.jobs || settings.jobs > MAX_JOBS)
		usage();
	must(chdir(argv[optind + 1]), argv[optind + 1]);
	settings.command = argv + optind + 2;
	fill_pool(settings.text);
	run(find_workload(argv[optind]), &settings);
	return 0;
}
