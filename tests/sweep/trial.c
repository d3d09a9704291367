#include "tests/sweep/trial.h"

#include <string.h>

#include "fs/check/check.h"
#include "tests/sweep/bad_sector.h"
#include "tests/sweep/judge.h"
#include "tests/sweep/verdict.h"

#define RESTORED "restored"

/* Static, since a failure jumps out of the case. */
static struct {
	const struct specimen *specimen;
	struct options options;
	struct fs *fs;
	struct judge judge;
	struct error error;
	struct error finding; /* the last problem that a check reported */
	bool reported_rollback, reported_piecing;
	enum outcome outcome;
} trial;

const char *outcome_name(enum outcome outcome)
{
	static const char *const names[OUTCOMES] = {"whole",
						    "whole once mended",
						    "EIO where damaged",
						    "torn last record",
						    "log discarded",
						    "backing named",
						    "double harm: whole",
						    "double harm: partial",
						    "double harm: rolled back",
						    "double harm: pieced together",
						    "failed"};
	return names[outcome];
}

static void expect_success(int result)
{
	if (result)
		verdict_fail("%s", trial.error.text);
}

static void expect_unchanged(uint64_t digest)
{
	if (files_digest() != digest)
		verdict_fail("it changed a file");
}

static int try_mount(const char *store, bool read_only)
{
	struct options options = trial.options;
	struct fs *fs;
	options.read_only = read_only;
	options.salvage = false;
	int result = fs_open(store, &options, &(struct host){.manual = true}, &fs, &trial.error);
	trial.fs = result ? NULL : fs;
	return result;
}

static void unmount(void)
{
	struct fs *fs = trial.fs;
	trial.fs = NULL;
	expect_success(fs_close(fs, &trial.error));
}

static void note_finding(UNUSED void *context, const struct finding *finding)
{
	trial.reported_rollback |= strstr(finding->text, "is given up") != NULL;
	trial.reported_piecing |= strstr(finding->text, "older than they were") != NULL;
	if (!finding->is_remark)
		error_format(&trial.finding, "%s", finding->text);
}

static int run_fsck(bool repair, struct check *check)
{
	*check = (struct check){.found = note_finding};
	return fs_check(STORE, &trial.options, repair, check, &trial.error);
}

static void name_backing(void)
{
	snprintf(trial.options.backing, sizeof trial.options.backing, "%s",
		 specimen_backing(trial.specimen));
}

/* Does what a rightful refusal tells the operator to do. */
static void answer_refusal(uint64_t digest)
{
	struct allowance *allowance = &trial.judge.allowance;
	bool is_for_log = allowance->may_refuse_log && strstr(trial.error.text, "discard_log");
	if (trial.judge.is_decided || !(is_for_log || allowance->may_refuse_superblock))
		verdict_fail("refused: %s", trial.error.text);
	struct check check;
	verdict_step("a refused mount, and fsck -y after it");
	if (!run_fsck(true, &check) && check.problems == check.repaired)
		verdict_fail("fsck calls it sound");
	expect_unchanged(digest);
	verdict_step("the cure for a refusal");
	trial.outcome = is_for_log ? OUTCOME_LOG_DISCARDED : OUTCOME_BACKING_NAMED;
	if (is_for_log) {
		trial.options.discard_log = true;
		trial.judge.records = 0;
		allowance->lost.count = 0;
	} else {
		name_backing();
	}
	expect_success(try_mount(STORE, false));
	trial.options = specimen_options();
}

static void look(void)
{
	judge_tree(&trial.judge, trial.fs);
	if (trial.judge.unreadable && trial.judge.may_fail_anywhere)
		trial.outcome = OUTCOME_WHOLE_ONCE_MENDED;
}

/* Returns whether it took a cure, which mounts for writing. */
static bool mount_or_cure(bool read_only, uint64_t digest)
{
	if (!try_mount(STORE, read_only))
		return false;
	answer_refusal(digest);
	return true;
}

static void mount_read_only(const char *step)
{
	uint64_t digest = files_digest();
	verdict_step(step);
	bool was_cured = mount_or_cure(true, digest);
	look();
	unmount();
	if (!was_cured)
		expect_unchanged(digest);
}

static void step_read_only(void)
{
	mount_read_only("a read-only mount");
}

static void step_fsck_n(void)
{
	struct check check;
	uint64_t digest = files_digest();
	const struct allowance *allowance = &trial.judge.allowance;
	verdict_step("fsck -n");
	int result = run_fsck(false, &check);
	if (!allowance->may_refuse_log && !allowance->may_refuse_superblock)
		expect_success(result);
	expect_unchanged(digest);
}

static void mount_for_writing(const char *step)
{
	verdict_step(step);
	mount_or_cure(false, trial.judge.is_decided ? 0 : files_digest());
}

static void step_mount(void)
{
	mount_for_writing("a mount");
	look();
	unmount();
}

static void step_scrub(void)
{
	mount_for_writing("a scrub");
	expect_success(fs_scrub(trial.fs, &(struct check){0}, &trial.error));
	trial.judge.may_fail_anywhere = false;
	look();
	unmount();
}

static void step_fsck_y(void)
{
	struct check check;
	/* To know what it finds readable. */
	if (!trial.judge.is_decided)
		step_read_only();
	verdict_step("fsck -y");
	expect_success(run_fsck(true, &check));
	trial.judge.may_fail_anywhere = false;
	mount_read_only("after fsck -y");
}

static void run_steps(struct dice *dice)
{
	void (*steps[])(void) = {step_mount, step_scrub, step_fsck_y,
				 one_in(dice, 2) ? step_read_only : step_fsck_n};
	for (size_t left = COUNT_OF(steps); left; left--) {
		size_t chosen = roll(dice, left);
		steps[chosen]();
		steps[chosen] = steps[left - 1];
	}
}

static void expect_clean_check(void)
{
	struct check check;
	verdict_step("the last fsck -n");
	expect_success(run_fsck(false, &check));
	if (trial.judge.unreadable && !check.problems)
		verdict_fail("it is clean, though data is lost");
	if (check.problems && !trial.judge.allowance.lost.count)
		verdict_fail("it is not clean: %s", trial.finding.text);
}

static void expect_restorable(void)
{
	struct check check = {.found = note_finding};
	verdict_step("a restore");
	/* The rest of the store goes, and the backing keeps its files, bad sector and all. */
	if (!trial.specimen->has_outside_backing)
		REQUIRE(rename(specimen_backing(trial.specimen), "backing") == 0);
	files_clear(STORE);
	snprintf(trial.options.backing, sizeof trial.options.backing, "backing");
	expect_success(fs_restore(RESTORED, &trial.options, &check, &trial.error));
	if (check.problems && !trial.judge.allowance.lost.count)
		verdict_fail("it is not clean: %s", trial.finding.text);
	expect_success(try_mount(RESTORED, true));
	look();
}

static enum outcome run_single_harm(struct dice dice)
{
	run_steps(&dice);
	expect_clean_check();
	expect_restorable();
	if (trial.outcome != OUTCOME_WHOLE)
		return trial.outcome;
	if (trial.judge.records < LOGGED_OPERATIONS)
		return OUTCOME_TORN;
	return trial.judge.unreadable ? OUTCOME_DATA_LOST : OUTCOME_WHOLE;
}

static enum outcome run_double_harm(void)
{
	struct check check;
	verdict_step("fsck -y");
	if (run_fsck(true, &check) || (check.problems > check.repaired && try_mount(STORE, true))) {
		verdict_step("fsck -y -o salvage");
		trial.options.salvage = true;
		expect_success(run_fsck(true, &check));
	}
	if (!trial.fs)
		expect_success(try_mount(STORE, true));
	if (trial.reported_rollback)
		return OUTCOME_ROLLED_BACK;
	/* RocksDB's own repair rolls back record by record, and fsck says so. */
	if (trial.reported_piecing && trial.options.salvage)
		return OUTCOME_PIECED;
	judge_remains(&trial.judge, trial.fs);
	if (trial.judge.unreadable && !check.problems)
		verdict_fail("it reports nothing, though files are lost");
	return trial.judge.unreadable ? OUTCOME_DOUBLE_PARTIAL : OUTCOME_DOUBLE_WHOLE;
}

enum outcome trial_run(const struct plan *plan)
{
	verdict_step("doing the damage");
	trial.specimen = plan->specimen;
	trial.options = specimen_options();
	judge_init(&trial.judge, plan);
	files_clear(".");
	files_save(&plan->specimen->files, "");
	harm_inflict(&plan->harm);
	if (!plan->database_harm.file)
		return run_single_harm(plan->dice);
	harm_inflict(&plan->database_harm);
	return run_double_harm();
}

void trial_clean_up(void)
{
	if (trial.fs)
		fs_abandon(trial.fs);
	bad_sector_forget();
	judge_free(&trial.judge);
	memset(&trial, 0, sizeof trial);
}
