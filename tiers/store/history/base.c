#include "tiers/store/history/base.h"

#include <errno.h>

#include "meta/tally.h"
#include "tiers/backing/block.h"

enum { STEP_ENDED = 1 };

struct base_writer {
	struct backing *backing;
	struct block_writer *blocks;
	struct db_snapshot *snapshot;
	struct store_state state;
	bool must_agree, is_begun, is_finished;
	struct key next;
	struct tally tally;
	struct db_batch records; /* of the block in hand */
	struct block block;
	uint64_t step_bytes; /* left */
	int write_result;
};

static struct object object_of(const struct base_writer *writer)
{
	return (struct object){OBJECT_BASE, writer->state.sequence};
}

struct base_writer *base_writer_create(struct backing *backing, uint64_t salt, struct db *db,
				       const struct store_state *state, bool must_agree)
{
	struct base_writer *writer = must_calloc(1, sizeof *writer);
	writer->backing = backing;
	writer->blocks = block_writer_create(backing, salt);
	writer->snapshot = db_snapshot_take(db);
	writer->state = *state;
	writer->state.history_is_damaged = false;
	writer->must_agree = must_agree;
	writer->next = store_key(KEY_STATE, 1);
	writer->block = (struct block){
		.role = BLOCK_BASE, .sequence = state->sequence, .lineage = state->lineage};
	return writer;
}

void base_writer_destroy(struct base_writer *writer)
{
	if (!writer)
		return;
	block_writer_destroy(writer->blocks);
	if (writer->is_begun && !writer->is_finished)
		writer->backing->ops->remove(writer->backing, object_of(writer));
	db_snapshot_release(writer->snapshot);
	chunk_free(&writer->tally.chunk);
	db_batch_free(&writer->records);
	free(writer);
}

uint64_t base_writer_size(const struct base_writer *writer)
{
	return block_writer_size(writer->blocks);
}

static int end_block(struct base_writer *writer)
{
	struct block *block = &writer->block;
	block->bytes = writer->records.items;
	block->length = writer->records.count;
	int result = block->count ? block_writer_add(writer->blocks, block) : 0;
	block->first += block->count;
	block->count = 0;
	writer->records.count = 0;
	return result;
}

static int take_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct base_writer *writer = context;
	tally_record(&writer->tally, key, value, length);
	db_batch_put(&writer->records, key, value, length);
	writer->block.count++;
	writer->next = (struct key){key.ino, key.kind, key.index + 1};
	writer->step_bytes -= MIN(writer->step_bytes, KEY_BYTES + length);
	if (writer->records.count >= FULL_BLOCK)
		writer->write_result = end_block(writer);
	return writer->write_result || !writer->step_bytes ? STEP_ENDED : 0;
}

static int finish(struct base_writer *writer)
{
	int result = end_block(writer);
	if (!result)
		result = block_writer_sync(writer->blocks);
	db_batch_put_state(&writer->records, &writer->state);
	writer->block.role = BLOCK_BASE_END;
	writer->block.count = 1;
	if (!result)
		result = end_block(writer);
	if (!result)
		result = block_writer_sync(writer->blocks);
	writer->is_finished = result == 0;
	return result;
}

int base_writer_step(struct base_writer *writer, uint64_t bytes, struct error *error)
{
	if (!writer->is_begun)
		writer->write_result = block_writer_open(writer->blocks, object_of(writer));
	writer->is_begun = true;
	writer->step_bytes = bytes;
	int result = writer->write_result ? 0
					  : db_scan(writer->snapshot, writer->next, LAST_KEY,
						    take_record, writer);
	if (result < 0)
		return error_errno(error, result, "cannot read the metadata database");
	if (!result && !writer->write_result) {
		if (!tally_agrees(&writer->tally, &writer->state) && writer->must_agree)
			return error_set(
				error, -EUCLEAN,
				"the records in the metadata database do not match its totals");
		writer->write_result = finish(writer);
	}
	if (writer->write_result)
		return error_errno(error,
				   writer->write_result == -EUCLEAN ? -EIO : writer->write_result,
				   "cannot write the metadata in %s", writer->backing->location);
	return result;
}

int base_write(struct backing *backing, uint64_t salt, struct db *db,
	       const struct store_state *state, struct error *error)
{
	struct base_writer *writer = base_writer_create(backing, salt, db, state, false);
	int result = base_writer_step(writer, UINT64_MAX, error);
	base_writer_destroy(writer);
	return result;
}
