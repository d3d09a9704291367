#include "tiers/backing/roll.h"

#include <uthash.h>

#include "meta/util/checksum.h"
#include "meta/util/numbers.h"
#include "tiers/backing/image.h"

enum { MOST_FRAMES = 4 << 20 };

struct entry_of_roll {
	uint32_t segment;
	struct numbers frames; /* their fingerprints, sorted */
	UT_hash_handle hh;
};

struct roll {
	struct decoder *decoder;
	struct images images;
	struct entry_of_roll *entries; /* in the order of their reading */
	struct entry_of_roll *oldest;  /* that still has its frames */
	uint64_t frame_count;
	struct segment_image image;
	struct numbers *found;
	uint8_t raw[FRAME_BYTES];
};

struct roll *roll_create(struct backing *backing, struct decoder *decoder)
{
	struct roll *roll = must_calloc(1, sizeof *roll);
	roll->decoder = decoder;
	images_init(&roll->images, backing, false);
	return roll;
}

void roll_destroy(struct roll *roll)
{
	if (!roll)
		return;
	struct entry_of_roll *entry = roll->entries;
	HASH_CLEAR(hh, roll->entries);
	for (struct entry_of_roll *next; entry; entry = next) {
		next = entry->hh.next;
		numbers_free(&entry->frames);
		free(entry);
	}
	images_destroy(&roll->images);
	free(roll);
}

static uint64_t fingerprint(const struct frame_ref *frame)
{
	return checksum_pair(frame->id, (uint64_t)frame->offset << 32 |
						(uint64_t)frame->stored_length << 16 |
						frame->raw_length);
}

static void note_frame(void *context, UNUSED const struct frame_header *header,
		       const struct frame_ref *frame)
{
	struct roll *roll = context;
	if (frame_decode(roll->decoder, frame, roll->image.buffer.bytes + frame->offset,
			 roll->raw) == 0)
		numbers_add(roll->found, fingerprint(frame));
}

static void read_segment(struct roll *roll, struct entry_of_roll *entry)
{
	struct backing *backing = roll->images.backing;
	uint64_t size;
	uint64_t patience = backing_set_patience(BRIEF_PATIENCE);
	int result = backing->ops->size(backing, segment_object(entry->segment), &size);
	backing_set_patience(patience);
	if (result || !size || size > GIB)
		return;
	roll->found = &entry->frames;
	if (images_take(&roll->images, entry->segment, size, &roll->image) == 0)
		image_each_frame(&roll->image, roll->decoder, note_frame, roll);
	images_give(&roll->images, &roll->image);
	numbers_sort(&entry->frames);
	roll->frame_count += entry->frames.count;
}

bool roll_has(struct roll *roll, const struct frame_ref *frame)
{
	struct entry_of_roll *entry;
	HASH_FIND(hh, roll->entries, &frame->segment, sizeof frame->segment, entry);
	if (!entry) {
		entry = must_calloc(1, sizeof *entry);
		entry->segment = frame->segment;
		HASH_ADD(hh, roll->entries, segment, sizeof entry->segment, entry);
		read_segment(roll, entry);
		roll->oldest = roll->oldest ? roll->oldest : entry;
		for (; roll->frame_count > MOST_FRAMES && roll->oldest != entry;
		     roll->oldest = roll->oldest->hh.next) {
			roll->frame_count -= roll->oldest->frames.count;
			numbers_free(&roll->oldest->frames);
		}
	}
	return numbers_contain(&entry->frames, fingerprint(frame));
}
