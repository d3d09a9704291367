/* Direct 4 KiB access to the file "data" in the patterns that tell cache policies apart. */
#include <math.h>

#include "tests/bench/load.h"

/* A prime stride, so that popular pages do not share frames. */
static uint64_t scattered(const struct job *job, uint64_t rank)
{
	return rank * 2654435761U % job->settings->range;
}

/* Zipf with exponent 1. */
static uint64_t popular(struct job *job)
{
	double fraction = (double)pick(job, 1 << 30) / (1 << 30);

	return scattered(job, (uint64_t)pow((double)job->settings->range + 1, fraction) - 1);
}

static void zipf(struct job *job, uint64_t number)
{
	(void)number;
	read_page_at(job, popular(job));
}

static void hot_third(struct job *job, uint64_t number)
{
	uint64_t range = job->settings->range;
	uint64_t hot = range * 3 / 10;

	(void)number;
	read_page_at(job, pick(job, 10) < 8 ? pick(job, hot) : hot + pick(job, range - hot));
}

static void shifting(struct job *job, uint64_t number)
{
	uint64_t range = job->settings->range;
	uint64_t first = number / range * (range / 8);

	read_page_at(job, scattered(job, first + pick(job, pick(job, 10) ? range / 8 : range)));
}

static void scan(struct job *job, uint64_t number)
{
	uint64_t range = job->settings->range;

	read_page_at(job, number % 2 ? number / 2 % range : scattered(job, pick(job, range / 5)));
}

static void write_heavy(struct job *job, uint64_t number)
{
	if (number % 2)
		read_page_at(job, popular(job));
	else
		write_whole(job->fd, payload(job), PAGE_BYTES, popular(job) * PAGE_BYTES);
}

static void one_time(struct job *job, uint64_t number)
{
	uint64_t hot = job->settings->range / 32;

	read_page_at(job, scattered(job, number % 2 ? hot + number / 2 : pick(job, hot)));
}

const struct workload pattern_workloads[] = {
	{"zipf", "reads by Zipf's law", open_direct, zipf, NULL},
	{"hot-third", "80% of reads on the first 30%", open_direct, hot_third, NULL},
	{"shifting", "90% on an eighth that moves every RANGE reads", open_direct, shifting, NULL},
	{"scan", "half on a hot fifth, half a scan of the whole", open_direct, scan, NULL},
	{"write-heavy", "Zipf, half of it writes", open_direct, write_heavy, NULL},
	{"one-time", "half on a hot 32nd, half on pages read once", open_direct, one_time, NULL},
	{0},
};
