#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tiers/store/journal/private.h"

struct journal *journal_create(const struct store_env *env, struct views *views)
{
	struct journal *journal = must_calloc(1, sizeof *journal);
	journal->env = env;
	journal->views = views;
	for (int i = 0; i < OVERLAYS; i++)
		journal->generations[i].overlay = overlay_create();
	/* Otherwise a stream of writers would keep the checkpointer from ever freezing. */
	journal->gate = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
	return journal;
}

void journal_destroy(struct journal *journal)
{
	for (int i = 0; i < OVERLAYS; i++)
		overlay_destroy(journal->generations[i].overlay);
	log_destroy(&journal->log);
	free(journal);
}

struct log *journal_log(struct journal *journal)
{
	return &journal->log;
}

static struct overlay *active(const struct journal *journal)
{
	return journal->generations[journal->sealed].overlay;
}

int journal_replay(struct journal *journal, const struct media *media, const struct label *label,
		   const struct store_state *state, struct error *error)
{
	journal_reset(journal, media, label, state->log_position);
	return log_replay(&journal->log, !state->clean, overlay_apply, active(journal), error);
}

void journal_reset(struct journal *journal, const struct media *media, const struct label *label,
		   uint64_t position)
{
	overlay_destroy(active(journal));
	journal->generations[0].overlay = overlay_create();
	log_init(&journal->log, media, label, position, journal->env->counters);
}

bool journal_has_log(const struct journal *journal)
{
	return journal->log.media != NULL;
}

bool journal_has_room(const struct journal *journal, uint64_t bytes)
{
	return log_used(&journal->log) + bytes + PAGE_BYTES + journal_spare_bytes(journal) <=
	       journal->log.capacity;
}

static struct pending pending_in(const struct overlay *overlay)
{
	/* The overlay's own size covers frame headers and database records with room to spare. */
	return (struct pending){.bytes = overlay_data_bytes(overlay) + overlay_edge_bytes(overlay) +
					 overlay_memory_bytes(overlay),
				.promised_bytes = overlay_promised_bytes(overlay)};
}

/* With the gate exclusive, after any change to which overlays are sealed. */
static void add_up_sealed(struct journal *journal)
{
	journal->sealed_pending = (struct pending){0};
	journal->sealed_memory = 0;
	for (unsigned i = 0; i < journal->sealed; i++) {
		const struct overlay *overlay = journal->generations[i].overlay;
		journal->sealed_pending.bytes += pending_in(overlay).bytes;
		journal->sealed_pending.promised_bytes += pending_in(overlay).promised_bytes;
		journal->sealed_memory += overlay_memory_bytes(overlay);
	}
	journal->sealed_since_ns = journal->sealed ? journal->generations[0].since_ns : 0;
	journal->memory_bytes = journal->sealed_memory + overlay_memory_bytes(active(journal));
}

static void seal(struct journal *journal)
{
	struct generation *generation = &journal->generations[journal->sealed];
	uint64_t now = monotonic_ns();
	uint64_t since = atomic_exchange(&journal->active_since_ns, 0);
	generation->end = journal->log.head;
	generation->since_ns = since ? since : now;
	if (journal->sealed++ == 0)
		journal->step_since_ns = now;
	add_up_sealed(journal);
}

static uint64_t step_bytes(const struct journal *journal)
{
	return journal->log.capacity / 3;
}

static uint64_t step_memory(const struct journal *journal)
{
	return journal_memory_limit(journal) / 3;
}

/* By the work that it holds, not by the log: data that is overwritten in it costs nothing. */
static bool should_seal(const struct journal *journal)
{
	struct overlay *overlay = active(journal);
	if (journal->sealed == OVERLAYS - 1)
		return false;
	if (overlay_data_bytes(overlay) >= step_bytes(journal))
		overlay_index(overlay);
	return overlay_data_bytes(overlay) >= step_bytes(journal) ||
	       overlay_memory_bytes(overlay) >= step_memory(journal);
}

/* In halves of what is kept for freeing space: how much of that a claim may use. */
static uint64_t privilege_of(enum claim claim)
{
	return claim == CLAIM_DELETION ? 2 : claim == CLAIM_TRUNCATION;
}

int journal_append(struct journal *journal, struct record *record)
{
	uint64_t privilege = privilege_of(record->claim);
	uint64_t spare = journal_spare_bytes(journal) * (2 - privilege) / 2;
	uint64_t limit = journal_memory_limit(journal) * (4 + privilege) / 4;
	uint64_t payload_position;
	int result = -EAGAIN;

	pthread_rwlock_rdlock(&journal->gate);
	uint64_t memory = journal->sealed_memory + overlay_memory_bytes(active(journal));
	atomic_store_explicit(&journal->memory_bytes, memory, memory_order_relaxed);
	if (memory < limit)
		result = log_append(&journal->log, record, spare, &payload_position);
	/* The gate keeps a checkpoint from passing the record before the overlay has it. */
	if (!result && record->must_sync)
		result = log_sync(&journal->log, journal->log.complete);
	if (!result) {
		struct writer *head = &record->head;
		overlay_apply(active(journal),
			      reader_of(head->start + RECORD_HEADER_BYTES,
					head->used - RECORD_HEADER_BYTES),
			      payload_position);
	}
	bool seals = !result && should_seal(journal);
	pthread_rwlock_unlock(&journal->gate);
	if (seals) {
		pthread_rwlock_wrlock(&journal->gate);
		if (should_seal(journal))
			seal(journal);
		pthread_rwlock_unlock(&journal->gate);
	}
	return result;
}

struct pending journal_pending(struct journal *journal)
{
	pthread_rwlock_rdlock(&journal->gate);
	struct pending pending = pending_in(active(journal));
	pending.bytes += journal->sealed_pending.bytes + journal->thawing_bytes;
	pending.promised_bytes += journal->sealed_pending.promised_bytes + journal->thawing_promise;
	pthread_rwlock_unlock(&journal->gate);
	return pending;
}

uint64_t journal_step_bytes(struct journal *journal)
{
	pthread_rwlock_rdlock(&journal->gate);
	uint64_t bytes = pending_in(journal->generations[0].overlay).bytes;
	pthread_rwlock_unlock(&journal->gate);
	return bytes;
}

bool journal_has_step(const struct journal *journal)
{
	return journal->sealed || log_used(&journal->log) > step_bytes(journal);
}

void journal_note_pending(struct journal *journal, uint64_t now_ns)
{
	if (!journal->active_since_ns && log_used(&journal->log))
		journal->active_since_ns = now_ns;
}

uint64_t journal_pending_ns(const struct journal *journal)
{
	uint64_t since = journal->sealed_since_ns;
	since = since ? since : journal->active_since_ns;
	return since && log_used(&journal->log) ? monotonic_ns() - since : 0;
}

bool journal_is_frozen(const struct journal *journal)
{
	return journal->is_frozen;
}

void journal_freeze(struct journal *journal)
{
	pthread_rwlock_wrlock(&journal->gate);
	if (!journal->sealed)
		seal(journal);
	journal->frozen_position = journal->generations[0].end;
	journal->is_frozen = true;
	pthread_rwlock_unlock(&journal->gate);
}

uint64_t journal_frozen_position(const struct journal *journal)
{
	return journal->frozen_position;
}

/* Only once every view shows `fresh`, since a writer may then seal its way to it. */
static void retire_oldest(struct journal *journal, struct overlay *fresh)
{
	struct overlay *oldest = journal->generations[0].overlay;
	journal->released_share +=
		MAX((double)(journal->frozen_position - journal->log.tail) /
			    (double)journal->log.capacity,
		    (double)overlay_memory_bytes(oldest) / (double)journal_memory_limit(journal));
	pthread_rwlock_wrlock(&journal->gate);
	journal->thawing_bytes = pending_in(oldest).bytes;
	journal->thawing_promise = pending_in(oldest).promised_bytes;
	memmove(journal->generations, journal->generations + 1,
		(OVERLAYS - 1) * sizeof *journal->generations);
	journal->generations[OVERLAYS - 1] = (struct generation){.overlay = fresh};
	journal->sealed--;
	journal->step_since_ns = monotonic_ns();
	for (int size = 0; size < PACED_SIZES; size++)
		journal->paced_until_ns[size] = 0;
	add_up_sealed(journal);
	pthread_rwlock_unlock(&journal->gate);
	log_release(&journal->log, journal->frozen_position);
	overlay_destroy(oldest);
}

bool journal_publish(struct journal *journal, struct db *db, const struct store_state *state)
{
	bool thaws = journal->is_frozen && state->log_position == journal->frozen_position;
	struct overlay *newest_first[OVERLAYS] = {thaws ? overlay_create() : NULL};
	for (int i = thaws; i < OVERLAYS; i++)
		newest_first[OLDEST - i + thaws] = journal->generations[i].overlay;
	view_retire(views_publish(journal->views, db, newest_first, state));
	if (thaws)
		retire_oldest(journal, newest_first[0]);
	return thaws;
}

void journal_thaw(struct journal *journal)
{
	journal->thawing_bytes = journal->thawing_promise = 0;
	journal->is_frozen = false;
}
