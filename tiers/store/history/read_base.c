#include "tiers/store/history/walk_private.h"

uint64_t history_measure(const struct history_source *source, enum object_kind kind, uint64_t first)
{
	const struct numbers *numbers = &source->catalog->of[kind];
	uint64_t bytes = 0;
	for (size_t i = 0; i < numbers->count; i++) {
		uint64_t size;
		if (numbers->items[i] >= first &&
		    source->backing->ops->size(
			    source->backing, (struct object){kind, numbers->items[i]}, &size) == 0)
			bytes += size;
	}
	return bytes;
}

/* Its last block is written only when all before it is durable. Returns 1 if it has one. */
static int read_end(const struct history_source *source, uint64_t number, struct store_state *state,
		    bool *is_worn)
{
	struct block_reader *reader;
	struct block block;
	struct change change;
	int result = block_reader_open(source->backing, source->salt,
				       (struct object){OBJECT_BASE, number}, &reader);
	if (result)
		return result;
	uint64_t size = block_reader_size(reader);
	block_reader_seek(reader, size - MIN(size, SHORTEST_BLOCK));
	while ((result = block_reader_next(reader, &block)) > 0 && block.role != BLOCK_BASE_END)
		;
	if (result > 0) {
		struct reader in = reader_of(block.bytes, block.length);
		*is_worn = block.is_worn;
		result = block.sequence == number && change_take(&in, &change) &&
			 store_state_decode(change.value, change.length, state) == 0;
	}
	block_reader_close(reader);
	return result;
}

int history_find_base(const struct history_source *source, struct store_state *state,
		      struct error *error)
{
	const struct numbers *bases = &source->catalog->of[OBJECT_BASE];
	*state = (struct store_state){0};
	/* An end that is not whole may be torn, and then the base before it is still there. */
	bool is_worn = true;
	for (size_t i = bases->count;
	     is_worn && i-- > 0 && bases->items[i] >= state->kept_before;) {
		struct store_state found;
		int result = read_end(source, bases->items[i], &found, &is_worn);
		if (result < 0)
			return walk_failure(source, result, error);
		if (result)
			*state = found;
		is_worn |= !result;
	}
	return 0;
}

static void note_lack(struct history_walk *walk, struct key first, struct key last)
{
	walk->is_worn = walk->is_lossy = true;
	if (walk->visitor.lack)
		walk->visitor.lack(walk->visitor.context, (struct key_range){first, last});
}

struct base_reading {
	uint64_t count; /* of the records so far, lost or not */
	struct key last;
	bool has_ended;
};

static int read_block(struct history_walk *walk, const struct block *block,
		      struct base_reading *reading)
{
	struct reader in = reader_of(block->bytes, block->length);
	struct change change;
	int result = 0;
	reading->has_ended = block->role == BLOCK_BASE_END;
	walk->is_worn |= block->is_worn;
	for (bool follows = block->first == reading->count; !result && change_take(&in, &change);
	     follows = true) {
		if (!follows)
			note_lack(walk, reading->last, reading->has_ended ? LAST_KEY : change.key);
		reading->last = change.key;
		result = walk_tell(walk, &change);
	}
	reading->count = block->first + block->count;
	return result;
}

int history_read_base(struct history_walk *walk, uint64_t number, struct error *error)
{
	const struct history_source *source = &walk->source;
	struct base_reading reading = {.last = FIRST_KEY};
	struct block_reader *reader = NULL;
	struct block block;
	error->text[0] = 0;
	walk->state = (struct store_state){.sequence = number};
	walk->newest = MAX(walk->newest, number);
	int result = block_reader_open(source->backing, source->salt,
				       (struct object){OBJECT_BASE, number}, &reader);
	result = result == -ENOENT ? 0 : result;
	while (reader && !reading.has_ended && (result = block_reader_next(reader, &block)) > 0) {
		result = block.sequence == number ? read_block(walk, &block, &reading) : 0;
		if (!result)
			result = walk_pause(walk, block_reader_offset(reader));
		if (result)
			break;
	}
	if (reader) {
		walk->done_bytes += block_reader_size(reader);
		block_reader_close(reader);
	}
	if (!result && !reading.has_ended)
		note_lack(walk, reading.last, LAST_KEY);
	return result && !error->text[0] ? walk_failure(source, result, error) : result;
}
