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

int fs_scrub(struct fs *fs, struct check *check, struct error *error)
{
	struct findings findings = {0};
	start_counts(check);
	/* Checkpointing verifies the log, and marks whatever it finds damaged there. */
	if (fs_checkpoint(fs, error))
		findings_add(&findings, STORE_INO, false, "the log was not checked: %s",
			     error->text);
	int result =
		verify_store(fs, !store_options(fs->store)->read_only, check, &findings, error);
	if (!result)
		check->dropped_copies = store_scrub_caches(fs->store);
	findings_report(&findings, fs, check);
	return result;
}

static void note_worn_parts(const struct store *store, struct findings *findings)
{
	if (store_superblock_is_worn(store))
		findings_add(findings, STORE_INO, false, "one copy of the superblock is damaged");
	if (store_discarded(store))
		findings_add(findings, STORE_INO, false, "%s; what it held is discarded",
			     store_discarded(store));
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

static int salvage(const char *store, struct findings *findings, struct error *error)
{
	int result = store_salvage(store, error);
	if (!result)
		findings_add(findings, STORE_INO, false,
			     "the metadata database is rebuilt from what could be read: files may "
			     "be missing or older than they were, so compare them with a backup");
	return result;
}

/* Damage that keeps the store from opening is a finding; any other refusal is an error. */
static int open_store(const char *store, const struct options *options, struct fs **fs,
		      struct findings *findings, struct error *error)
{
	struct host host = {.manual = true, .keeps_orphans = true};
	*fs = NULL;
	int result = fs_open(store, options, &host, fs, error);
	if (result != -EUCLEAN)
		return result;
	findings_add(findings, STORE_INO, false, "%s", error->text);
	return 0;
}

static int examine(const char *store, struct options options, struct check *check,
		   struct findings *findings, struct fs **fs, struct error *error)
{
	options.read_only = true;
	int result = open_store(store, &options, fs, findings, error);
	if (!*fs)
		return result;
	note_worn_parts((*fs)->store, findings);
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
static int repair_store(const char *store, struct options options, struct check *check,
			struct findings *findings, struct fs **fs, struct error *error)
{
	options.read_only = true;
	int result = open_store(store, &options, fs, findings, error);
	if (result)
		return result;
	if (*fs) {
		note_worn_parts((*fs)->store, findings);
		fs_abandon(*fs);
		*fs = NULL;
	}
	if (store_database_is_corrupt(store))
		result = salvage(store, findings, error);
	else if (fs_probe(store, &options, error))
		return 0;
	options.read_only = false;
	if (!result)
		result = open_store(store, &options, fs, findings, error);
	if (!*fs)
		return result;
	result = audit_until_sound(*fs, findings, error);
	if (!result)
		result = fs_checkpoint(*fs, error);
	/* The log may have held inodes as they were before their correction. */
	if (!result && store_counters((*fs)->store)->log_replayed_records)
		result = audit_until_sound(*fs, findings, error);
	if (!result)
		result = verify_store(*fs, true, check, findings, error);
	if (!result)
		check->dropped_copies = store_scrub_caches((*fs)->store);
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
	findings_report(&findings, fs, check);
	if (fs && repair && !result)
		return fs_close(fs, error);
	if (fs)
		fs_abandon(fs);
	return result;
}
