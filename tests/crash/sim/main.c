/* The power-loss and fault simulator. docs/testing-crashes.md describes it. */
#include <getopt.h>
#include <malloc.h>
#include <stdlib.h>

#include "tests/crash/sim/database.h"
#include "tests/crash/sim/explore.h"
#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/life.h"

static const char USAGE[] =
	"usage: crash_sim [OPTION]...\n"
	"  --seed N     the first seed; 0\n"
	"  --seeds N    run at least this many seeds; 1\n"
	"  --states N   and go on until this many crash states have been judged\n"
	"  --steps N    operations in each workload, at most 500; 120\n"
	"  --faults     fail every persistence call in turn\n"
	"  --accidents  crash while a store is rebuilt, upgraded or restored, by the seed\n"
	"  --rocksdb    use RocksDB itself, which is slower\n"
	"  --encrypted  give the store a key\n"
	"  --bucket     and a bucket, from which it is also restored; not with --accidents\n"
	"  --omit WHAT  drop a barrier, so that the run must fail:\n"
	"               fence, log-sync, segment-sync, changes-sync, base-sync\n"
	"               or directory-sync\n"
	"  --keep       leave the files of a failure in place\n";

struct plan {
	uint64_t seed, seeds, states, steps;
	bool faults, accidents, encrypted, bucket, keep;
};

__attribute__((noreturn)) static void usage(void)
{
	fputs(USAGE, stderr);
	exit(2);
}

static uint64_t number(const char *text)
{
	char *end;
	uint64_t value = strtoull(text, &end, 10);
	if (*end || *text < '0' || *text > '9')
		usage();
	return value;
}

static enum omission omission(const char *text)
{
	static const char *const names[OMISSIONS] = {[OMIT_FENCE] = "fence",
						     [OMIT_LOG_SYNC] = "log-sync",
						     [OMIT_SEGMENT_SYNC] = "segment-sync",
						     [OMIT_CHANGES_SYNC] = "changes-sync",
						     [OMIT_BASE_SYNC] = "base-sync",
						     [OMIT_DIRECTORY_SYNC] = "directory-sync"};
	for (enum omission i = OMIT_FENCE; i < OMISSIONS; i++)
		if (strcmp(text, names[i]) == 0)
			return i;
	usage();
}

static struct plan parse(int argc, char **argv)
{
	static const struct option options[] = {
		{"seed", required_argument, NULL, 's'},	  {"seeds", required_argument, NULL, 'n'},
		{"states", required_argument, NULL, 't'}, {"steps", required_argument, NULL, 'p'},
		{"omit", required_argument, NULL, 'o'},	  {"faults", no_argument, NULL, 'f'},
		{"accidents", no_argument, NULL, 'a'},	  {"rocksdb", no_argument, NULL, 'r'},
		{"keep", no_argument, NULL, 'k'},	  {"encrypted", no_argument, NULL, 'e'},
		{"bucket", no_argument, NULL, 'b'},	  {0}};
	struct plan plan = {.seeds = 1, .steps = 120};
	for (int letter; (letter = getopt_long(argc, argv, "", options, NULL)) != -1;) {
		if (letter == 's')
			plan.seed = number(optarg);
		else if (letter == 'n')
			plan.seeds = number(optarg);
		else if (letter == 't')
			plan.states = number(optarg);
		else if (letter == 'p')
			plan.steps = number(optarg);
		else if (letter == 'o')
			recorder_omit(omission(optarg));
		else if (letter == 'r')
			database_use_rocksdb(true);
		else if (letter == 'f')
			plan.faults = true;
		else if (letter == 'a')
			plan.accidents = true;
		else if (letter == 'e')
			plan.encrypted = true;
		else if (letter == 'b')
			plan.bucket = true;
		else if (letter == 'k')
			plan.keep = true;
		else
			usage();
	}
	if (optind < argc || plan.steps > 500 || (plan.bucket && plan.accidents))
		usage();
	return plan;
}

int main(int argc, char **argv)
{
	struct plan plan = parse(argc, argv);
	/* Otherwise every mount maps, faults in and unmaps its buffers. */
	mallopt(M_MMAP_THRESHOLD, 32 * MIB);
	mallopt(M_TRIM_THRESHOLD, GIB);
	harness_begin(plan.keep);
	if (plan.encrypted)
		life_encrypt_all();
	if (plan.bucket)
		life_use_buckets();
	struct tally tally = {0};
	uint64_t seed = plan.seed;
	for (; seed - plan.seed < plan.seeds || tally.power_losses < plan.states; seed++) {
		trail_push("replay with --seed %ju --steps %ju%s%s%s", (uintmax_t)seed,
			   (uintmax_t)plan.steps,
			   plan.faults	    ? " --faults"
			   : plan.accidents ? " --accidents"
					    : "",
			   plan.encrypted ? " --encrypted" : "", plan.bucket ? " --bucket" : "");
		(plan.faults	  ? explore_faults
		 : plan.accidents ? explore_accidents
				  : explore_crashes)(seed, (unsigned)plan.steps, &tally);
		trail_pop();
	}
	harness_end();
	printf("seeds %ju to %ju: %ju power losses and %ju kills, %ju of them after an earlier crash; "
	       "%ju faults; %ju recovered pages came from the page tier\n",
	       (uintmax_t)plan.seed, (uintmax_t)seed - 1, (uintmax_t)tally.power_losses,
	       (uintmax_t)tally.kills, (uintmax_t)tally.in_recovery, (uintmax_t)tally.faults,
	       (uintmax_t)tally.page_hits);
	return 0;
}
