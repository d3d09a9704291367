/* The benchmarks' load generator: one loop times every workload in the same way. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PAGE_BYTES = 4096, STREAM_BYTES = 1 << 20 };

struct settings {
	double seconds;		/* run at least this long, */
	uint64_t operations;	/* and at least this many operations over all jobs */
	uint64_t first;		/* the number of the first operation */
	uint64_t range;		/* pages or files to pick among */
	uint64_t per_directory; /* files */
	uint64_t jobs;
	bool text;	/* write compressible data */
	char **command; /* what follows the directory */
};

/* Each belongs to its own thread until that is joined. */
struct job {
	const struct settings *settings;
	const struct workload *workload;
	pthread_t thread;
	uint64_t index, random, done, longest_ns;
	uint32_t *latencies_ns;
	void *buffer; /* STREAM_BYTES, aligned for O_DIRECT */
	int fd;
	void *state;
};

/* Runs in the current directory and exits on any error. Only `step` is required. */
struct workload {
	const char *name, *help;
	void (*start)(struct job *job); /* not timed */
	void (*step)(struct job *job, uint64_t number);
	void (*finish)(struct job *job); /* counts in the rate, but in no latency */
};

/* Each list ends with a row that has no name. */
extern const struct workload data_workloads[], name_workloads[], sqlite_workloads[],
	command_workloads[], pattern_workloads[], image_workloads[];

uint64_t pick(struct job *job, uint64_t range);
/* STREAM_BYTES of data to write. */
const char *payload(struct job *job);
/* Returns the result of a system call, or exits if it failed. */
long must(long result, const char *what);
/* These two work on the job's data file. */
void open_direct(struct job *job);
void read_page_at(struct job *job, uint64_t page);
void write_whole(int fd, const void *bytes, size_t length, uint64_t offset);
