/* Decides when a new base is due, and removes what it has made needless. */
#include <errno.h>

#include "tiers/store/history/private.h"

/* Bounds on the changes that are worth a base, however small it is. */
#define IDLE_FLOOR (32 * KIB)
#define BUSY_FLOOR (512 * KIB)
#define HIGHEST_FLOOR (2 * MIB)

enum { MOST_FILES = 64 /* of changes: each mount adds one, and reads the end of all */ };

/* Falls with the size of a base, though a scan would be needed to know that. */
static uint64_t weight_of(const struct store_state *state)
{
	return state->inodes + state->data_bytes / CHUNK_BYTES + state->inline_bytes / 64;
}

void history_start(struct history *history, const struct history_start *start)
{
	struct history_source source = history_source(history, start->catalog);
	uint64_t first = start->state->kept_before;
	if (!history->env->options.read_only)
		history->changes = block_writer_create(history->backing, source.salt);
	history->lineage = start->lineage;
	history->is_damaged = start->is_damaged;
	history->base = start->base;
	size_t files = 0;
	for (size_t i = 0; i < start->catalog->of[OBJECT_CHANGES].count; i++)
		files += start->catalog->of[OBJECT_CHANGES].items[i] > start->base;
	history->has_many_files = files > MOST_FILES;
	history->newest_base = catalog_newest(start->catalog, OBJECT_BASE);
	history->base_weight = weight_of(start->state);
	if (history->backing->ops->size(history->backing, (struct object){OBJECT_BASE, start->base},
					&history->base_bytes))
		history->base_bytes = 0;
	uint64_t all = history_measure(&source, OBJECT_BASE, first) +
		       history_measure(&source, OBJECT_CHANGES, first);
	history->other_bytes = all - MIN(all, history->base_bytes);
	history_publish(history);
}

uint64_t history_base(const struct history *history)
{
	return history->base;
}

uint64_t history_base_bytes(const struct history *history)
{
	return history->base_bytes;
}

uint64_t history_changes_bytes(const struct history *history)
{
	return history->other_bytes;
}

bool history_wants_base(const struct history *history, const struct store_state *state,
			bool is_idle)
{
	uint64_t least = MAX(state->live_bytes / 128, is_idle ? IDLE_FLOOR : BUSY_FLOOR);
	least = MIN(least, MIN(HIGHEST_FLOOR, 4 * history->env->options.segment_size));
	bool has_shrunk = history->base_bytes > 2 * (uint64_t)SHORTEST_BLOCK &&
			  weight_of(state) < history->base_weight / 4 &&
			  (is_idle || history->base_bytes > least);
	return history->next_base || history->is_damaged || has_shrunk || history->has_many_files ||
	       history->other_bytes > MAX(history->base_bytes, least);
}

bool history_needs_number(const struct history *history, const struct store_state *state)
{
	return !history->next_base && state->sequence <= history->newest_base;
}

void history_abandon_base(struct history *history)
{
	base_writer_destroy(history->next_base);
	history->next_base = NULL;
}

/* What fails to go is removed after the next base. */
static void remove_superseded(struct history *history, uint64_t kept_before)
{
	struct backing *backing = history->backing;
	struct catalog catalog = {0};
	struct error ignored;
	if (!history->pauses && catalog_load(&catalog, backing, &ignored) == 0) {
		for (enum object_kind kind = OBJECT_BASE; kind >= OBJECT_CHANGES; kind--) {
			for (size_t i = 0; i < catalog.of[kind].count; i++) {
				uint64_t number = catalog.of[kind].items[i];
				if (number >= kept_before &&
				    number + (kind == OBJECT_BASE) <= history->base)
					backing->ops->remove(backing,
							     (struct object){kind, number});
			}
		}
		history->other_bytes -= history->other_bytes_before_next;
	}
	catalog_free(&catalog);
}

static void begin_base(struct history *history, struct db *db, const struct store_state *state)
{
	/* The first base of an upgraded store replaces nothing, and is better than none. */
	bool must_agree = history->base != 0;
	block_writer_close(history->changes);
	history->next_base =
		base_writer_create(history->backing, history->env->salt, db, state, must_agree);
	history->newest_base = state->sequence;
	history->next_base_weight = weight_of(state);
	history->other_bytes_before_next = history->other_bytes;
	history->unmatched_bytes = 0;
}

int history_advance_base(struct history *history, struct db *db, const struct store_state *state,
			 uint64_t bytes, struct error *error)
{
	int result = history_withdraw(history, error);
	if (result)
		return result;
	if (!history->next_base)
		begin_base(history, db, state);
	result = base_writer_step(history->next_base, MAX(bytes, 2 * history->unmatched_bytes),
				  error);
	history->unmatched_bytes = 0;
	if (result == 0) {
		history->base = history->newest_base;
		history->base_bytes = base_writer_size(history->next_base);
		history->base_weight = history->next_base_weight;
		history->is_damaged = history->has_many_files = false;
	}
	if (result <= 0)
		history_abandon_base(history);
	/* First, so that a bucket is never waiting for what is removed. */
	history_share(history, state, 0);
	if (result == 0) {
		remove_superseded(history, state->kept_before);
		history_publish(history);
	}
	return result;
}
