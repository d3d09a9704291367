/* Writes a base from a snapshot of a database, a step at a time. */
#pragma once

#include "meta/db.h"
#include "tiers/backing/backing.h"

struct base_writer;

/* `state` is the database's present one. With `must_agree`, its totals must vouch for the scan. */
struct base_writer *base_writer_create(struct backing *backing, uint64_t salt, struct db *db,
				       const struct store_state *state, bool must_agree);
/* Removes the base unless it is finished. */
void base_writer_destroy(struct base_writer *writer);
/*
 * Writes about `bytes` of records. Returns 1 if more are left, and 0 once the base is finished and
 * durable. -EUCLEAN if the database is at fault.
 */
MUST_CHECK int base_writer_step(struct base_writer *writer, uint64_t bytes, struct error *error);
uint64_t base_writer_size(const struct base_writer *writer);

/* All of it at once. */
MUST_CHECK int base_write(struct backing *backing, uint64_t salt, struct db *db,
			  const struct store_state *state, struct error *error);
