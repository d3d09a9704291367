/* The metadata database: RocksDB behind fixed-size keys. */
#pragma once

#include "meta/batch.h"
#include "meta/util/error.h"

#define DB_LOCK_FILE "LOCK"

struct db;
struct db_snapshot;

enum db_access { DB_READ, DB_WRITE, DB_CREATE };

struct db_config {
	enum db_access access;
	uint64_t memory_bytes; /* block cache and memtables together */
	bool on_dax; /* tables are not compressed; nor mapped, where a bad line would be SIGBUS */
};

/* -EUCLEAN if its files are damaged, missing or unreadable. */
MUST_CHECK int db_open(const char *path, const struct db_config *config, struct db **db,
		       struct error *error);
void db_close(struct db *db);
/* Rebuilds a database that no longer opens from the files that are left. */
MUST_CHECK int db_salvage(const char *path, struct error *error);
/* Makes `path` a database of its own, by hard links where it can. */
MUST_CHECK int db_clone(struct db *db, const char *path, struct error *error);
/*
 * Moves the memtable into a table, so that the next open has nothing to replay. Gives compactions a
 * few seconds to end, since closing throws their work away.
 */
MUST_CHECK int db_flush(struct db *db, struct error *error);
/* Whether any call has met a table that is damaged or unreadable. */
bool db_is_damaged(const struct db *db);
/* Starts reading up to `bytes` of the tables into the kernel's cache. */
void db_prefetch(const char *path, uint64_t bytes);

struct db_size {
	uint64_t stored_bytes;
	uint64_t unflushed_bytes; /* of those, what db_flush would write more briefly */
	bool is_busy;		  /* it is writing tables by itself */
};
/* For the thread that commits. */
struct db_size db_measure(struct db *db);

/* Reads see the database as it was when the snapshot was taken. */
struct db_snapshot *db_snapshot_take(struct db *db);
void db_snapshot_release(struct db_snapshot *snapshot);

/* The bytes are valid during the call. A non-zero result ends a scan and is returned. */
typedef int record_visitor(void *context, struct key key, const uint8_t *value, size_t length);

/* -ENOENT if there is no such key. */
MUST_CHECK int db_get(const struct db_snapshot *snapshot, struct key key, record_visitor *visit,
		      void *context);
/* Visits [first, last] in order. Unless it fails, it has visited every record there. */
MUST_CHECK int db_scan(const struct db_snapshot *snapshot, struct key first, struct key last,
		       record_visitor *visit, void *context);

/* Atomic and synced. After a failure it may or may not have happened: reopen to find out. */
MUST_CHECK int db_commit(struct db *db, const struct db_batch *batch, struct error *error);
/* For filling a database that nobody uses yet. Durable only after db_flush. */
MUST_CHECK int db_load(struct db *db, const struct db_batch *batch, struct error *error);
/* Makes one that is open for reading show a commit that it lacks. Once, and with no snapshot. */
MUST_CHECK int db_patch(struct db *db, const struct db_batch *batch);
