/* Damages each file of a store in every way, and checks that it costs only what it touches. */
#include <malloc.h>
#include <unistd.h>

#include "tests/sweep/bad_sector.h"
#include "tests/sweep/planted.h"
#include "tests/sweep/repeatable.h"
#include "tests/sweep/trial.h"
#include "tests/sweep/verdict.h"
#include "tests/unit/support/unit.h"

enum { EXIT_USAGE = 2 };

static char *scratch;

static void remove_scratch(void)
{
	scratch_remove(scratch);
}

static bool parse_number(const char *text, uint64_t *number)
{
	char *end;
	*number = strtoull(text, &end, 10);
	return *text >= '0' && *text <= '9' && !*end;
}

static enum outcome run_case(const char *program, uint64_t seed, const char *fault)
{
	static jmp_buf escape;
	struct plan plan = plan_for(seed);
	struct error description;
	struct error replay;
	plan_describe(&plan, &description);
	error_format(&replay, "%s %ju 1 %s", program, (uintmax_t)seed, fault);
	repeatable_start(~seed);
	verdict_begin(description.text, replay.text, &escape);
	if (setjmp(escape))
		return OUTCOME_FAILED;
	return trial_run(&plan);
}

static void prepare(void)
{
	static struct specimen specimens[SPECIMENS];
	/* Each mount would otherwise fault its buffers in afresh. */
	mallopt(M_MMAP_THRESHOLD, 32 * MIB);
	mallopt(M_TRIM_THRESHOLD, 256 * MIB);
	scratch = scratch_create();
	REQUIRE(atexit(remove_scratch) == 0 && chdir(scratch) == 0);
	for (unsigned i = 0; i < SPECIMENS; i++) {
		repeatable_start(i);
		specimen_build(&specimens[i], i & 1, i & 2);
	}
	plan_prepare(specimens);
}

int main(int argc, char **argv)
{
	uint64_t first;
	uint64_t count;
	const char *fault = argc == 4 ? argv[3] : "";
	if (argc < 3 || argc > 4 || !parse_number(argv[1], &first) ||
	    !parse_number(argv[2], &count) || (argc == 4 && !plant_fault(fault))) {
		fputs("usage: damage_sweep FIRST_SEED COUNT [zeros_for_damage|repair_deletes|check_writes]\n",
		      stderr);
		return EXIT_USAGE;
	}
	prepare();
	uint64_t tally[OUTCOMES] = {0};
	uint64_t done = 0;
	uint64_t start_ns = monotonic_ns();
	/* A planted fault needs catching only once. */
	for (; done < count && !(*fault && tally[OUTCOME_FAILED]); done++) {
		tally[run_case(argv[0], first + done, fault)]++;
		trial_clean_up();
	}
	printf("%ju cases, %ju ms each, %ju reads refused", (uintmax_t)done,
	       (uintmax_t)((monotonic_ns() - start_ns) / MILLISECOND / MAX(done, 1)),
	       (uintmax_t)bad_sector_refusals());
	for (enum outcome outcome = 0; outcome < OUTCOMES; outcome++)
		printf("; %ju %s", (uintmax_t)tally[outcome], outcome_name(outcome));
	putchar('\n');
	return tally[OUTCOME_FAILED] ? EXIT_FAILURE : EXIT_SUCCESS;
}
