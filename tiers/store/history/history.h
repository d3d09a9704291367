/*
 * Keeps the backing's copy of the metadata. Under the work lock.
 *
 * 1. A commit is durable here after its frames, and before the database has it.
 * 2. One that the database did not take is withdrawn, durably, before its segments are removed or
 *    its number is used again.
 * 3. A base or a file of changes is removed only once a later base is finished, which the totals
 *    have vouched for.
 */
#pragma once

#include "meta/db.h"
#include "tiers/store/common/env.h"
#include "tiers/store/history/walk.h"

struct history;

struct history *history_create(const struct store_env *env, struct backing *backing);
void history_destroy(struct history *history);

struct history_start {
	const struct catalog *catalog;
	const struct store_state *state;
	uint64_t base;	  /* 0 if there is none */
	uint64_t lineage; /* of this mount */
	bool is_damaged;
};
void history_start(struct history *history, const struct history_start *start);
/* For a walk. The caller loads the catalog. */
struct history_source history_source(const struct history *history, const struct catalog *catalog);

/* Numbers the state and adds it to the batch. Once the database has that too, history_confirm. */
MUST_CHECK int history_append(struct history *history, struct db_batch *batch,
			      struct store_state *state, struct error *error);
/* The database has every commit up to `sequence`. */
void history_confirm(struct history *history, uint64_t sequence);
/* Lets a bucket have all up to the current `state`, whose oldest news is `age_ns` old. */
void history_share(const struct history *history, const struct store_state *state, uint64_t age_ns);
/* Only while the database is not in doubt. Does nothing if every commit is confirmed. */
MUST_CHECK int history_withdraw(struct history *history, struct error *error);

/* The number of the base that counts; 0 if there is none. */
uint64_t history_base(const struct history *history);
bool history_is_damaged(const struct history *history);
/* Notes damage if a file is missing or cut short. */
void history_sound_out(struct history *history, const struct store_state *state);
void history_note_damage(struct history *history);
/* What a new base would take, about. */
uint64_t history_base_bytes(const struct history *history);
/* What it would make needless. */
uint64_t history_changes_bytes(const struct history *history);

/* Whether one is being written, or should be. An idle store can afford one sooner. */
bool history_wants_base(const struct history *history, const struct store_state *state,
			bool is_idle);
/* Whether history_advance_base needs a commit first, for a number that no base has had. */
bool history_needs_number(const struct history *history, const struct store_state *state);
/* As base_writer_step. Writes `bytes`, or more to keep ahead of the commits since the last step. */
MUST_CHECK int history_advance_base(struct history *history, struct db *db,
				    const struct store_state *state, uint64_t bytes,
				    struct error *error);
/* Before the database is closed. */
void history_abandon_base(struct history *history);

/* Nothing is removed until each pause has been resumed, which needs no lock. */
void history_pause(struct history *history);
void history_resume(struct history *history);
