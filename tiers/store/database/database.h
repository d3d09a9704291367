/* The store's handle on its metadata database. Work lock. */
#pragma once

#include "meta/db.h"
#include "tiers/store/reserve/reserve.h"

struct database;

struct database *database_create(const struct store_env *env, const struct home *home,
				 struct reserve *reserve, uint64_t memory_bytes);
void database_destroy(struct database *database);

/*
 * Closes it first, so it must have no snapshot. If it cannot be opened for writing, fails, but
 * leaves it open for reading if it can.
 */
MUST_CHECK int database_open(struct database *database, enum db_access access, bool is_mounting,
			     struct error *error);
void database_close(struct database *database);
/* NULL while it cannot be opened. */
struct db *database_handle(const struct database *database);
MUST_CHECK int database_commit(struct database *database, const struct db_batch *batch,
			       struct error *error);
/* As db_flush, for one that is not in doubt. */
MUST_CHECK int database_flush(struct database *database, struct error *error);
/* A commit failed, or it is only open for reading: it must be opened again before the next. */
bool database_is_in_doubt(const struct database *database);
void database_doubt(struct database *database);
/* Whether it has shown damage since it was last replaced. Under a view or the work lock. */
bool database_is_damaged(const struct database *database);
void database_note_damage(struct database *database);

/* A new, empty database to take its place: in the store, or if that is read-only, elsewhere. */
struct draft {
	struct db *db;
	char path[PATH_MAX];
	char root[PATH_MAX]; /* that, or a directory made for it */
};
MUST_CHECK int database_begin_draft(const struct database *database, struct draft *draft,
				    struct error *error);
void database_discard_draft(struct draft *draft);
/*
 * Closes both, and gives the draft its name; a read-only store opens it where it is. The old one is
 * deleted if `is_dead`, and otherwise set aside.
 */
MUST_CHECK int database_adopt_draft(struct database *database, struct draft *draft, bool is_dead,
				    struct error *error);
/* Makes a draft of what RocksDB can piece together from the files. */
MUST_CHECK int database_salvage_draft(const struct database *database, struct draft *draft,
				      struct error *error);

/* Needs no lock. Starts reading its tables into the kernel's cache. */
void database_prefetch(const struct database *database);
