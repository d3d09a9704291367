/*
 * Takes the place of meta/db.h. Opening RocksDB costs more than all the rest of a crash state, so
 * the store is served from the simulated disk's tables unless RocksDB is asked for.
 */
#pragma once

#include "tests/crash/sim/table.h"

void database_use_rocksdb(bool use);
/* Makes an empty directory a database that holds `table`. */
void database_write(const char *path, const struct table *table);
