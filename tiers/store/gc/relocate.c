#include "tiers/store/gc/relocate.h"

#include <errno.h>
#include <stdlib.h>
#include <syslog.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/journal/pressure.h"

struct relocation {
	struct gc *gc;
	struct commit commit;
	uint32_t number;
	bool is_hasty, compresses;
	uint8_t *image; /* of the whole segment */
	uint64_t size;
	ARRAY_OF(struct key) owners; /* the chunks that its frames were written for */
	struct chunk before, after;
	uint64_t inflated; /* the frame in `raw` */
	uint8_t raw[FRAME_BYTES];
};

static int compare_keys(const void *a, const void *b)
{
	return key_compare(*(const struct key *)a, *(const struct key *)b);
}

static void note_owner(void *context, const struct frame_header *header,
		       UNUSED const struct frame_ref *frame)
{
	struct relocation *relocation = context;
	array_add(&relocation->owners, chunk_key(header->ino, header->chunk));
}

/* It keeps its id, and so its place in the caches. */
static int move_whole_frame(struct relocation *relocation, const uint8_t *stored,
			    struct frame_ref *frame)
{
	if (!frame_is_intact(relocation->gc->uses.decoder, frame, stored))
		return 0;
	int result = commit_move_frame(&relocation->commit, stored, frame);
	if (!result && relocation->is_hasty && !frame_is_compressed(frame))
		commit_note_haste(&relocation->commit);
	return result;
}

static int move_extent(struct relocation *relocation, struct key owner, struct extent *extent)
{
	struct gc *gc = relocation->gc;
	struct frame_ref *frame = &extent->frame;
	if ((uint64_t)frame->offset + frame->stored_length > relocation->size)
		return 0;
	const uint8_t *stored = relocation->image + frame->offset;
	if (extent->end - extent->start == frame->raw_length &&
	    (!relocation->compresses || frame_is_compressed(frame)))
		return move_whole_frame(relocation, stored, frame);
	if (relocation->inflated != frame->id) {
		relocation->inflated = FRAME_LOST;
		if (frame_decode(gc->uses.decoder, frame, stored, relocation->raw))
			return 0;
		relocation->inflated = frame->id;
	}
	struct cache_residence was = cache_locate(gc->uses.cache, frame);
	unsigned pages = page_mask(extent->skip, extent->skip + (extent->end - extent->start));
	unsigned flags = was.pinned & pages		? CACHE_WRITTEN | CACHE_PIN
			 : (was.dram | was.nvm) & pages ? CACHE_WRITTEN
							: 0;
	enum effort effort = relocation->compresses || space_outlook(gc->uses.space)->is_tight
				     ? EFFORT_FULL
				     : pressure_effort(gc->uses.journal, false);
	return commit_add_frame(&relocation->commit, owner, relocation->raw + extent->skip, effort,
				flags, extent);
}

static int move_chunk(struct relocation *relocation, struct key owner)
{
	struct commit *commit = &relocation->commit;
	struct chunk *after = &relocation->after;
	int result = commit_get_chunk(commit, owner, &relocation->before);
	if (result)
		return result;
	bool changed = false;
	chunk_copy_extents(after, &relocation->before);
	for (uint32_t i = 0; i < after->count && !result; i++) {
		struct extent *extent = &after->extents[i];
		if (extent->frame.id == FRAME_LOST || extent->frame.segment != relocation->number)
			continue;
		result = move_extent(relocation, owner, extent);
		changed = true;
	}
	if (!result && changed) {
		commit_account(commit, &relocation->before, after);
		db_batch_change_chunk(&commit->batch, owner, &relocation->before, after);
	}
	return result;
}

static void read_ahead(struct gc *gc, uint32_t number)
{
	struct segment_usage usage;
	bool is_growing = committer_is_growing(gc->uses.committer, number);
	if (number && !is_growing && !db_get_usage(gc_view(gc)->snapshot, number, &usage) &&
	    usage.live)
		images_expect(&gc->images, number, usage.size);
}

static int move_all(struct gc *gc, struct relocating relocating, const struct segment_usage *usage,
		    struct error *error)
{
	uint32_t number = relocating.number;
	uint64_t size = usage->size;
	struct relocation *relocation = must_calloc(1, sizeof *relocation);
	relocation->gc = gc;
	relocation->number = number;
	relocation->size = size;
	relocation->is_hasty = usage->flags & SEGMENT_HASTY;
	relocation->compresses = relocating.compresses;
	commit_begin(&relocation->commit, gc->uses.committer, error);
	struct segment_image image;
	int result = images_take(&gc->images, number, size, &image);
	relocation->image = image.buffer.bytes;
	if (result) {
		error_format_errno(error, result, "cannot read segment %u", number);
	} else {
		read_ahead(gc, relocating.next);
		image_each_frame(&image, gc->uses.decoder, note_owner, relocation);
		array_sort(&relocation->owners, compare_keys);
	}
	for (size_t i = 0; i < relocation->owners.count && !result; i++)
		if (i == 0 ||
		    key_compare(relocation->owners.items[i - 1], relocation->owners.items[i]) != 0)
			result = move_chunk(relocation, relocation->owners.items[i]);
	uint64_t written =
		relocation->commit.state.segment_bytes - gc_view(gc)->state.segment_bytes;
	counter_add(&gc->uses.env->counters->backing_moved_bytes, written);
	result = commit_end(&relocation->commit, result);

	chunk_free(&relocation->before);
	chunk_free(&relocation->after);
	array_free(&relocation->owners);
	images_give(&gc->images, &image);
	free(relocation);
	return result;
}

int relocate_segment(struct gc *gc, struct relocating relocating, bool *emptied,
		     struct error *error)
{
	uint32_t number = relocating.number;
	struct segment_usage usage;
	if (db_get_usage(gc_view(gc)->snapshot, number, &usage) ||
	    holds_is_pinned(space_holds(gc->uses.space), number) ||
	    (usage.live && !space_borrow(gc->uses.space, usage.live)))
		return 0;
	if (committer_is_growing(gc->uses.committer, number))
		committer_seal(gc->uses.committer);
	/* Spread over two segments it would be padded twice, and free less than was counted on. */
	if (usage.live && space_outlook(gc->uses.space)->is_tight)
		committer_seal_unless_room(gc->uses.committer, usage.live);
	int result = usage.live ? move_all(gc, relocating, &usage, error) : 0;
	if (result || db_get_usage(gc_view(gc)->snapshot, number, &usage))
		return result;
	*emptied = usage.live == 0;
	if (*emptied)
		committer_note_emptied(gc->uses.committer, number);
	if (*emptied || usage.flags & SEGMENT_IMMOVABLE)
		return 0;

	/* What cannot be read now may be read later, or restored from a backup. */
	health_report(gc->uses.env->health, LOG_ERR,
		      "segment %u holds damaged data and stays; nvtier-ctl scrub names the files",
		      number);
	uint64_t size;
	struct backing *backing = gc->uses.backing;
	damage_note(gc->uses.damage, number,
		    backing->ops->size(backing, segment_object(number), &size) == -ENOENT);
	struct commit commit;
	commit_begin(&commit, gc->uses.committer, error);
	usage.flags |= SEGMENT_IMMOVABLE;
	db_batch_put_usage(&commit.batch, number, &usage);
	return commit_end(&commit, 0);
}
