#include "fs/check/verify.h"

#include <stdlib.h>

#include "fs/ops/data.h"
#include "fs/ops/node.h"

/* A checkpoint waits for the end of a slice. */
#define SLICE_BYTES (4 * MIB)
#define SLICE_NS (200 * MILLISECOND)
enum { SLICE_RECORDS = 4096, SLICE_SEGMENTS = 64, SLICE_ENDED = 1 };

struct stretch {
	uint64_t offset, length;
	uint32_t segment; /* 0 for bytes that are marked as lost */
};

struct verification {
	struct fs *fs;
	struct scrubber *scrubber;
	struct check *check;
	struct findings *findings;
	bool may_write;
	bool has_rebuilt, is_incomplete; /* the database */
	struct key next;
	uint64_t slice_bytes, slice_records, slice_end_ns;
	struct chunk chunk;
	struct segment_usage usage;
	struct stretch damaged[CHUNK_BYTES]; /* of the chunk that ended the slice */
	size_t damaged_count;
	uint32_t bad_segment; /* whose header ended the slice; 0 for none */
	int header_result;

	/* The file whose losses are being added up. */
	uint64_t ino, first_lost, lost_bytes, restored_bytes;
	uint32_t first_segment; /* of those; 0 for none */
};

static int verify_chunk(struct verification *state, struct key key)
{
	for (uint32_t i = 0; i < state->chunk.count; i++) {
		const struct extent *extent = &state->chunk.extents[i];
		if (!scrubber_frame_is_good(state->scrubber, &extent->frame))
			state->damaged[state->damaged_count++] = (struct stretch){
				key.index * CHUNK_BYTES + extent->start,
				extent->end - extent->start,
				extent->frame.id == FRAME_LOST ? 0 : extent->frame.segment};
	}
	state->slice_bytes += chunk_data_bytes(&state->chunk);
	return state->damaged_count ? SLICE_ENDED : 0;
}

/* One that is missing or cannot be read is reported under the files that it held. */
static int verify_header(struct verification *state, uint32_t segment)
{
	state->slice_records += SLICE_RECORDS / SLICE_SEGMENTS;
	state->header_result = scrubber_check_header(state->scrubber, segment);
	state->bad_segment = state->header_result ? segment : 0;
	return state->header_result ? SLICE_ENDED : 0;
}

static int decode_record(struct verification *state, struct key key, const uint8_t *value,
			 size_t length)
{
	union {
		struct inode inode;
		struct entry entry;
		struct xattr xattr;
		struct pages pages;
	} scratch;
	switch (key.kind) {
	case KEY_INODE:
		state->check->inodes++;
		return inode_decode(value, length, &scratch.inode);
	case KEY_ENTRY:
		return entry_decode(value, length, &scratch.entry);
	case KEY_XATTR:
		return xattr_decode(value, length, &scratch.xattr);
	case KEY_SEGMENT:
		return segment_usage_decode(value, length, &state->usage);
	case KEY_CHUNK:
		return chunk_decode(value, length, &state->chunk);
	case KEY_RESERVATION:
		return reservation_decode(key, value, length, &scratch.pages);
	default:
		return 0;
	}
}

static int verify_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct verification *state = context;
	state->next = (struct key){key.ino, key.kind, key.index + 1};
	if (decode_record(state, key, value, length))
		findings_add(state->findings, key.ino, false, "a metadata record is malformed");
	else if ((key.kind == KEY_CHUNK && verify_chunk(state, key)) ||
		 (key.kind == KEY_SEGMENT && state->usage.live &&
		  verify_header(state, (uint32_t)key.index)))
		return SLICE_ENDED;
	return ++state->slice_records >= SLICE_RECORDS || state->slice_bytes >= SLICE_BYTES ||
			       monotonic_ns() > state->slice_end_ns
		       ? SLICE_ENDED
		       : 0;
}

static void finish_file(struct verification *state)
{
	if (state->lost_bytes)
		findings_add(
			state->findings, state->ino, false,
			"%ju bytes cannot be read, the first at offset %ju%s%s; restore the file "
			"from a backup, or delete it",
			(uintmax_t)state->lost_bytes, (uintmax_t)state->first_lost,
			state->first_segment ? ", from " : "",
			state->first_segment
				? scrubber_name_segment(state->scrubber, state->first_segment)
				: "");
	if (state->restored_bytes)
		findings_add(state->findings, state->ino, true,
			     "%ju damaged bytes were written again from a cached copy",
			     (uintmax_t)state->restored_bytes);
	state->lost_bytes = state->restored_bytes = 0;
}

/* Damage to what a later operation has replaced or deleted harms nobody. */
static bool is_still_wanted(struct fs *fs, uint64_t ino, struct stretch range)
{
	struct node *node;
	int result = node_lock(fs, ino, LOCK_SHARED, &node);
	if (result)
		return result != -ESTALE;
	bool is_wanted =
		store_relies_on_backing(fs->store, ino, range.offset, range.offset + range.length);
	node_unlock(fs, node);
	return is_wanted;
}

static void settle_damage(struct verification *state)
{
	uint64_t ino = state->next.ino;
	if (state->damaged_count && ino != state->ino) {
		finish_file(state);
		state->ino = ino;
	}
	for (size_t i = 0; i < state->damaged_count; i++) {
		struct stretch range = state->damaged[i];
		if (!is_still_wanted(state->fs, ino, range))
			continue;
		if (state->may_write && range.length <= FRAME_BYTES &&
		    file_refresh(state->fs, ino, range.offset, range.length) == 0) {
			state->restored_bytes += range.length;
			continue;
		}
		if (range.segment)
			scrubber_blame(state->scrubber, range.segment);
		if (!state->lost_bytes) {
			state->first_lost = range.offset;
			state->first_segment = range.segment;
		}
		state->lost_bytes += range.length;
	}
	state->damaged_count = 0;
}

/* Frames prove themselves, so moving them out is a whole repair. */
static void settle_header(struct verification *state)
{
	struct error ignored;
	bool is_foreign = state->header_result == -EPROTONOSUPPORT;
	bool repaired = state->may_write && !is_foreign &&
			store_replace_segment(state->fs->store, state->bad_segment, &ignored) == 0;
	findings_add(state->findings, STORE_INO, repaired, "the header of segment %u %s",
		     state->bad_segment,
		     is_foreign ? "has an unknown format version" : "is damaged");
	state->bad_segment = 0;
}

/* Returns whether the scan can go on. */
static bool settle_database(struct verification *state)
{
	struct error error = {"unmount and run fsck.nvtierfs -y"};
	bool is_rebuilt = !state->has_rebuilt && store_mend_database(state->fs->store, &error) > 0;
	state->has_rebuilt = true;
	state->is_incomplete = !is_rebuilt;
	findings_add(state->findings, STORE_INO, is_rebuilt,
		     "the metadata database cannot be read beyond inode %ju; %s",
		     (uintmax_t)state->next.ino,
		     is_rebuilt ? "it is rebuilt from the backing" : error.text);
	return is_rebuilt;
}

static int verify_slice(struct verification *state, struct error *error)
{
	uint64_t total;
	state->slice_bytes = state->slice_records = 0;
	state->slice_end_ns = monotonic_ns() + SLICE_NS;
	int result = scrubber_scan(state->scrubber, state->next, verify_record, state, &total);
	settle_damage(state);
	if (state->bad_segment)
		settle_header(state);
	state->check->checked_bytes += state->slice_bytes;
	uint64_t done = state->check->checked_bytes;
	int trouble = scrubber_trouble(state->scrubber, error);
	if (trouble)
		return trouble;
	if (result < 0)
		return settle_database(state) ? SLICE_ENDED : 0;
	int cancelled = progress_step(state->check->progress, done, MAX(done, total));
	return cancelled ? error_set(error, cancelled, "the check was cancelled") : result;
}

int verify_store(struct fs *fs, bool may_write, struct check *check, struct findings *findings,
		 struct error *error)
{
	struct verification *state = must_calloc(1, sizeof *state);
	state->fs = fs;
	state->check = check;
	state->findings = findings;
	state->may_write = may_write;
	state->scrubber = scrubber_create(fs->store);
	int result;
	while ((result = verify_slice(state, error)) == SLICE_ENDED)
		;
	finish_file(state);
	if (!result && !state->is_incomplete)
		scrubber_acquit_the_rest(state->scrubber);
	chunk_free(&state->chunk);
	scrubber_destroy(state->scrubber);
	free(state);
	return result;
}
