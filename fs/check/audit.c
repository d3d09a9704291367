#include "fs/check/audit.h"

#include <errno.h>
#include <stdlib.h>

#include "fs/check/audit_names.h"
#include "fs/check/audit_segments.h"
#include "fs/check/lose_holes.h"
#include "fs/ops/xattr.h"

struct survey {
	struct audit *audit;
	struct segment_tally *segments;
	struct store_state totals;
	struct chunk chunk;
	int failure;

	/* The inode in hand. */
	uint64_t ino;
	bool has_inode, has_target;
	struct inode inode;
	uint32_t type_by_records;
	uint64_t pages, data_end, target_length;
	uint64_t reserved, filled, reserved_until;
	uint32_t flags;
};

static void remember(struct audit *audit, uint64_t ino, const struct inode *inode, bool rewritten)
{
	array_add(&audit->inodes, (struct census){.ino = ino,
						  .size = inode->size,
						  .parent = inode->device,
						  .type = inode->mode & S_IFMT,
						  .links = inode->links,
						  .is_rewritten = rewritten});
}

/* The count of pages vouches for the map: with fewer than that, some of it is lost. */
static const char *correct_file(struct survey *survey, struct inode *inode)
{
	bool is_unsure = inode->pages == PAGES_UNKNOWN;
	bool lacks_pages = inode->pages > survey->pages;
	const char *fault = NULL;
	if (inode->pages != survey->pages || inode->size < survey->data_end)
		fault = "its size or block count does not match its data";
	inode->pages = survey->pages;
	inode->size = MAX(inode->size, survey->data_end);
	uint64_t logged_size;
	if (is_unsure && repair_size_in_log(survey->audit->repair, survey->ino, &logged_size)) {
		/* The log will bring this size back, and what lies before it must not be a hole. */
		inode->size = MAX(inode->size, logged_size);
	} else if (is_unsure && inode->size % CHUNK_BYTES == 0) {
		/* It may have gone on, and a reader must not take this for its end. */
		inode->size++;
	}
	lacks_pages |=
		!(inode->flags & INODE_SPARSE) && inode->pages < howmany(inode->size, PAGE_BYTES);
	if (!lacks_pages)
		return fault;
	if (!survey->failure)
		survey->failure = lose_holes(survey->audit, survey->ino, inode, &survey->totals);
	inode->flags |= INODE_SPARSE;
	return "part of its map is lost, so its holes give errors";
}

static const char *correct_inode(struct survey *survey, struct inode *inode)
{
	const char *fault = NULL;
	if (S_ISREG(inode->mode)) {
		fault = correct_file(survey, inode);
	} else if (S_ISLNK(inode->mode) && !survey->has_target) {
		fault = "the link has lost its target, and is an empty file once repaired";
		inode->mode = S_IFREG | S_IRUSR | S_IWUSR;
		inode->size = 0;
	}
	if (inode->reserved != survey->reserved || inode->filled != survey->filled ||
	    survey->flags & ~inode->flags & INODE_RESERVES)
		fault = fault ? fault : "its count of reserved blocks is wrong";
	inode->reserved = survey->reserved;
	inode->filled = survey->filled;
	survey->totals.promised_pages += inode_promised_pages(inode);
	if (survey->flags & ~inode->flags & ~(uint32_t)INODE_RESERVES)
		fault = "it does not know of its extended attributes";
	inode->flags |= survey->flags;
	return fault;
}

static void finish_inode(struct survey *survey)
{
	struct audit *audit = survey->audit;
	struct inode *inode = &survey->inode;
	if (survey->ino == STORE_INO)
		return;
	uint32_t type = survey->ino == ROOT_INO ? S_IFDIR : survey->type_by_records;
	bool is_lost = !survey->has_inode || (type && type != (inode->mode & S_IFMT));
	if (is_lost)
		*inode = (struct inode){.mode = (type ? type : S_IFREG) | S_IRUSR | S_IWUSR |
						(type == S_IFDIR ? S_IXUSR : 0),
					.links = 1,
					.size = survey->target_length,
					.pages = !type || type == S_IFREG ? PAGES_UNKNOWN : 0,
					.device = survey->ino == ROOT_INO ? ROOT_INO
									  : PARENT_UNKNOWN};
	const char *fault = correct_inode(survey, inode);
	if (is_lost)
		fault = "its owner, mode and times are lost";
	if (fault) {
		audit_fault(audit, survey->ino, "%s", fault);
		db_batch_put_inode(audit->repair->batch, survey->ino, inode);
	}
	remember(audit, survey->ino, inode, fault != NULL);
	survey->totals.inodes++;
	survey->totals.next_ino = survey->ino + 1;
}

static void begin_inode(struct survey *survey, uint64_t ino)
{
	finish_inode(survey);
	survey->ino = ino;
	survey->has_inode = survey->has_target = false;
	survey->type_by_records = survey->flags = 0;
	survey->pages = survey->data_end = survey->target_length = 0;
	survey->reserved = survey->filled = survey->reserved_until = 0;
}

static void count_chunk(struct survey *survey, uint64_t index)
{
	const struct chunk *chunk = &survey->chunk;
	struct store_state *totals = &survey->totals;
	for (uint32_t i = 0; i < chunk->count; i++) {
		const struct frame_ref *frame = &chunk->extents[i].frame;
		if (frame->id == FRAME_LOST)
			continue;
		segments_note_extent(&survey->segments, &chunk->extents[i]);
		totals->next_frame = MAX(totals->next_frame, frame->id + 1);
	}
	totals->data_bytes += chunk_data_bytes(chunk);
	totals->lost_bytes += chunk_lost_bytes(chunk);
	totals->inline_bytes += chunk->inline_length;
	survey->pages += (uint64_t)__builtin_popcount(chunk_page_mask(chunk));
	survey->data_end =
		index * CHUNK_BYTES +
		(chunk->count ? chunk->extents[chunk->count - 1].end : chunk->inline_length);
}

/* A map that cannot be read becomes a range that gives EIO, not a hole that gives zeros. */
static void survey_chunk(struct survey *survey, struct key key, const uint8_t *value, size_t length)
{
	struct chunk *chunk = &survey->chunk;
	if (chunk_decode(value, length, chunk)) {
		uint64_t start = key.index * CHUNK_BYTES;
		uint64_t left = survey->has_inode && survey->inode.size > start
					? survey->inode.size - start
					: CHUNK_BYTES;
		audit_fault(survey->audit, key.ino,
			    "the map of its data at offset %ju is malformed", (uintmax_t)start);
		chunk_clear(chunk);
		chunk_insert(chunk, (struct extent){.end = (uint32_t)MIN(left, CHUNK_BYTES)});
		db_batch_put_chunk(survey->audit->repair->batch, key.ino, key.index, chunk);
	}
	count_chunk(survey, key.index);
}

static void survey_xattr(struct survey *survey, struct key key, const uint8_t *value, size_t length)
{
	struct xattr xattr;
	if (xattr_decode(value, length, &xattr) ||
	    xattr_key(survey->audit->fs, key.ino, xattr.name).index != key.index) {
		audit_fault(survey->audit, key.ino, "an extended attribute is malformed");
		db_batch_delete(survey->audit->repair->batch, key);
		return;
	}
	survey->flags |= INODE_XATTRS;
	survey->flags |= strcmp(xattr.name, XATTR_CAPABILITIES) == 0 ? INODE_CAPABILITIES : 0;
}

static void survey_reservation(struct survey *survey, struct key key, const uint8_t *value,
			       size_t length)
{
	struct repair *repair = survey->audit->repair;
	struct pages pages;
	if (reservation_decode(key, value, length, &pages) ||
	    pages.start < survey->reserved_until ||
	    (survey->has_inode && !S_ISREG(survey->inode.mode))) {
		audit_fault(survey->audit, key.ino, "a reservation of space is malformed");
		db_batch_delete(repair->batch, key);
		return;
	}
	survey->flags |= INODE_RESERVES;
	survey->reserved += pages.end - pages.start;
	survey->reserved_until = pages.end;
	if (!survey->failure)
		survey->failure = db_count_pages(repair->snapshot, key.ino, pages, &survey->filled);
}

static int survey_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct survey *survey = context;
	if (key.ino > ROOT_INO && survey->ino == STORE_INO)
		begin_inode(survey, ROOT_INO);
	if (key.ino != survey->ino)
		begin_inode(survey, key.ino);
	if (key.kind == KEY_INODE) {
		survey->has_inode = inode_decode(value, length, &survey->inode) == 0;
	} else if (key.kind == KEY_SYMLINK) {
		survey->type_by_records = S_IFLNK;
		survey->has_target = length > 0 && length <= FS_MAX_SYMLINK_BYTES;
		survey->target_length = length;
	} else if (key.kind == KEY_XATTR) {
		survey_xattr(survey, key, value, length);
	} else if (key.kind == KEY_ENTRY) {
		survey->type_by_records = S_IFDIR;
	} else if (key.kind == KEY_CHUNK) {
		survey->type_by_records = S_IFREG;
		survey_chunk(survey, key, value, length);
	} else if (key.kind == KEY_RESERVATION) {
		survey_reservation(survey, key, value, length);
	} else if (key.kind == KEY_SEGMENT) {
		segments_note_usage(&survey->segments, (uint32_t)key.index, value, length);
	}
	return survey->failure;
}

/* On a full disk an inode's records can go before its deletion is checkpointed, and counted. */
static void count_doomed(void *context, uint64_t ino)
{
	struct survey *survey = context;
	survey->totals.inodes += !census_of(survey->audit, ino);
}

/* The log alone would bring the file back as one hole. The next audit fills this in. */
static void replace_if_lost(void *context, uint64_t ino)
{
	struct audit *audit = context;
	if (census_of(audit, ino))
		return;
	audit_fault(audit, ino, "all but its latest changes are lost");
	db_batch_put_inode(audit->repair->batch, ino,
			   &(struct inode){.mode = S_IFREG | S_IRUSR | S_IWUSR,
					   .links = 1,
					   .pages = PAGES_UNKNOWN});
}

static void check_totals(struct survey *survey)
{
	struct audit *audit = survey->audit;
	repair_each_deleted_in_log(audit->repair, count_doomed, survey);
	struct store_state *state = audit->repair->state;
	const struct store_state *totals = &survey->totals;
	state->lost_bytes = totals->lost_bytes;
	if (state->inodes == totals->inodes && state->data_bytes == totals->data_bytes &&
	    state->inline_bytes == totals->inline_bytes &&
	    state->live_bytes == totals->live_bytes &&
	    state->promised_pages == totals->promised_pages &&
	    state->segment_bytes == totals->segment_bytes && state->next_ino >= totals->next_ino &&
	    state->next_segment >= totals->next_segment && state->next_frame >= totals->next_frame)
		return;
	audit_fault(audit, STORE_INO, "the store's totals do not match its records");
	state->inodes = totals->inodes;
	state->data_bytes = totals->data_bytes;
	state->inline_bytes = totals->inline_bytes;
	state->live_bytes = totals->live_bytes;
	state->promised_pages = totals->promised_pages;
	state->segment_bytes = totals->segment_bytes;
	state->next_ino = MAX(state->next_ino, totals->next_ino);
	state->next_segment = MAX(state->next_segment, totals->next_segment);
	audit->fs->next_ino = MAX(audit->fs->next_ino, state->next_ino);
	state->next_frame = MAX(state->next_frame, totals->next_frame);
}

static int audit_records(struct audit *audit)
{
	struct survey survey = {.audit = audit};
	int result = db_scan(audit->repair->snapshot, FIRST_KEY, LAST_KEY, survey_record, &survey);
	if (!result && survey.ino == STORE_INO)
		begin_inode(&survey, ROOT_INO);
	if (!result)
		finish_inode(&survey);
	result = result ? result : survey.failure;
	segments_conclude(survey.segments, result ? NULL : audit, &survey.totals);
	if (!result)
		check_totals(&survey);
	chunk_free(&survey.chunk);
	return result;
}

int audit_store(struct fs *fs, bool repair, struct findings *findings, struct error *error)
{
	size_t known = findings->count;
	struct audit audit = {
		.fs = fs, .findings = findings, .repair = store_repair_begin(fs->store, error)};
	if (!audit.repair)
		return -EIO;
	int result = audit_records(&audit);
	if (!result) {
		repair_each_changed_in_log(audit.repair, replace_if_lost, &audit);
		result = audit_names(&audit);
	}
	bool has_faults = findings->count > known;
	bool has_ended = audit.repair->state->needs_repair && !has_faults;
	audit.repair->state->needs_repair &= !has_ended;
	result = store_repair_end(audit.repair, result, repair && (has_faults || has_ended));
	array_free(&audit.inodes);
	return result;
}
