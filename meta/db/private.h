#pragma once

#include <rocksdb/c.h>
#include <stdatomic.h>

#include "meta/db/info_log.h"
#include "meta/db/patch.h"
#include "meta/db/sweeper.h"

struct db {
	rocksdb_t *rocks;
	/* One thread commits and measures at a time. */
	uint64_t committed_bytes; /* that are in the memtable, or more */
	uint64_t measured_bytes, measured_entries;
	atomic_bool is_damaged;
	struct patch patch;
	struct info_log info_log;
	struct sweeper *sweeper; /* NULL unless it can be written */
};

/* Consumes RocksDB's message, which may be NULL for success. `db` and `error` may be NULL. */
int db_failure(struct db *db, char *message, struct error *error, const char *doing);

/* The first byte string after a key. */
static inline void encode_bound(struct key last, uint8_t bytes[KEY_BYTES + 1])
{
	key_encode(last, bytes);
	bytes[KEY_BYTES] = 0;
}
