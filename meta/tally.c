#include "meta/tally.h"

static int tally_inode(struct tally *tally, const uint8_t *value, size_t length)
{
	struct inode inode;
	int result = inode_decode(value, length, &inode);
	tally->inodes++;
	tally->directory_sizes += !result && S_ISDIR(inode.mode) ? inode.size : 0;
	return result;
}

static int tally_chunk(struct tally *tally, const uint8_t *value, size_t length)
{
	struct chunk *chunk = &tally->chunk;
	int result = chunk_decode(value, length, chunk);
	tally->data_bytes += chunk_data_bytes(chunk);
	tally->inline_bytes += chunk->inline_length;
	for (uint32_t i = 0; i < chunk->count; i++)
		tally->live_bytes += extent_live_bytes(&chunk->extents[i]);
	return result;
}

static int tally_segment(struct tally *tally, const uint8_t *value, size_t length)
{
	struct segment_usage usage;
	int result = segment_usage_decode(value, length, &usage);
	tally->segment_bytes += usage.size;
	tally->segment_live_bytes += usage.live;
	return result;
}

int tally_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct tally *tally = context;
	int result = 0;
	if (key.kind == KEY_INODE)
		result = tally_inode(tally, value, length);
	else if (key.kind == KEY_CHUNK)
		result = tally_chunk(tally, value, length);
	else if (key.kind == KEY_SEGMENT)
		result = tally_segment(tally, value, length);
	tally->entries += key.kind == KEY_ENTRY;
	tally->malformed += result != 0;
	return 0;
}

bool tally_agrees(struct tally *tally, const struct store_state *state)
{
	chunk_free(&tally->chunk);
	/* Format 1 did not say when it had dropped inodes early. */
	bool may_lack_inodes = state->dropped_early || (!state->sequence && !state->clean);
	return !tally->malformed && tally->entries == tally->directory_sizes &&
	       (may_lack_inodes ? tally->inodes <= state->inodes
				: tally->inodes == state->inodes) &&
	       tally->data_bytes == state->data_bytes &&
	       tally->inline_bytes == state->inline_bytes &&
	       tally->live_bytes == state->live_bytes &&
	       tally->segment_live_bytes == state->live_bytes &&
	       tally->segment_bytes == state->segment_bytes;
}

int db_vouch(struct db *db, const struct store_state *state, bool *agrees)
{
	struct tally tally = {0};
	struct db_snapshot *snapshot = db_snapshot_take(db);
	int result = db_scan(snapshot, FIRST_KEY, LAST_KEY, tally_record, &tally);
	db_snapshot_release(snapshot);
	*agrees = tally_agrees(&tally, state) && !result;
	return result;
}
