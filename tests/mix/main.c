/* The command line of mix. See docs/testing-mix.md. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/mix/model.h"
#include "tests/mix/paths.h"
#include "tests/mix/settings.h"
#include "tests/mix/supervisor.h"
#include "tests/mix/workloads.h"

enum { SKIPPED = 77 };

static const char USAGE[] =
	"usage: mix run|check DIRECTORY MODEL [SETTING=VALUE...]\n"
	"  seed=N, milliseconds=N, patience=SECONDS\n"
	"  workloads=LIST, paths=LIST, ways=LIST\n"
	"  promises=LIST     what is durable once it returns: writes, zeroing, names\n"
	"  direct_reads=0    direct paths read through the cache\n"
	"  restarts=1        the daemon may be replaced at any moment\n"
	"  crash=PID         end without closing anything, and stop this daemon unless it is 0";

struct settings settings = {.seed = 1, .milliseconds = 1000, .patience_seconds = 30};

static const char *workload_name(unsigned index)
{
	return workloads[index]->name;
}

static const char *path_name(unsigned index)
{
	return paths[index].name;
}

static const char *way_name(unsigned index)
{
	return way_names[index];
}

static const char *promise_name(unsigned index)
{
	static const char *const names[PROMISES] = {[PROMISE_WRITES] = "writes",
						    [PROMISE_ZEROING] = "zeroing",
						    [PROMISE_NAMES] = "names"};

	return names[index];
}

static uint32_t parse_set(char *list, const char *(*name_of)(unsigned), unsigned count)
{
	uint32_t set = 0;

	for (const char *word; (word = strsep(&list, ","));) {
		unsigned index = 0;

		while (index < count && strcmp(word, name_of(index)) != 0)
			index++;
		if (index == count) {
			for (index = 0; index < count; index++)
				fprintf(stderr, "%s\n", name_of(index));
			errx(2, "'%s' is none of those", word);
		}
		set |= 1U << index;
	}
	return set;
}

static uint32_t parse_number(const char *text)
{
	char *end;
	unsigned long long number = strtoull(text, &end, 10);

	if (end == text || *end || number > INT32_MAX)
		errx(2, "'%s' is not a number from 0 to %d", text, INT32_MAX);
	return (uint32_t)number;
}

static void parse_setting(char *value)
{
	const char *name = strsep(&value, "=");

	if (!value)
		errx(2, "%s", USAGE);
	if (strcmp(name, "seed") == 0) {
		settings.seed = parse_number(value);
	} else if (strcmp(name, "milliseconds") == 0) {
		settings.milliseconds = parse_number(value);
	} else if (strcmp(name, "restarts") == 0) {
		settings.restarts = parse_number(value) != 0;
	} else if (strcmp(name, "direct_reads") == 0) {
		settings.reads_are_cached = parse_number(value) == 0;
	} else if (strcmp(name, "patience") == 0) {
		settings.patience_seconds = parse_number(value);
	} else if (strcmp(name, "workloads") == 0) {
		settings.workloads = parse_set(value, workload_name, workload_count);
	} else if (strcmp(name, "paths") == 0) {
		settings.paths = parse_set(value, path_name, path_count);
	} else if (strcmp(name, "ways") == 0) {
		settings.ways = parse_set(value, way_name, WAYS);
	} else if (strcmp(name, "promises") == 0) {
		settings.promises = parse_set(value, promise_name, PROMISES);
	} else if (strcmp(name, "crash") == 0) {
		settings.crashes = true;
		settings.daemon = (pid_t)parse_number(value);
	} else {
		errx(2, "%s", USAGE);
	}
}

/* With no list, takes every path that this kernel has. */
static void settle_paths(void)
{
	uint32_t named = settings.paths;

	for (unsigned i = 0; i < path_count; i++) {
		if (named && !has(named, i))
			continue;
		if (!paths[i].is_available || paths[i].is_available())
			settings.paths |= 1U << i;
		else if (named)
			errx(SKIPPED, "SKIP: the kernel refuses the path %s", paths[i].name);
		else
			warnx("the kernel refuses the path %s, so it is left out", paths[i].name);
	}
}

int main(int argc, char **argv)
{
	if (argc < 4 || (strcmp(argv[1], "run") != 0 && strcmp(argv[1], "check") != 0))
		errx(2, "%s", USAGE);
	settings.workloads = (1U << workload_count) - 1;
	settings.ways = (1U << WAYS) - 1;
	for (int i = 4; i < argc; i++)
		parse_setting(argv[i]);
	settle_paths();
	map_model(argv[3]);
	if (strcmp(argv[1], "check") == 0)
		check_recovery(argv[2]);
	else
		printf("%" PRIu64 "\n", run_workloads(argv[2]));
	return 0;
}
