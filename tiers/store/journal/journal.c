#include <errno.h>
#include <stdlib.h>

#include "tiers/store/journal/private.h"

struct journal *journal_create(const struct store_env *env, struct views *views)
{
	struct journal *journal = must_calloc(1, sizeof *journal);
	journal->env = env;
	journal->views = views;
	journal->active = overlay_create();
	/* Otherwise a stream of writers would keep the checkpointer from ever freezing. */
	journal->gate = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
	return journal;
}

void journal_destroy(struct journal *journal)
{
	overlay_destroy(journal->frozen);
	overlay_destroy(journal->active);
	log_destroy(&journal->log);
	free(journal);
}

struct log *journal_log(struct journal *journal)
{
	return &journal->log;
}

int journal_replay(struct journal *journal, const struct media *media, const struct label *label,
		   const struct store_state *state, struct error *error)
{
	journal_reset(journal, media, label, state->log_position);
	return log_replay(&journal->log, !state->clean, overlay_apply, journal->active, error);
}

void journal_reset(struct journal *journal, const struct media *media, const struct label *label,
		   uint64_t position)
{
	overlay_destroy(journal->active);
	journal->active = overlay_create();
	log_init(&journal->log, media, label, position, journal->env->counters);
}

bool journal_has_log(const struct journal *journal)
{
	return journal->log.media != NULL;
}

/* Small records cost more memory than log, so the overlay has a limit of its own. */
static uint64_t overlay_limit(const struct journal *journal)
{
	return MAX(16 * MIB, journal->log.capacity / 8);
}

/* Deleting must work when all else is refused, so it may use what others leave. */
static uint64_t spare_bytes(const struct journal *journal)
{
	return journal->log.capacity / 16;
}

bool journal_has_room(const struct journal *journal, uint64_t bytes)
{
	return log_used(&journal->log) + bytes + PAGE_BYTES + spare_bytes(journal) <=
	       journal->log.capacity;
}

int journal_append(struct journal *journal, struct record *record, bool *overlay_is_large)
{
	bool yields = record->grows || record->optional;
	uint64_t spare = yields ? spare_bytes(journal) : 0;
	uint64_t limit = overlay_limit(journal);
	uint64_t payload_position;
	int result = -EAGAIN;

	pthread_rwlock_rdlock(&journal->gate);
	uint64_t memory = overlay_memory_bytes(journal->active);
	if (memory < (yields ? limit : 2 * limit))
		result = log_append(&journal->log, record, spare, &payload_position);
	/* The gate keeps a checkpoint from passing the record before the overlay has it. */
	if (!result && record->must_sync)
		result = log_sync(&journal->log, journal->log.complete);
	if (!result) {
		struct writer *head = &record->head;
		overlay_apply(journal->active,
			      reader_of(head->start + RECORD_HEADER_BYTES,
					head->used - RECORD_HEADER_BYTES),
			      payload_position);
	}
	pthread_rwlock_unlock(&journal->gate);
	*overlay_is_large = memory > limit / 2;
	return result;
}

static uint64_t space_needed(const struct overlay *overlay)
{
	/* The overlay's own size covers frame headers and database records with room to spare. */
	return overlay_data_bytes(overlay) + overlay_edge_bytes(overlay) +
	       overlay_memory_bytes(overlay);
}

uint64_t journal_pending_bytes(struct journal *journal)
{
	pthread_rwlock_rdlock(&journal->gate);
	uint64_t pending = space_needed(journal->active) + journal->frozen_bytes;
	pthread_rwlock_unlock(&journal->gate);
	return pending;
}

void journal_note_pending(struct journal *journal, uint64_t now_ns)
{
	if (!journal->active_since_ns && log_used(&journal->log))
		journal->active_since_ns = now_ns;
}

uint64_t journal_pending_ns(const struct journal *journal)
{
	uint64_t since = journal->frozen_since_ns;
	since = since ? since : journal->active_since_ns;
	return since && log_used(&journal->log) ? monotonic_ns() - since : 0;
}

bool journal_is_frozen(const struct journal *journal)
{
	return journal->frozen_since_ns != 0;
}

void journal_freeze(struct journal *journal, struct db *db)
{
	struct overlay *fresh = overlay_create();
	pthread_rwlock_wrlock(&journal->gate);
	journal->frozen = journal->active;
	journal->active = fresh;
	journal->frozen_position = journal->log.head;
	journal->frozen_bytes = space_needed(journal->frozen);
	uint64_t since = atomic_exchange(&journal->active_since_ns, 0);
	journal->frozen_since_ns = since ? since : monotonic_ns();
	struct view *old = views_publish(journal->views, db, fresh, journal->frozen,
					 &views_current(journal->views)->state);
	pthread_rwlock_unlock(&journal->gate);
	view_retire(old);
}

uint64_t journal_frozen_position(const struct journal *journal)
{
	return journal->frozen_position;
}

bool journal_publish(struct journal *journal, struct db *db, const struct store_state *state)
{
	bool thaws = journal->frozen && state->log_position == journal->frozen_position;
	view_retire(views_publish(journal->views, db, journal->active,
				  thaws ? NULL : journal->frozen, state));
	if (!thaws)
		return false;
	log_release(&journal->log, state->log_position);
	overlay_destroy(journal->frozen);
	journal->frozen = NULL;
	return true;
}

void journal_thaw(struct journal *journal)
{
	journal->frozen_bytes = 0;
	journal->frozen_since_ns = 0;
}
