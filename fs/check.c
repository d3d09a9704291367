/* The order of an offline check and of an online scrub. */
#include "fs/check.h"

#include <unistd.h>

#include "fs/admin.h"
#include "fs/findings.h"
#include "fs/node.h"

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
	int result = verify_store(fs, !fs->store->options.read_only, check, &findings, error);
	if (!result)
		check->dropped_copies = cache_scrub(fs->store->cache);
	findings_report(&findings, fs, check);
	return result;
}

static void note_worn_parts(const struct store *store, struct findings *findings)
{
	if (store->home.superblock_worn)
		findings_add(findings, STORE_INO, false, "one copy of the superblock is damaged");
	if (store->discarded.text[0])
		findings_add(findings, STORE_INO, false, "%s; what it held is discarded",
			     store->discarded.text);
}

static void mark_repaired(struct findings *findings)
{
	for (size_t i = 0; i < findings->count; i++)
		findings->faults[i].repaired = true;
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
	char path[PATH_MAX];
	int result = path_join(path, store, HOME_DATABASE, error);
	int lock = result ? result : directory_lock(store);
	if (lock < 0)
		return error_errno(error, lock, "cannot lock %s", store);
	result = db_salvage(path, error);
	close(lock);
	if (!result)
		findings_add(findings, STORE_INO, false,
			     "the metadata database is rebuilt from what could be read: files may "
			     "be missing or older than they were, so compare them with a backup");
	return result;
}

static int pass_record(UNUSED void *context, UNUSED struct key key, UNUSED const uint8_t *value,
		       UNUSED size_t length)
{
	return 0;
}

/* Whether RocksDB's own checksums fail. A read error, which may pass, is no reason to rebuild. */
static bool database_is_corrupt(const char *store)
{
	char path[PATH_MAX];
	struct error ignored;
	struct db *db;
	struct db_config config = {.access = DB_READ, .memory_bytes = 16 * MIB};
	int result = path_join(path, store, HOME_DATABASE, &ignored);
	if (!result)
		result = db_open(path, &config, &db, &ignored);
	if (result)
		return result == -EUCLEAN;
	struct db_snapshot *snapshot = db_snapshot_take(db);
	result = db_scan(snapshot, store_key(KEY_STATE, 0), chunk_key(UINT64_MAX, UINT64_MAX),
			 pass_record, NULL);
	db_snapshot_release(snapshot);
	db_close(db);
	return result == -EUCLEAN;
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
			findings_add(findings, audited.faults[i].ino, false, "%s",
				     audited.faults[i].text);
	findings_free(&audited);
	return verify_store(*fs, false, check, findings, error);
}

/* Writing to a store whose records are wrong could free what is in use, so they come first. */
static int mend(const char *store, struct options options, struct check *check,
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
	if (database_is_corrupt(store))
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
	if (!result && (*fs)->store->counters.log_replayed_records)
		result = audit_until_sound(*fs, findings, error);
	if (!result)
		result = verify_store(*fs, true, check, findings, error);
	if (!result)
		check->dropped_copies = cache_scrub((*fs)->store->cache);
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
	int result = (repair ? mend : examine)(store, own, check, &findings, &fs, error);
	findings_report(&findings, fs, check);
	if (fs && repair && !result)
		return fs_close(fs, error);
	if (fs)
		fs_abandon(fs);
	return result;
}
