/* The order of an offline check and of an online scrub. */
#include "fs/check/check.h"

#include "fs/admin/admin.h"
#include "fs/check/audit.h"
#include "fs/check/verify.h"
#include "fs/ops/node.h"

enum { MOST_AUDITS = 8 };

static void start_counts(struct check *check)
{
	check->problems = check->repaired = 0;
	check->inodes = check->checked_bytes = check->dropped_copies = 0;
}

static void remark_set_aside(void *context, const char *path)
{
	const struct check *check = context;
	struct error line;
	error_format(
		&line,
		"%s is set aside: nothing uses it, but it may hold data whose metadata was lost. Delete it once nothing is missed",
		path);
	if (check->found)
		check->found(check->context,
			     &(struct finding){.text = line.text, .is_remark = true});
}

static void report(struct findings *findings, struct fs *fs, struct check *check)
{
	findings_report(findings, fs, check);
	if (fs)
		store_each_set_aside(fs->store, remark_set_aside, check);
}

static void check_bucket(struct fs *fs, struct findings *findings)
{
	struct error error;
	bool is_mended;
	if (store_check_bucket(fs->store, &is_mended, &error))
		findings_add(findings, STORE_INO, is_mended, "%s", error.text);
}

/* `is_reported` says that damage known before has a finding already. */
static void check_history(struct fs *fs, bool is_reported, struct findings *findings)
{
	struct error error;
	bool may_write = !store_options(fs->store)->read_only;
	check_bucket(fs, findings);
	int result = store_check_history(fs->store, &error);
	if (result < 0) {
		findings_add(findings, STORE_INO, false, "%s", error.text);
		return;
	}
	bool is_damaged = store_counters(fs->store)->backing_metadata_damaged;
	if (is_damaged && may_write && store_mend_history(fs->store, &error))
		findings_add(
			findings, STORE_INO, false,
			"the backing's copy of the metadata is damaged, and cannot be written again: %s",
			error.text);
	else if (result || (is_damaged && !is_reported))
		findings_add(findings, STORE_INO, may_write,
			     "the backing's copy of the metadata is damaged");
}

int fs_scrub(struct fs *fs, struct check *check, struct error *error)
{
	struct findings findings = {0};
	bool may_write = !store_options(fs->store)->read_only;
	start_counts(check);
	/* Checkpointing verifies the log, and marks whatever it finds damaged there. */
	if (fs_checkpoint(fs, error))
		findings_add(&findings, STORE_INO, false, "the log was not checked: %s",
			     error->text);
	if (store_mend_database(fs->store, error) > 0)
		findings_add(&findings, STORE_INO, true,
			     "the metadata database was damaged; it is rebuilt from the backing");
	check_history(fs, !may_write, &findings);
	int result = verify_store(fs, may_write, check, &findings, error);
	if (!result)
		check->dropped_copies = store_scrub_caches(fs->store);
	/* So that what it has learned outlasts a kill. */
	struct error ignored;
	(void)!fs_checkpoint(fs, &ignored);
	report(&findings, fs, check);
	return result;
}

static void take_notices(const struct store *store, struct findings *findings)
{
	const char *notice;
	for (size_t i = 0; (notice = store_notice(store, i)); i++)
		findings_add(findings, STORE_INO, false, "%s", notice);
}

static void mark_repaired(struct findings *findings)
{
	for (size_t i = 0; i < findings->count; i++)
		findings->items[i].repaired = true;
}

/* One correction can uncover the need for another. Only the first audit's findings are news. */
static int audit_until_sound(struct fs *fs, struct findings *findings, struct error *error)
{
	for (int round = 0; round < MOST_AUDITS; round++) {
		struct findings later = {0};
		struct findings *found = round ? &later : findings;
		size_t known = found->count;
		int result = audit_store(fs, true, found, error);
		bool is_sound = found->count == known;
		findings_free(&later);
		if (!result && is_sound)
			mark_repaired(findings);
		if (result || is_sound)
			return result;
	}
	return 0;
}

/* Damage that keeps the store from opening is a finding; any other refusal is an error. */
static int note_refusal(int result, struct findings *findings, const struct error *error)
{
	if (result != -EUCLEAN)
		return result;
	findings_add(findings, STORE_INO, false, "%s", error->text);
	return 0;
}

static int examine(const char *store, struct options options, struct check *check,
		   struct findings *findings, struct fs **fs, struct error *error)
{
	options.read_only = true;
	int result = fs_open(store, &options, &(struct host){.manual = true}, fs, error);
	if (result)
		return note_refusal(result, findings, error);
	take_notices((*fs)->store, findings);
	check_history(*fs, true, findings);
	/* If the database cannot be read through, verifying says so. */
	struct findings audited = {0};
	struct error ignored;
	if (audit_store(*fs, false, &audited, &ignored) == 0)
		for (size_t i = 0; i < audited.count; i++)
			findings_add(findings, audited.items[i].ino, false, "%s",
				     audited.items[i].text);
	findings_free(&audited);
	return verify_store(*fs, false, check, findings, error);
}

/* Writing to a store whose records are wrong could free what is in use, so they come first. */
static int repair_records(struct fs *fs, struct findings *findings, struct error *error)
{
	int result = audit_until_sound(fs, findings, error);
	if (!result)
		result = fs_checkpoint(fs, error);
	/* The log may have held inodes as they were before their correction. */
	if (!result && store_counters(fs->store)->log_replayed_records)
		result = audit_until_sound(fs, findings, error);
	return result;
}

static int repair_store(const char *store, struct options options, struct check *check,
			struct findings *findings, struct fs **fs, struct error *error)
{
	struct host host = {.manual = true, .audits = true, .progress = check->progress};
	options.read_only = false;
	int result = store_salvage(store, &options, error);
	if (result > 0)
		findings_add(
			findings, STORE_INO, false,
			"the metadata database is pieced together from what could be read: files may "
			"be missing or older than they were, so compare them with a backup");
	if (result >= 0)
		result = fs_open(store, &options, &host, fs, error);
	if (result)
		return note_refusal(result, findings, error);
	take_notices((*fs)->store, findings);
	result = repair_records(*fs, findings, error);
	if (result)
		return result;
	check_history(*fs, true, findings);
	result = verify_store(*fs, true, check, findings, error);
	if (!result)
		check->dropped_copies = store_scrub_caches((*fs)->store);
	return result;
}

static int conclude(struct fs *fs, bool has_written, int result, struct error *error)
{
	if (fs && has_written && !result)
		return fs_close(fs, error);
	if (fs)
		fs_abandon(fs);
	return result;
}

int fs_check(const char *store, const struct options *options, bool repair, struct check *check,
	     struct error *error)
{
	struct options own = *options;
	struct findings findings = {0};
	struct fs *fs = NULL;
	own.create = false;
	start_counts(check);
	int result = (repair ? repair_store : examine)(store, own, check, &findings, &fs, error);
	report(&findings, fs, check);
	return conclude(fs, repair, result, error);
}

static void note_what_is_lacking(struct fs *fs, struct findings *findings)
{
	const struct counters *counters = fs_counters(fs);
	if (counters->backing_missing_segments || counters->backing_damaged_segments ||
	    counters->backing_lost_bytes)
		findings_add(
			findings, STORE_INO, false,
			"%ju segments are missing, %ju are damaged and %ju bytes are lost; fsck.nvtierfs names the files",
			(uintmax_t)counters->backing_missing_segments,
			(uintmax_t)counters->backing_damaged_segments,
			(uintmax_t)counters->backing_lost_bytes);
}

/* An audit remembers every inode, so it is left out where the history was whole. */
int fs_restore(const char *store, const struct options *options, struct check *check,
	       struct error *error)
{
	struct host host = {
		.manual = true, .audits = true, .restores = true, .progress = check->progress};
	struct options own = *options;
	struct findings findings = {0};
	struct fs *fs = NULL;
	own.create = own.read_only = false;
	start_counts(check);
	int result = fs_open(store, &own, &host, &fs, error);
	if (result)
		return result;
	take_notices(fs->store, &findings);
	bool has_lost_records;
	bool repairs = store_needs_audit(fs->store, &has_lost_records);
	if (repairs)
		result = repair_records(fs, &findings, error);
	else
		mark_repaired(&findings);
	if (has_lost_records)
		findings_add(&findings, STORE_INO, false, "the restored tree is not whole");
	note_what_is_lacking(fs, &findings);
	check->inodes = fs_counters(fs)->meta_inodes;
	report(&findings, fs, check);
	return conclude(fs, repairs, result, error);
}
