#include "tiers/store/checkpoint/rewrite.h"

#include <errno.h>
#include <stdlib.h>
#include <syslog.h>

#include "tiers/store/journal/pressure.h"
#include "tiers/store/view/reservations.h"

#define STREAM_BYTES (2 * MIB)

struct rewriter {
	const struct checkpointer_parts *uses;
	struct commit *commit;
	struct view view; /* as this commit will leave it */
	struct overlay *frozen;
	bool is_blind_burst;

	uint64_t ino;
	struct inode *inode;
	bool has_chunks;	     /* in the database */
	struct pages reservation;    /* the next one */
	uint64_t run_start, run_end; /* of the contiguous writes that led here */

	struct chunk before, after;
	struct chunk fresh; /* ranges only: the parts of `bytes` that are to be stored */
	uint8_t bytes[CHUNK_BYTES];
	uint8_t piece[FRAME_BYTES];
};

struct rewriter *rewriter_create(const struct checkpointer_parts *uses, struct commit *commit)
{
	struct rewriter *rewriter = must_calloc(1, sizeof *rewriter);
	rewriter->uses = uses;
	rewriter->commit = commit;
	rewriter->view = view_with_overlays(views_current(uses->views), 1);
	rewriter->frozen = rewriter->view.overlays[OLDEST];
	rewriter->is_blind_burst = pressure_is_blind_burst(uses->journal);
	return rewriter;
}

void rewriter_destroy(struct rewriter *rewriter)
{
	chunk_free(&rewriter->before);
	chunk_free(&rewriter->after);
	chunk_free(&rewriter->fresh);
	free(rewriter);
}

static struct extent bare_range(uint32_t start, uint32_t end)
{
	return (struct extent){.start = start, .end = end, .frame.id = FRAME_LOST};
}

static int load_chunk(struct rewriter *rewriter, uint64_t index)
{
	struct chunk *before = &rewriter->before;
	chunk_clear(before);
	chunk_clear(&rewriter->after);
	chunk_clear(&rewriter->fresh);
	int result = rewriter->has_chunks
			     ? commit_get_chunk(rewriter->commit, chunk_key(rewriter->ino, index),
						before)
			     : 0;
	if (result)
		return result;
	chunk_copy_extents(&rewriter->after, before);
	if (before->inline_length) {
		memcpy(rewriter->bytes, before->inline_bytes, before->inline_length);
		chunk_insert(&rewriter->fresh, bare_range(0, before->inline_length));
	}
	return 0;
}

static int apply_range(struct rewriter *rewriter, const struct pending_range *range, uint64_t base)
{
	const struct store_env *env = rewriter->uses->env;
	uint32_t start = (uint32_t)(MAX(range->start, base) - base);
	uint32_t end = (uint32_t)MIN(range->end - base, CHUNK_BYTES);
	chunk_cut(&rewriter->after, start, end);
	chunk_cut(&rewriter->fresh, start, end);
	if (!range->piece.length)
		return 0;

	bool whole = end - start == range->piece.length;
	int result =
		log_read_piece(journal_log(rewriter->uses->journal), rewriter->ino, &range->piece,
			       whole ? rewriter->bytes + start : rewriter->piece);
	if (result == -EBADMSG) {
		health_report(env->health, LOG_ERR,
			      "the log is damaged: %u bytes at offset %ju of inode %ju are lost",
			      end - start, (uintmax_t)range->start, (uintmax_t)rewriter->ino);
		env->losses.lost(env->losses.context, rewriter->ino);
		chunk_insert(&rewriter->after, bare_range(start, end));
		return 0;
	}
	if (result)
		return error_errno(rewriter->commit->error, result, "cannot read the log");
	if (!whole)
		memcpy(rewriter->bytes + start,
		       rewriter->piece + (range->start - range->piece.offset), end - start);
	chunk_insert(&rewriter->fresh, bare_range(start, end));
	if (range->start != rewriter->run_end)
		rewriter->run_start = range->start;
	rewriter->run_end = range->end;
	return 0;
}

/* Clips an extent to a page. False if nothing is left. */
static bool clip(struct extent *extent, uint32_t page_start)
{
	uint32_t start = MAX(extent->start, page_start);
	extent->skip = (uint16_t)(extent->skip + start - extent->start);
	extent->start = start;
	extent->end = MIN(extent->end, page_start + PAGE_BYTES);
	return extent->start < extent->end;
}

/*
 * Joins the new bytes of a page with its old ones, so that small writes cannot splinter a chunk.
 * If the old ones cannot be read they stay where they are, and nothing is lost.
 */
static void fill_page(struct rewriter *rewriter, uint32_t page_start)
{
	uint8_t page[PAGE_BYTES];
	uint32_t end = 0;
	for (uint32_t i = 0; i < rewriter->fresh.count; i++) {
		struct extent range = rewriter->fresh.extents[i];
		if (!clip(&range, page_start))
			continue;
		if (range.end - range.start == PAGE_BYTES)
			return;
		if (end == 0)
			memset(page, 0, sizeof page);
		memcpy(page + range.start % PAGE_BYTES, rewriter->bytes + range.start,
		       range.end - range.start);
		end = range.end;
	}
	for (uint32_t i = 0; i < rewriter->after.count; i++) {
		struct extent old = rewriter->after.extents[i];
		if (!clip(&old, page_start))
			continue;
		if (old.frame.id == FRAME_LOST ||
		    fetch_frame(rewriter->uses->fetcher, &old.frame, old.skip, old.end - old.start,
				page + old.start % PAGE_BYTES))
			return;
		end = MAX(end, old.end);
	}
	memcpy(rewriter->bytes + page_start, page, end - page_start);
	chunk_cut(&rewriter->after, page_start, end);
	chunk_insert(&rewriter->fresh, bare_range(page_start, end));
}

/* Whether the page that `extent` has at `start`, or else its first, is cached. */
static bool is_cached(const struct rewriter *rewriter, const struct extent *extent, uint32_t start)
{
	if (!extent || extent->frame.id == FRAME_LOST)
		return false;
	uint32_t skip = extent->skip + MAX(start, extent->start) - extent->start;
	return cache_holds(rewriter->uses->cache, &extent->frame, skip / PAGE_BYTES);
}

/* A burst that nobody reads is a stream in all but order, except that what was cached stays so. */
static unsigned cache_flags(const struct rewriter *rewriter, const struct extent *replaced,
			    uint32_t start)
{
	if (rewriter->inode->flags & INODE_PINNED)
		return CACHE_WRITTEN | CACHE_PIN;
	bool streaming = rewriter->run_end - rewriter->run_start >= STREAM_BYTES ||
			 (rewriter->is_blind_burst && !is_cached(rewriter, replaced, start));
	return CACHE_WRITTEN | (streaming ? CACHE_STREAM : 0);
}

static int store_frame(struct rewriter *rewriter, uint64_t index, struct extent *extent)
{
	const struct extent *replaced = chunk_find(&rewriter->before, extent->start, extent->end);
	bool is_lone_overwrite = replaced && extent->end - extent->start < FRAME_BYTES;
	enum effort effort = space_outlook(rewriter->uses->space)->is_tight
				     ? EFFORT_FULL
				     : pressure_effort(rewriter->uses->journal, is_lone_overwrite);
	return commit_add_frame(rewriter->commit, chunk_key(rewriter->ino, index),
				rewriter->bytes + extent->start, effort,
				cache_flags(rewriter, replaced, extent->start), extent);
}

/* A frame for each run of fresh bytes within a frame-aligned span. */
static int store_frames(struct rewriter *rewriter, uint64_t index)
{
	const struct chunk *fresh = &rewriter->fresh;
	for (uint32_t i = 0; i < fresh->count; i++) {
		uint32_t start = fresh->extents[i].start;
		while (i + 1 < fresh->count && fresh->extents[i + 1].start == fresh->extents[i].end)
			i++;
		while (start < fresh->extents[i].end) {
			uint32_t limit = start - start % FRAME_BYTES + FRAME_BYTES;
			struct extent extent = bare_range(start, MIN(limit, fresh->extents[i].end));
			int result = store_frame(rewriter, index, &extent);
			if (result)
				return result;
			chunk_insert(&rewriter->after, extent);
			start = extent.end;
		}
	}
	return 0;
}

/* Steps forward through the reservations that reach into `pages`, clipped. 0 after the last. */
static int next_reserved(struct rewriter *rewriter, struct pages *pages, struct pages *reserved)
{
	struct pages *next = &rewriter->reservation;
	int result =
		pages->start < pages->end && next->end <= pages->start
			? view_next_reservation(&rewriter->view, rewriter->ino, pages->start, next)
			: 0;
	*reserved = (struct pages){MAX(next->start, pages->start), MIN(next->end, pages->end)};
	pages->start = reserved->end;
	return result ? result : reserved->start < reserved->end;
}

static int count_filled(struct rewriter *rewriter, uint64_t index)
{
	uint32_t before = chunk_page_mask(&rewriter->before);
	uint32_t after = chunk_page_mask(&rewriter->after);
	struct pages pages = {index * CHUNK_PAGES, (index + 1) * CHUNK_PAGES};
	struct pages reserved;
	int result = 0;
	while (before != after && (result = next_reserved(rewriter, &pages, &reserved)) > 0) {
		uint32_t mask = chunk_mask_of(reserved, index);
		rewriter->inode->filled = saturating_sub(
			rewriter->inode->filled + (uint64_t)__builtin_popcount(after & mask),
			(uint64_t)__builtin_popcount(before & mask));
	}
	return result;
}

static int rewrite_chunk(struct rewriter *rewriter, uint64_t index)
{
	struct chunk *after = &rewriter->after;
	const struct chunk *fresh = &rewriter->fresh;
	uint64_t base = index * CHUNK_BYTES;
	struct pending_range range = {.end = base};
	int result = load_chunk(rewriter, index);
	while (!result && range.end < base + CHUNK_BYTES &&
	       overlay_next_range(rewriter->frozen, rewriter->ino, range.end, &range) &&
	       range.start < base + CHUNK_BYTES)
		result = apply_range(rewriter, &range, base);
	if (result)
		return result;

	uint32_t touched = chunk_page_mask(fresh);
	for (uint32_t page = 0; touched >> page; page++)
		if (touched >> page & 1)
			fill_page(rewriter, page * PAGE_BYTES);
	if (index == 0 && after->count == 0 && fresh->count == 1 &&
	    fresh->extents[0].end <= INLINE_BYTES) {
		after->inline_length = fresh->extents[0].end;
		memcpy(after->inline_bytes, rewriter->bytes, after->inline_length);
	} else {
		result = store_frames(rewriter, index);
	}
	if (result || (chunk_is_empty(&rewriter->before) && chunk_is_empty(after)))
		return result;
	int64_t pages = commit_account(rewriter->commit, &rewriter->before, after);
	rewriter->inode->pages += (uint64_t)pages;
	db_batch_change_chunk(&rewriter->commit->batch, chunk_key(rewriter->ino, index),
			      &rewriter->before, after);
	return count_filled(rewriter, index);
}

static int drop_chunks(struct rewriter *rewriter, uint64_t start, uint64_t end)
{
	if (!rewriter->has_chunks)
		return 0;
	struct pages pages = {start / PAGE_BYTES, end / PAGE_BYTES};
	struct pages reserved;
	uint64_t filled = 0;
	uint64_t dropped = 0;
	int result;
	while ((result = next_reserved(rewriter, &pages, &reserved)) > 0 &&
	       (result = db_count_pages(rewriter->commit->snapshot, rewriter->ino, reserved,
					&filled)) == 0)
		;
	if (!result)
		result = commit_delete_range(
			rewriter->commit, chunk_key(rewriter->ino, start / CHUNK_BYTES),
			chunk_key(rewriter->ino, end / CHUNK_BYTES - 1), &dropped);
	rewriter->inode->pages -= dropped;
	rewriter->inode->filled = saturating_sub(rewriter->inode->filled, filled);
	return result;
}

int rewrite_file(struct rewriter *rewriter, uint64_t ino, struct inode *inode)
{
	rewriter->ino = ino;
	rewriter->inode = inode;
	rewriter->has_chunks = view_reaches_database(&rewriter->view, ino);
	rewriter->run_start = rewriter->run_end = 0;

	int result = view_recount_reserved(&rewriter->view, ino, SIZE_MAX, inode);
	uint64_t first = inode->reserved ? 0 : ALL_PAGES.end;
	rewriter->reservation = (struct pages){first, first};
	struct pending_range range;
	for (uint64_t at = 0; !result && overlay_next_range(rewriter->frozen, ino, at, &range);) {
		uint64_t start = MAX(range.start, at);
		if (!range.piece.length && start % CHUNK_BYTES == 0 &&
		    range.end - start >= CHUNK_BYTES) {
			at = align_down(range.end, CHUNK_BYTES);
			result = drop_chunks(rewriter, start, at);
		} else {
			at = align_down(start, CHUNK_BYTES) + CHUNK_BYTES;
			result = rewrite_chunk(rewriter, start / CHUNK_BYTES);
		}
	}
	return result;
}
