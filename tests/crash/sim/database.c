#include "tests/crash/sim/database.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/recorder.h"
#include "tiers/io/persist.h"

WRAP(db_open);
WRAP(db_close);
WRAP(db_flush);
WRAP(db_load);
WRAP(db_patch);
WRAP(db_is_damaged);
WRAP(db_measure);
WRAP(db_snapshot_take);
WRAP(db_snapshot_release);
WRAP(db_get);
WRAP(db_scan);
WRAP(persist_commit);

struct db {
	struct db *real; /* NULL without RocksDB */
	unsigned file;
	const struct table *table;
	bool refuses_commits; /* opened for reading, or after a failure */
	unsigned snapshots;
};

struct db_snapshot {
	struct db_snapshot *real;
	struct db *db;
	const struct table *table;
};

static bool with_rocksdb;

void database_use_rocksdb(bool use)
{
	with_rocksdb = use;
}

/* RocksDB would remove an empty directory before creating, and the harness knows it by inode. */
static void open_real(const char *path, const struct db_config *config, struct db **db)
{
	char keeper[PATH_MAX];
	struct error error;
	snprintf(keeper, sizeof keeper, "%s/keep", path);
	require(mknod(keeper, S_IFREG | 0600, 0) == 0, keeper);
	if (__real_db_open(path, config, db, &error))
		die("%s", error.text);
	require(unlink(keeper) == 0, keeper);
}

void database_write(const char *path, const struct table *table)
{
	if (!with_rocksdb)
		return;
	struct db_batch batch = {0};
	for (const struct row *row = table->rows; row < table->rows + table->count; row++)
		db_batch_put(&batch, row->key, row->value, row->length);
	struct db *db;
	struct error error;
	struct db_config config = {.access = DB_CREATE, .memory_bytes = 8 * MIB};
	open_real(path, &config, &db);
	if (db_commit(db, &batch, &error))
		die("%s", error.text);
	__real_db_close(db);
	db_batch_free(&batch);
}

int __wrap_db_open(const char *path, const struct db_config *config, struct db **db,
		   struct error *error)
{
	static const struct table empty;
	int result = recorder_fault(config->access == DB_READ ? CALL_READS : CALL_WRITES, 0);
	if (!result && config->access == DB_CREATE && recorder_find(path) == NO_FILE)
		result = persist_mkdir(path);
	if (result)
		return error_errno(error, result, "cannot open the metadata database");
	unsigned file = recorder_find(path);
	if (config->access == DB_CREATE)
		record((struct event){.kind = EVENT_COMMIT, .file = file, .table = &empty});
	if (file == NO_FILE || !recorder_disk()->files[file].visible.table)
		return error_set(error, -EUCLEAN, "there is no metadata database in %s", path);
	/* RocksDB syncs whatever it recovers. */
	if (config->access != DB_READ)
		record((struct event){.kind = EVENT_SYNC, .file = file});

	*db = must_calloc(1, sizeof **db);
	**db = (struct db){.file = file,
			   .table = recorder_disk()->files[file].visible.table,
			   .refuses_commits = config->access == DB_READ};
	if (with_rocksdb)
		open_real(path, config, &(*db)->real);
	return 0;
}

void __wrap_db_close(struct db *db)
{
	if (db && db->snapshots)
		die("the database was closed under a snapshot");
	if (db)
		__real_db_close(db->real);
	free(db);
}

/* One that fails may have happened, and may be durable; only opening again shows which. */
int __wrap_persist_commit(struct db *db, const struct db_batch *batch, struct error *error)
{
	if (db->refuses_commits)
		die("a commit to a database that failed, or is open for reading");
	recorder_let_others_run();
	int result = recorder_fault(CALL_WRITES, 0);
	const struct table *table = table_after(db->table, batch);
	if (!result || one_in(recorder_dice(), 2)) {
		record((struct event){.kind = EVENT_COMMIT, .file = db->file, .table = table});
		if (db->real && db_commit(db->real, batch, error))
			die("%s", error->text);
	}
	db->refuses_commits = result != 0;
	if (result)
		return error_errno(error, result, "cannot write the metadata database");
	record((struct event){.kind = EVENT_SYNC, .file = db->file});
	db->table = table;
	recorder_let_others_run();
	return 0;
}

int __wrap_db_load(struct db *db, const struct db_batch *batch, struct error *error)
{
	int result = recorder_fault(CALL_WRITES, 0);
	if (result)
		return error_errno(error, result, "cannot write the metadata database");
	db->table = table_after(db->table, batch);
	record((struct event){.kind = EVENT_COMMIT, .file = db->file, .table = db->table});
	return db->real ? __real_db_load(db->real, batch, error) : 0;
}

int __wrap_db_patch(struct db *db, const struct db_batch *batch)
{
	if (!db->refuses_commits || db->snapshots)
		die("a patch to a database that is in use");
	db->table = table_after(db->table, batch);
	return db->real ? __real_db_patch(db->real, batch) : 0;
}

int __wrap_db_flush(struct db *db, struct error *error)
{
	record((struct event){.kind = EVENT_SYNC, .file = db->file});
	return db->real ? __real_db_flush(db->real, error) : 0;
}

bool __wrap_db_is_damaged(const struct db *db)
{
	return db->real && __real_db_is_damaged(db->real);
}

/* From the table in either case, so that RocksDB's threads do not change the course of a seed. */
struct db_size __wrap_db_measure(struct db *db)
{
	return (struct db_size){.stored_bytes = db->table->count * (KEY_BYTES + INODE_BYTES)};
}

struct db_snapshot *__wrap_db_snapshot_take(struct db *db)
{
	struct db_snapshot *snapshot = must_calloc(1, sizeof *snapshot);
	*snapshot = (struct db_snapshot){db->real ? __real_db_snapshot_take(db->real) : NULL, db,
					 db->table};
	db->snapshots++;
	return snapshot;
}

void __wrap_db_snapshot_release(struct db_snapshot *snapshot)
{
	if (!snapshot)
		return;
	snapshot->db->snapshots--;
	__real_db_snapshot_release(snapshot->real);
	free(snapshot);
}

int __wrap_db_get(const struct db_snapshot *snapshot, struct key key, record_visitor *visit,
		  void *context)
{
	if (!snapshot || recorder_fault(CALL_READS, 0))
		return -EIO;
	if (snapshot->real)
		return __real_db_get(snapshot->real, key, visit, context);
	size_t index = table_seek(snapshot->table, key);
	const struct row *row = &snapshot->table->rows[index];
	if (index == snapshot->table->count || key_compare(row->key, key) != 0)
		return -ENOENT;
	return visit(context, key, row->value, row->length);
}

int __wrap_db_scan(const struct db_snapshot *snapshot, struct key first, struct key last,
		   record_visitor *visit, void *context)
{
	if (!snapshot || recorder_fault(CALL_READS, 0))
		return -EIO;
	if (snapshot->real)
		return __real_db_scan(snapshot->real, first, last, visit, context);
	const struct table *table = snapshot->table;
	int result = 0;
	for (const struct row *row = table->rows + table_seek(table, first);
	     !result && row < table->rows + table->count && key_compare(row->key, last) <= 0; row++)
		result = visit(context, row->key, row->value, row->length);
	return result;
}
