/* The metadata database: RocksDB behind fixed-size keys. */
#pragma once

#include "meta/format.h"
#include "meta/util/error.h"

struct db;
struct db_snapshot;
struct db_batch;

enum db_access { DB_READ, DB_WRITE, DB_CREATE };

struct db_config {
	enum db_access access;
	uint64_t memory_bytes; /* block cache and memtables together */
	bool in_place;	       /* on DAX: read uncompressed tables through mmap */
};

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
void db_compact(struct db *db);
/* Starts reading up to `bytes` of the tables into the kernel's cache. */
void db_prefetch(const char *path, uint64_t bytes);
uint64_t db_stored_bytes(struct db *db);

/* Reads see the database as it was when the snapshot was taken. */
struct db_snapshot *db_snapshot_take(struct db *db);
void db_snapshot_release(struct db_snapshot *snapshot);

/* The bytes are valid during the call. A non-zero result ends a scan and is returned. */
typedef int record_visitor(void *context, struct key key, const uint8_t *value, size_t length);

/* -ENOENT if there is no such key. */
MUST_CHECK int db_get(const struct db_snapshot *snapshot, struct key key, record_visitor *visit,
		      void *context);
/* Visits [first, last] in order. */
MUST_CHECK int db_scan(const struct db_snapshot *snapshot, struct key first, struct key last,
		       record_visitor *visit, void *context);

struct db_batch *db_batch_create(void);
void db_batch_destroy(struct db_batch *batch);
void db_batch_put(struct db_batch *batch, struct key key, const void *value, size_t length);
void db_batch_delete(struct db_batch *batch, struct key key);
void db_batch_delete_range(struct db_batch *batch, struct key first, struct key last);
/* The serialised batch, and back. */
const void *db_batch_bytes(struct db_batch *batch, size_t *length);
struct db_batch *db_batch_from_bytes(const void *bytes, size_t length);

/* Atomic and synced. After a failure it may or may not have happened: reopen to find out. */
MUST_CHECK int db_commit(struct db *db, struct db_batch *batch, struct error *error);
