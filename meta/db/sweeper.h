/*
 * A scan steps over every deleted record until a compaction drops it, and a database that is little
 * written has none. The sweeper compacts what scans keep paying for, on a thread of its own.
 */
#pragma once

#include <rocksdb/c.h>

#include "meta/format.h"

struct sweeper;

/* NULL if it cannot have a thread. The others take NULL, and then do nothing. */
struct sweeper *sweeper_create(rocksdb_t *rocks);
/* Just before the database is closed: it stops all of its background work. */
void sweeper_destroy(struct sweeper *sweeper);
/* A scan of `range` has stepped over so many deleted records for so many others. Thread-safe. */
void sweeper_note_scan(struct sweeper *sweeper, struct key_range range, uint64_t deleted,
		       uint64_t visited);
