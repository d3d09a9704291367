#include "tiers/store/commit/commit.h"

#include <errno.h>
#include <stdlib.h>
#include <uthash.h>

#include "tiers/store/commit/private.h"

enum {
	MOST_POINT_DELETES = 1024, /* beyond it one range deletion keeps the batch small */
	MOST_COMPARED_EXTENTS = 256,
	SAMPLE_INTERVAL = 32, /* of frames that there is no time for, one is compressed to see */
};

struct usage_change {
	uint32_t segment;
	uint64_t grown;
	int64_t live;
	uint8_t flags;
	UT_hash_handle hh;
};

void commit_begin(struct commit *commit, struct committer *committer, struct error *error)
{
	assert(!database_is_in_doubt(committer->uses.database));
	*commit = (struct commit){.committer = committer,
				  .snapshot = views_current(committer->uses.views)->snapshot,
				  .state = views_current(committer->uses.views)->state,
				  .error = error};
	commit->state.next_segment = committer_next_segment(committer);
	error->text[0] = 0;
}

int commit_get_chunk(struct commit *commit, struct key key, struct chunk *chunk)
{
	return recent_get(&commit->committer->recent, commit->snapshot, key, chunk);
}

static struct usage_change *change_of(struct commit *commit, uint32_t segment)
{
	struct usage_change *change;
	HASH_FIND(hh, commit->changes, &segment, sizeof segment, change);
	if (!change) {
		change = must_calloc(1, sizeof *change);
		change->segment = segment;
		HASH_ADD(hh, commit->changes, segment, sizeof segment, change);
	}
	return change;
}

void commit_grow_segment(struct commit *commit, uint32_t segment, uint64_t bytes)
{
	change_of(commit, segment)->grown += bytes;
	commit->state.segment_bytes += bytes;
}

static int segment_failure(struct commit *commit, int result)
{
	return result ? error_errno(commit->error, result == -EDQUOT ? -ENOSPC : result,
				    "cannot write a segment in %s",
				    commit->committer->uses.backing->location)
		      : 0;
}

static int sync_frames(struct commit *commit)
{
	struct appender *appender = &commit->committer->appender;
	uint64_t size = appender_size(appender);
	int result = appender_sync(appender);
	if (appender_size(appender) != size)
		commit_grow_segment(commit, appender->number, appender_size(appender) - size);
	return segment_failure(commit, result);
}

static int make_room_for_frame(struct commit *commit)
{
	struct committer *committer = commit->committer;
	struct appender *appender = &committer->appender;
	if (appender_is_open(appender) &&
	    appender_size(appender) < space_segment_size(committer->uses.space))
		return 0;
	int result = sync_frames(commit);
	appender_close(appender);
	/* A failed commit may still be in the history, and name the segment that this replaces. */
	if (!result)
		result = history_withdraw(committer->uses.history, commit->error);
	if (result)
		return result;
	if (commit->state.next_segment == UINT32_MAX)
		return error_set(commit->error, -ENOSPC, "the store has used every segment number");
	result = appender_open(appender, commit->state.next_segment++, commit->state.sequence + 1);
	if (!result)
		commit_grow_segment(commit, appender->number, appender_size(appender));
	return segment_failure(commit, result);
}

static void place_frame(struct commit *commit, struct frame_ref *frame)
{
	frame->segment = commit->committer->appender.number;
	frame->offset = (uint32_t)appender_size(&commit->committer->appender);
	commit_grow_segment(commit, frame->segment, frame->stored_length);
}

void commit_note_haste(struct commit *commit)
{
	change_of(commit, commit->committer->appender.number)->flags |= SEGMENT_HASTY;
	committer_note_haste(commit->committer);
}

int commit_add_frame(struct commit *commit, struct key chunk, const uint8_t *raw,
		     enum effort effort, unsigned cache_flags, struct extent *extent)
{
	struct committer *committer = commit->committer;
	int result = make_room_for_frame(commit);
	if (result)
		return result;
	uint8_t *stored = appender_room(&committer->appender);
	struct frame_header header = {.id = committer->next_frame++,
				      .ino = chunk.ino,
				      .chunk = chunk.index,
				      .raw_length = (uint16_t)(extent->end - extent->start)};
	bool is_sample =
		effort == EFFORT_NONE && ++committer->untried_frames % SAMPLE_INTERVAL == 0;
	encoder_set_effort(committer->encoder, is_sample ? EFFORT_HURRIED : effort);
	frame_encode(committer->encoder, &header, raw, stored);
	if (committer->trainer && header.codec != CODEC_RAW)
		trainer_sample(committer->trainer, raw, header.raw_length);

	extent->skip = 0;
	extent->frame = (struct frame_ref){.id = header.id,
					   .stored_length = header.stored_length,
					   .raw_length = header.raw_length};
	place_frame(commit, &extent->frame);
	if (is_sample && header.codec != CODEC_RAW)
		commit_note_haste(commit);
	struct cache_offer offer = {.frame = &extent->frame,
				    .pages = page_mask(0, header.raw_length),
				    .flags = cache_flags,
				    .raw = raw,
				    .stored = stored};
	/* A pin that no longer fits costs speed, which is no reason to fail a write. */
	if (cache_flags)
		(void)cache_offer(committer->uses.cache, &offer);
	return segment_failure(commit,
			       appender_advance(&committer->appender, header.stored_length));
}

int commit_move_frame(struct commit *commit, const uint8_t *stored, struct frame_ref *frame)
{
	struct appender *appender = &commit->committer->appender;
	int result = make_room_for_frame(commit);
	if (result)
		return result;
	memcpy(appender_room(appender), stored, frame->stored_length);
	place_frame(commit, frame);
	return segment_failure(commit, appender_advance(appender, frame->stored_length));
}

static unsigned frame_pages(const struct extent *extent)
{
	return page_mask(extent->skip, extent->skip + (extent->end - extent->start));
}

static void drop_dead_pages(struct cache *cache, const struct extent *old,
			    const struct chunk *after)
{
	unsigned dead = frame_pages(old);
	for (uint32_t i = 0; i < MIN(after->count, MOST_COMPARED_EXTENTS) && dead; i++)
		if (after->extents[i].frame.id == old->frame.id)
			dead &= ~frame_pages(&after->extents[i]);
	if (dead && old->frame.id != FRAME_LOST)
		cache_drop(cache, &old->frame, dead);
}

static void count_extent(struct commit *commit, const struct extent *extent, int sign)
{
	int64_t live = sign * (int64_t)extent_live_bytes(extent);
	if (live)
		change_of(commit, extent->frame.segment)->live += live;
	commit->state.live_bytes += (uint64_t)live;
}

static int count(struct commit *commit, const struct chunk *chunk, int sign)
{
	commit->state.data_bytes += (uint64_t)(sign * (int64_t)chunk_data_bytes(chunk));
	commit->state.inline_bytes += (uint64_t)(sign * (int64_t)chunk->inline_length);
	/* Format 1 did not count them. */
	uint64_t lost = chunk_lost_bytes(chunk);
	commit->state.lost_bytes += sign > 0 ? lost : -MIN(lost, commit->state.lost_bytes);
	return sign * __builtin_popcount(chunk_page_mask(chunk));
}

int commit_account(struct commit *commit, const struct chunk *before, const struct chunk *after)
{
	/* Mostly all but one or two extents are the same in both. */
	for (uint32_t old = 0, next = 0; old < before->count || next < after->count;) {
		bool has_old = old < before->count;
		bool has_new = next < after->count;
		if (has_old && has_new &&
		    extent_equals(&before->extents[old], &after->extents[next])) {
			old++;
			next++;
		} else if (has_old &&
			   (!has_new || before->extents[old].start <= after->extents[next].start)) {
			drop_dead_pages(commit->committer->uses.cache, &before->extents[old],
					after);
			count_extent(commit, &before->extents[old++], -1);
		} else {
			count_extent(commit, &after->extents[next++], 1);
		}
	}
	return count(commit, before, -1) + count(commit, after, 1);
}

void commit_account_promises(struct commit *commit, const struct inode *before,
			     const struct inode *after)
{
	commit->state.promised_pages =
		saturating_sub(commit->state.promised_pages + inode_promised_pages(after),
			       inode_promised_pages(before));
}

struct deletion {
	struct commit *commit;
	uint64_t keys, pages;
	struct chunk chunk;
};

static int delete_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	static const struct chunk nothing;
	struct deletion *deletion = context;
	if (++deletion->keys <= MOST_POINT_DELETES)
		db_batch_delete(&deletion->commit->batch, key);
	struct inode inode;
	if (key.kind == KEY_INODE && inode_decode(value, length, &inode) == 0)
		commit_account_promises(deletion->commit, &inode, &(struct inode){0});
	/* One that cannot be decoded still goes; fsck recounts what it held. */
	if (key.kind == KEY_CHUNK && chunk_decode(value, length, &deletion->chunk) == 0)
		deletion->pages +=
			(uint64_t)-commit_account(deletion->commit, &deletion->chunk, &nothing);
	return 0;
}

int commit_delete_range(struct commit *commit, struct key first, struct key last, uint64_t *pages)
{
	struct deletion deletion = {.commit = commit};
	size_t before = commit->batch.count;
	int result = db_scan(commit->snapshot, first, last, delete_record, &deletion);
	if (deletion.keys > MOST_POINT_DELETES) {
		commit->batch.count = before;
		db_batch_delete_range(&commit->batch, first, last);
	}
	chunk_free(&deletion.chunk);
	*pages += deletion.pages;
	return result;
}

int commit_delete_inode(struct commit *commit, uint64_t ino)
{
	uint64_t pages = 0;
	return commit_delete_range(commit, inode_key(ino), last_key_of(ino), &pages);
}

static int put_usage(struct commit *commit, const struct usage_change *change)
{
	struct segment_usage usage = {0};
	int result = db_get_usage(commit->snapshot, change->segment, &usage);
	if (result && result != -ENOENT)
		return result;
	usage.size += change->grown;
	usage.live += (uint64_t)change->live;
	usage.flags |= change->flags;
	db_batch_put_usage(&commit->batch, change->segment, &usage);
	/* A hint only: the cleaner reads the record again before it deletes. */
	if (usage.live == 0)
		numbers_add(&commit->committer->emptied, change->segment);
	return 0;
}

void commit_install(struct committer *committer, const struct store_state *state)
{
	const struct committer_parts *uses = &committer->uses;
	history_share(uses->history, state, journal_pending_ns(uses->journal));
	if (!journal_publish(uses->journal, database_handle(uses->database), state))
		return;
	/* Measured first, so that no writer counts on space that the overlay has just taken. */
	space_measure(uses->space);
	journal_thaw(uses->journal);
}

/* One that adds no frames is what frees a full disk, so it may try harder. */
static int append_to_history(struct commit *commit, bool has_frames)
{
	const struct committer_parts *uses = &commit->committer->uses;
	struct store_state state = commit->state;
	size_t length = commit->batch.count;
	/* The history has the keys twice, and parity. */
	reserve_lend_to_metadata(uses->reserve, 2 * length);
	int result = history_append(uses->history, &commit->batch, &commit->state, commit->error);
	if (result != -ENOSPC || has_frames)
		return result;
	reserve_lend_generously(uses->reserve);
	commit->state = state;
	commit->batch.count = length;
	return history_append(uses->history, &commit->batch, &commit->state, commit->error);
}

static int write_out(struct commit *commit)
{
	struct committer *committer = commit->committer;
	bool has_frames = committer->appender.unsynced;
	int result = sync_frames(commit);
	for (struct usage_change *change = commit->changes; change && !result;
	     change = change->hh.next)
		if (change->grown || change->live)
			result = put_usage(commit, change);
	if (result)
		return result;
	commit->state.next_frame = committer->next_frame;
	commit->state.label_sequence = journal_log(committer->uses.journal)->label.sequence;
	result = append_to_history(commit, has_frames);
	if (!result)
		result = database_commit(committer->uses.database, &commit->batch, commit->error);
	if (result)
		return result;
	history_confirm(committer->uses.history, commit->state.sequence);
	recent_note_commit(&committer->recent, &commit->batch);
	return 0;
}

void commit_discard(struct commit *commit)
{
	db_batch_free(&commit->batch);
	struct usage_change *change = commit->changes;
	HASH_CLEAR(hh, commit->changes);
	for (struct usage_change *next; change; change = next) {
		next = change->hh.next;
		free(change);
	}
}

int commit_end(struct commit *commit, int result)
{
	struct committer *committer = commit->committer;
	if (!result)
		result = write_out(commit);
	commit_discard(commit);
	if (!result) {
		commit_install(committer, &commit->state);
		return 0;
	}
	if (result == -ENOSPC)
		reserve_note_refusal(committer->uses.reserve);
	/* Nothing written for this commit is trusted, synced or not: the next starts afresh. */
	appender_close(&committer->appender);
	committer->is_untidy = true;
	if (!commit->error->text[0])
		error_format_errno(commit->error, result, "cannot read the metadata database");
	return result;
}

int commit_nothing(struct committer *committer, struct error *error)
{
	struct commit commit;
	commit_begin(&commit, committer, error);
	return commit_end(&commit, 0);
}
