#include <errno.h>

#include "meta/records.h"
#include "tiers/bucket/bucket.h"
#include "tiers/store/history/private.h"

#define LONGEST_FILE (16 * MIB)

struct history *history_create(const struct store_env *env, struct backing *backing)
{
	struct history *history = must_calloc(1, sizeof *history);
	history->env = env;
	history->backing = backing;
	return history;
}

void history_destroy(struct history *history)
{
	if (!history)
		return;
	base_writer_destroy(history->next_base);
	block_writer_destroy(history->changes);
	free(history);
}

struct history_source history_source(const struct history *history, const struct catalog *catalog)
{
	return (struct history_source){
		.backing = history->backing, .salt = history->env->salt, .catalog = catalog};
}

void history_publish(const struct history *history)
{
	struct counters *counters = history->env->counters;
	counter_set(&counters->backing_metadata_bytes, history->base_bytes + history->other_bytes);
	counter_set(&counters->backing_metadata_damaged, history->is_damaged);
}

bool history_is_damaged(const struct history *history)
{
	return history->is_damaged;
}

void history_note_damage(struct history *history)
{
	/* One under way relies on the changes since it began, which may be what is damaged. */
	base_writer_destroy(history->next_base);
	history->next_base = NULL;
	history->is_damaged = true;
	history_publish(history);
}

void history_sound_out(struct history *history, const struct store_state *state)
{
	struct catalog catalog = {0};
	struct history_source source = history_source(history, &catalog);
	struct store_state base;
	struct error ignored;
	if (!history->is_damaged && catalog_load(&catalog, history->backing, &ignored) == 0 &&
	    (history_find_base(&source, &base, &ignored) ||
	     !history_is_continuous(&source, base.sequence, state->sequence)))
		history_note_damage(history);
	catalog_free(&catalog);
}

void history_pause(struct history *history)
{
	history->pauses++;
}

void history_resume(struct history *history)
{
	history->pauses--;
}

void history_confirm(struct history *history, uint64_t sequence)
{
	if (sequence >= history->unconfirmed.sequence)
		history->unconfirmed.sequence = 0;
}

/* Until this mount has committed, the end of the history may hold a commit that never happened. */
void history_share(const struct history *history, const struct store_state *state, uint64_t age_ns)
{
	bool is_whole = !history->is_damaged && state->lineage == history->lineage;
	if (!history->unconfirmed.sequence)
		bucket_publish(history->env->bucket,
			       (struct publication){.sequence = state->sequence,
						    .base = is_whole ? history->base : 0,
						    .next_segment = state->next_segment,
						    .since_ns = monotonic_ns() - age_ns});
}

int history_withdraw(struct history *history, struct error *error)
{
	struct backing *backing = history->backing;
	struct object file = {OBJECT_CHANGES, history->unconfirmed.file};
	if (!history->unconfirmed.sequence)
		return 0;
	block_writer_close(history->changes);
	int result = history->unconfirmed.offset
			     ? backing->ops->cut(backing, file, history->unconfirmed.offset)
			     : backing->ops->remove(backing, file);
	if (result == -ENOENT || (!result && !history->unconfirmed.offset))
		result = backing->ops->sync_removals(backing);
	if (result)
		return error_errno(error, result, "cannot write the metadata in %s",
				   backing->location);
	history->unconfirmed.sequence = 0;
	return 0;
}

/* Of the two ways in which a batch may tell of a chunk, takes the shorter. */
static bool take_shortest(struct reader *in, struct change *change)
{
	struct change whole;
	return change_take(in, change) &&
	       (change->type != CHANGE_EXTENTS || change_take(in, &whole));
}

static int write_blocks(struct history *history, const struct db_batch *batch, struct block block)
{
	struct db_batch part = {0};
	struct change change;
	int result = 0;
	for (struct reader in = db_batch_reader(batch); !result && take_shortest(&in, &change);) {
		if (block.role == BLOCK_KEYS && change.value && change.key.kind != KEY_STATE)
			change = (struct change){.type = CHANGE_UNTOLD, .key = change.key};
		db_batch_add(&part, &change);
		block.count++;
		if (part.count < FULL_BLOCK && in.left)
			continue;
		block.bytes = part.items;
		block.length = part.count;
		result = block_writer_add(history->changes, &block);
		block.first += block.count;
		block.count = 0;
		history->unmatched_bytes += part.count;
		part.count = 0;
	}
	db_batch_free(&part);
	return result;
}

static int write_commit(struct history *history, const struct db_batch *batch,
			const struct store_state *state)
{
	struct block block = {
		.role = BLOCK_KEYS, .sequence = state->sequence, .lineage = state->lineage};
	struct change change;
	for (struct reader in = db_batch_reader(batch); take_shortest(&in, &change);)
		block.total++;
	int result = state->changes_offset
			     ? 0
			     : block_writer_open(history->changes,
						 (struct object){OBJECT_CHANGES, history->file});
	if (!result && block.total > 1)
		result = write_blocks(history, batch, block);
	block.role = BLOCK_CHANGES;
	if (!result)
		result = write_blocks(history, batch, block);
	return result ? result : block_writer_sync(history->changes);
}

int history_append(struct history *history, struct db_batch *batch, struct store_state *state,
		   struct error *error)
{
	int result = history_withdraw(history, error);
	if (result)
		return result;
	if (block_writer_size(history->changes) >= LONGEST_FILE)
		block_writer_close(history->changes);
	state->sequence++;
	state->lineage = history->lineage;
	state->changes_offset = block_writer_size(history->changes);
	if (!state->changes_offset)
		history->file = state->sequence;
	state->changes_file = history->file;
	state->history_is_damaged = history->is_damaged;
	db_batch_put_state(batch, state);

	history->unconfirmed.sequence = state->sequence;
	history->unconfirmed.file = history->file;
	history->unconfirmed.offset = state->changes_offset;
	result = write_commit(history, batch, state);
	result = result == -EDQUOT ? -ENOSPC : result;
	if (result) {
		/* At once, lest a kill leave it looking whole though its sync failed. */
		bool is_withdrawn = history_withdraw(history, error) == 0;
		/* An upgrade has no copy to keep whole yet, and must not keep deletions from a full
		 * disk. */
		if (result == -ENOSPC && is_withdrawn && !history->base)
			return 0;
		return error_errno(error, result, "cannot write the metadata in %s",
				   history->backing->location);
	}
	history->other_bytes += block_writer_size(history->changes) - state->changes_offset;
	history_publish(history);
	return 0;
}
