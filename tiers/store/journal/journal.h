/*
 * The log with its overlays: what has been committed and not yet checkpointed. One overlay takes
 * new records until it is sealed, by a checkpoint or because it holds a step's work. A checkpoint
 * freezes the oldest, and the commit that reaches its end thaws it and releases that much log.
 * Views show the overlays that are still empty too, so sealing needs no new view.
 */
#pragma once

#include "tiers/log/log.h"
#include "tiers/store/common/env.h"
#include "tiers/store/view/view.h"

struct journal;

/* What records will take of the store's space once they are checkpointed. */
struct pending {
	uint64_t bytes; /* if nothing compresses */
	uint64_t promised_bytes;
};

struct journal *journal_create(const struct store_env *env, struct views *views);
void journal_destroy(struct journal *journal);
/* Only the journal appends to it and releases it. */
struct log *journal_log(struct journal *journal);

/* While opening. Applies the records that follow `state` to the oldest overlay; see log_replay. */
MUST_CHECK int journal_replay(struct journal *journal, const struct media *media,
			      const struct label *label, const struct store_state *state,
			      struct error *error);
/* While opening. Forgets any records and goes on at `position`; with no `media`, without a log. */
void journal_reset(struct journal *journal, const struct media *media, const struct label *label,
		   uint64_t position);
bool journal_has_log(const struct journal *journal);

/* Thread-safe, down to the next heading. -EAGAIN if a checkpoint must come first. */
MUST_CHECK int journal_append(struct journal *journal, struct record *record);
bool journal_has_room(const struct journal *journal, uint64_t bytes);
struct pending journal_pending(struct journal *journal);
/* The same for the next checkpoint alone. */
uint64_t journal_step_bytes(struct journal *journal);
/* Whether there is enough for a checkpoint to start without delay. */
bool journal_has_step(const struct journal *journal);
/* Starts the clock of journal_pending_ns, unless it runs or the log is empty. */
void journal_note_pending(struct journal *journal, uint64_t now_ns);
/* The age of the oldest record that is not checkpointed. */
uint64_t journal_pending_ns(const struct journal *journal);
bool journal_is_frozen(const struct journal *journal);

/* Under the work lock. */
void journal_freeze(struct journal *journal);
uint64_t journal_frozen_position(const struct journal *journal);
/*
 * Makes `state` the current one, after a commit that is known to be durable. If that reaches the
 * end of the frozen overlay, it releases the log and returns true; then call journal_thaw.
 */
bool journal_publish(struct journal *journal, struct db *db, const struct store_state *state);
/* The frozen overlay no longer counts as pending. */
void journal_thaw(struct journal *journal);
