/* Verifies frames and headers as the backing has them. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/backing/roll.h"
#include "tiers/backing/segment.h"
#include "tiers/store/private.h"

enum { WINDOW_BYTES = 256 * 1024 };

struct scrubber {
	const struct store *store;
	/* Neighbours in a file are mostly neighbours in a segment. */
	uint32_t window_segment;
	uint64_t window_start, window_end;
	uint8_t *window;
	struct damage_marks suspects; /* known before the scan */
	struct numbers blamed;
	struct roll *roll; /* only with a bucket */
	bool is_cut_off;
	uint8_t raw[FRAME_BYTES];
	char name[OBJECT_PATH_BYTES];
};

struct scrubber *scrubber_create(struct store *store)
{
	struct scrubber *scrubber = must_calloc(1, sizeof *scrubber);
	scrubber->store = store;
	scrubber->window = must_alloc_aligned(PAGE_BYTES, WINDOW_BYTES);
	scrubber->suspects = damage_list(store->damage);
	scrubber->roll = store->env.bucket ? roll_create(store->backing, store->decoder) : NULL;
	return scrubber;
}

void scrubber_destroy(struct scrubber *scrubber)
{
	array_free(&scrubber->suspects);
	numbers_free(&scrubber->blamed);
	roll_destroy(scrubber->roll);
	free(scrubber->window);
	free(scrubber);
}

int scrubber_scan(struct scrubber *scrubber, struct key first, record_visitor *visit, void *context,
		  uint64_t *data_bytes)
{
	struct view *view = view_acquire(scrubber->store->views);
	*data_bytes = view->state.data_bytes;
	scrubber->window_end = scrubber->window_start;
	int result = db_scan(view->snapshot, first, LAST_KEY, visit, context);
	view_release(view);
	return result;
}

static int read_window(struct scrubber *scrubber, uint32_t segment, uint64_t start, size_t length)
{
	int result = scrubber->is_cut_off ? -EHOSTUNREACH
					  : backing_read(scrubber->store->backing, segment, start,
							 scrubber->window, length);
	scrubber->is_cut_off = backing_is_out_of_reach(result);
	return result;
}

int scrubber_trouble(const struct scrubber *scrubber, struct error *error)
{
	return scrubber->is_cut_off
		       ? error_set(error, -EHOSTUNREACH,
				   "the check is not complete, because %s cannot be read now",
				   home_backing_name(&scrubber->store->home))
		       : 0;
}

const char *scrubber_name_segment(struct scrubber *scrubber, uint32_t segment)
{
	struct backing *backing = scrubber->store->backing;
	backing->ops->name(backing, segment_object(segment), scrubber->name);
	return scrubber->name;
}

bool scrubber_frame_is_good(struct scrubber *scrubber, const struct frame_ref *frame)
{
	const struct store *store = scrubber->store;
	if (frame->id == FRAME_LOST)
		return false;
	if (scrubber->is_cut_off || (scrubber->roll && roll_has(scrubber->roll, frame)))
		return true;
	uint64_t end = (uint64_t)frame->offset + frame->stored_length;
	if (frame->segment != scrubber->window_segment || frame->offset < scrubber->window_start ||
	    end > scrubber->window_end) {
		bool continues = frame->segment == scrubber->window_segment &&
				 frame->offset >= scrubber->window_start &&
				 frame->offset <= scrubber->window_end;
		uint64_t start = align_down(frame->offset, PAGE_BYTES);
		uint64_t least = align_up(end, PAGE_BYTES) - start;
		uint64_t length = continues ? WINDOW_BYTES : least;
		int result = read_window(scrubber, frame->segment, start, length);
		if (result && length > least)
			result = read_window(scrubber, frame->segment, start, length = least);
		scrubber->window_segment = frame->segment;
		scrubber->window_start = start;
		scrubber->window_end = result ? start : start + length;
		if (result)
			return scrubber->is_cut_off;
	}
	return frame_decode(store->decoder, frame,
			    scrubber->window + (frame->offset - scrubber->window_start),
			    scrubber->raw) == 0;
}

void scrubber_blame(struct scrubber *scrubber, uint32_t segment)
{
	const struct store *store = scrubber->store;
	struct numbers *blamed = &scrubber->blamed;
	uint64_t size;
	if (blamed->count && blamed->items[blamed->count - 1] == segment)
		return;
	numbers_add(blamed, segment);
	damage_note(store->damage, segment,
		    store->backing->ops->size(store->backing, segment_object(segment), &size) ==
			    -ENOENT);
	background_hurry(store->background);
}

void scrubber_acquit_the_rest(struct scrubber *scrubber)
{
	const struct store *store = scrubber->store;
	numbers_sort(&scrubber->blamed);
	for (size_t i = 0; i < scrubber->suspects.count; i++) {
		uint32_t segment = scrubber->suspects.items[i].segment;
		if (!numbers_contain(&scrubber->blamed, segment))
			damage_set(store->damage, (struct damage_mark){.segment = segment});
	}
	background_hurry(store->background);
}

int scrubber_check_header(struct scrubber *scrubber, uint32_t segment)
{
	const struct store *store = scrubber->store;
	scrubber->window_end = scrubber->window_start;
	if (read_window(scrubber, segment, 0, PAGE_BYTES))
		return 0;
	uint64_t sequence;
	return segment_header_check(scrubber->window, PAGE_BYTES, store->env.salt, segment,
				    &sequence);
}
