/* Moves what is live out of one segment. */
#include <errno.h>
#include <stdlib.h>
#include <syslog.h>

#include "tiers/store/commit.h"
#include "tiers/store/pressure.h"

struct relocation {
	struct commit commit;
	uint32_t number;
	uint8_t *image; /* of the whole segment */
	uint64_t size;
	struct key *owners; /* the chunks that its frames were written for */
	size_t owner_count, owner_capacity;
	struct chunk before, after;
	uint64_t inflated; /* the frame in `raw` */
	uint8_t raw[FRAME_BYTES];
};

static int compare_keys(const void *a, const void *b)
{
	return key_compare(*(const struct key *)a, *(const struct key *)b);
}

static void add_owner(struct relocation *relocation, struct key owner)
{
	if (relocation->owner_count == relocation->owner_capacity) {
		relocation->owner_capacity = MAX(1024, 2 * relocation->owner_capacity);
		relocation->owners =
			must_realloc(relocation->owners, relocation->owner_capacity * sizeof owner);
	}
	relocation->owners[relocation->owner_count++] = owner;
}

/* Steps a byte at a time through padding and damage, until a frame proves itself again. */
static void find_owners(struct relocation *relocation)
{
	const struct decoder *decoder = relocation->commit.store->decoder;
	for (uint64_t at = SEGMENT_HEADER_BYTES; at + FRAME_HEADER_BYTES < relocation->size;) {
		const uint8_t *stored = relocation->image + at;
		struct frame_header header;
		if (frame_header_decode(stored, &header) &&
		    header.stored_length <= relocation->size - at &&
		    frame_is_intact(decoder,
				    &(struct frame_ref){.id = header.id,
							.stored_length = header.stored_length,
							.raw_length = header.raw_length},
				    stored)) {
			add_owner(relocation, chunk_key(header.ino, header.chunk));
			at += header.stored_length;
		} else {
			at++;
		}
	}
	if (relocation->owner_count)
		qsort(relocation->owners, relocation->owner_count, sizeof(struct key),
		      compare_keys);
}

/* A frame that is wholly live moves as it is and keeps its id, and so its place in the caches. */
static int move_extent(struct relocation *relocation, struct key owner, struct extent *extent)
{
	struct store *store = relocation->commit.store;
	struct frame_ref *frame = &extent->frame;
	if ((uint64_t)frame->offset + frame->stored_length > relocation->size)
		return 0;
	const uint8_t *stored = relocation->image + frame->offset;
	if (extent->end - extent->start == frame->raw_length)
		return frame_is_intact(store->decoder, frame, stored)
			       ? commit_move_frame(&relocation->commit, stored, frame)
			       : 0;
	if (relocation->inflated != frame->id) {
		relocation->inflated = FRAME_LOST;
		if (frame_decode(store->decoder, frame, stored, relocation->raw))
			return 0;
		relocation->inflated = frame->id;
	}
	encoder_set_effort(store->encoder, pressure_effort(store, false));
	struct cache_residence was = cache_locate(store->cache, frame);
	unsigned pages = page_mask(extent->skip, extent->skip + (extent->end - extent->start));
	unsigned flags = was.pinned & pages		? CACHE_WRITTEN | CACHE_PIN
			 : (was.dram | was.nvm) & pages ? CACHE_WRITTEN
							: 0;
	return commit_add_frame(&relocation->commit, owner, relocation->raw + extent->skip, flags,
				extent);
}

static int move_chunk(struct relocation *relocation, struct key owner)
{
	struct commit *commit = &relocation->commit;
	struct chunk *after = &relocation->after;
	int result = db_get_chunk(commit->snapshot, owner.ino, owner.index, &relocation->before);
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
		db_batch_put_chunk(commit->batch, owner.ino, owner.index, after);
	}
	return result;
}

static void read_ahead(struct store *store, uint32_t number)
{
	struct segment_usage usage;
	bool is_growing = appender_is_open(&store->appender) && store->appender.number == number;
	if (number && !is_growing && !db_get_usage(store->view->snapshot, number, &usage) &&
	    usage.live)
		images_expect(&store->images, number, usage.size);
}

static int move_all(struct store *store, uint32_t number, uint64_t size, uint32_t next,
		    struct error *error)
{
	struct relocation *relocation = must_calloc(1, sizeof *relocation);
	relocation->number = number;
	relocation->size = size;
	commit_begin(&relocation->commit, store, error);
	struct segment_image image;
	int result = images_take(&store->images, number, size, &image);
	relocation->image = image.buffer.bytes;
	if (result) {
		error_format_errno(error, result, "cannot read segment %u", number);
	} else {
		read_ahead(store, next);
		find_owners(relocation);
	}
	for (size_t i = 0; i < relocation->owner_count && !result; i++)
		if (i == 0 || key_compare(relocation->owners[i - 1], relocation->owners[i]) != 0)
			result = move_chunk(relocation, relocation->owners[i]);
	result = commit_end(&relocation->commit, result);

	chunk_free(&relocation->before);
	chunk_free(&relocation->after);
	free(relocation->owners);
	images_give(&store->images, &image);
	free(relocation);
	return result;
}

int relocate_segment(struct store *store, uint32_t number, uint32_t next, bool *emptied,
		     struct error *error)
{
	struct segment_usage usage;
	if (db_get_usage(store->view->snapshot, number, &usage))
		return 0;
	if (store->appender.number == number)
		appender_close(&store->appender);
	int result = usage.live ? move_all(store, number, usage.size, next, error) : 0;
	if (result || db_get_usage(store->view->snapshot, number, &usage))
		return result;
	*emptied = usage.live == 0;
	if (*emptied)
		numbers_add(&store->emptied, number);
	if (*emptied || usage.unreadable)
		return 0;

	/* What cannot be read now may be read later, or restored from a backup. */
	store_report(store, LOG_ERR,
		     "segment %u holds damaged data and stays; nvtier-ctl scrub names the files",
		     number);
	struct commit commit;
	commit_begin(&commit, store, error);
	usage.unreadable = true;
	db_batch_put_usage(commit.batch, number, &usage);
	return commit_end(&commit, 0);
}
