/*
 * A commit is synced before the next begins, so only the last in a file can be torn. Any other that
 * is not whole is damaged. A commit that a later file begins with, or before, never happened.
 */
#include "tiers/store/history/walk_private.h"

struct run {
	uint64_t first, count;
};

/* The changes of one commit, or their keys, as far as they were found. */
struct told {
	struct db_batch changes;
	ARRAY_OF(struct run) runs;
	uint64_t count;
};

struct assembly {
	uint64_t sequence, lineage; /* sequence 0: none */
	uint64_t total, end_offset;
	bool is_worn;
	struct told changes, keys;
};

struct reading {
	struct history_walk *walk;
	uint64_t own; /* the commit that the walk began at */
	struct assembly commit;
	uint64_t whole_end; /* where the last commit that counted ends, in the file in hand */
};

struct told_cursor {
	const struct told *told;
	struct reader in;
	size_t run;
};

static void told_add(struct told *told, const struct block *block)
{
	const struct run *last = told->runs.count ? &told->runs.items[told->runs.count - 1] : NULL;
	if (!block->count || (last && block->first < last->first + last->count))
		return;
	array_reserve(&told->changes, told->changes.count + block->length);
	memcpy(told->changes.items + told->changes.count, block->bytes, block->length);
	told->changes.count += block->length;
	array_add(&told->runs, (struct run){block->first, block->count});
	told->count += block->count;
}

static void told_free(struct told *told)
{
	db_batch_free(&told->changes);
	array_free(&told->runs);
}

/* Call it for every index in turn. */
static bool told_take(struct told_cursor *cursor, uint64_t index, struct change *change)
{
	if (cursor->run == cursor->told->runs.count)
		return false;
	const struct run *run = &cursor->told->runs.items[cursor->run];
	if (index < run->first)
		return false;
	cursor->run += index + 1 == run->first + run->count;
	return change_take(&cursor->in, change);
}

/* With no `walk`, only finds out whether every change is there or at least named. */
static int replay(const struct assembly *commit, struct history_walk *walk)
{
	struct told_cursor changes = {&commit->changes, db_batch_reader(&commit->changes.changes),
				      0};
	struct told_cursor keys = {&commit->keys, db_batch_reader(&commit->keys.changes), 0};
	int result = 0;
	for (uint64_t i = 0; i < commit->total && !result; i++) {
		struct change change;
		struct change key;
		bool has_key = told_take(&keys, i, &key);
		if (!told_take(&changes, i, &change)) {
			if (!has_key)
				return -ENODATA;
			change = key;
		}
		if (walk) {
			walk->is_lossy |= change.type == CHANGE_UNTOLD;
			result = walk_tell(walk, &change);
		}
	}
	return result;
}

static bool is_over(const struct history_walk *walk)
{
	return walk->is_cut_short || (walk->last && walk->state.sequence >= walk->last);
}

/* `happened` says that something after it shows it to be a commit. */
static int conclude(struct reading *reading, bool happened)
{
	struct history_walk *walk = reading->walk;
	const struct assembly *commit = &reading->commit;
	bool has_changes = commit->changes.count == commit->total;
	bool is_perfect = has_changes && !commit->is_worn &&
			  (commit->keys.count == commit->total || commit->total == 1);
	happened |= commit->sequence <= MAX(walk->source.vouched, walk->last);
	if (commit->sequence == reading->own) {
		walk->own_lineage = commit->lineage;
		walk->own_is_whole = is_perfect;
		reading->whole_end = has_changes ? commit->end_offset : UINT64_MAX;
	}
	if (commit->sequence <= walk->state.sequence || is_over(walk))
		return 0;
	bool follows = commit->sequence == walk->state.sequence + 1;
	bool may_be_torn = follows && !happened;
	if (may_be_torn &&
	    (walk->is_strict && commit->sequence == reading->own + 1 ? !is_perfect : !has_changes))
		return 0;
	if (!follows || (!has_changes && replay(commit, NULL))) {
		walk->is_cut_short = walk->is_worn = true;
		return 0;
	}
	walk->is_worn |= !is_perfect;
	reading->whole_end = commit->end_offset;
	int result = replay(commit, walk);
	if (!result && walk->state.sequence != commit->sequence)
		result = -EUCLEAN;
	return result ? result : walk_pause(walk, commit->end_offset);
}

static int finish_commit(struct reading *reading, bool happened)
{
	struct assembly *commit = &reading->commit;
	int result = commit->sequence ? conclude(reading, happened) : 0;
	told_free(&commit->changes);
	told_free(&commit->keys);
	*commit = (struct assembly){0};
	return result;
}

static int take_block(struct reading *reading, const struct block *block, uint64_t end_offset)
{
	struct assembly *commit = &reading->commit;
	int result = 0;
	if (block->sequence != commit->sequence || block->lineage != commit->lineage) {
		result = finish_commit(reading, block->sequence > commit->sequence);
		*commit = (struct assembly){.sequence = block->sequence,
					    .lineage = block->lineage,
					    .total = block->total};
	}
	commit->is_worn |= block->is_worn;
	commit->end_offset = end_offset;
	if (block->sequence >= reading->own && block->first + block->count <= commit->total)
		told_add(block->role == BLOCK_KEYS ? &commit->keys : &commit->changes, block);
	return result;
}

/* `next` is the number of the file after it, or UINT64_MAX. */
static int read_file(struct reading *reading, uint64_t number, uint64_t next)
{
	struct history_walk *walk = reading->walk;
	struct block_reader *reader;
	struct block block;
	int result = block_reader_open(walk->source.backing, walk->source.salt,
				       (struct object){OBJECT_CHANGES, number}, &reader);
	if (result)
		return result;
	if (number == walk->state.changes_file)
		block_reader_seek(reader, walk->state.changes_offset);
	reading->whole_end = number > walk->state.sequence ? 0 : UINT64_MAX;
	while ((result = block_reader_next(reader, &block)) > 0) {
		walk->newest = MAX(walk->newest, block.sequence);
		result = block.sequence < next
				 ? take_block(reading, &block, block_reader_offset(reader))
				 : 0;
		if (result || (walk->last && is_over(walk)))
			break;
	}
	int ending = finish_commit(reading, next != UINT64_MAX);
	/* What the device would not give may be commits, and may be there the next time. */
	if (!is_over(walk) && next == UINT64_MAX &&
	    block_reader_was_refused(reader, reading->whole_end))
		walk->is_cut_short = walk->is_worn = true;
	walk->done_bytes += block_reader_size(reader);
	block_reader_close(reader);
	return result ? result : ending;
}

int history_read_changes(struct history_walk *walk, struct error *error)
{
	const struct numbers *files = &walk->source.catalog->of[OBJECT_CHANGES];
	struct reading reading = {.walk = walk, .own = walk->state.sequence};
	uint64_t known = MAX(walk->source.vouched, walk->last);
	int result = 0;
	error->text[0] = 0;
	for (size_t i = 0; i < files->count && !result && !(walk->last && is_over(walk)); i++) {
		uint64_t next = i + 1 < files->count ? files->items[i + 1] : UINT64_MAX;
		/* A file is begun only once the commit before its first has happened. */
		known = MAX(known, files->items[i] - 1);
		if (next > reading.own)
			result = read_file(&reading, files->items[i], next);
	}
	walk->newest = MAX(walk->newest, known);
	if (walk->state.sequence < (walk->last ? walk->last : known))
		walk->is_cut_short = walk->is_worn = true;
	return result && !error->text[0] ? walk_failure(&walk->source, result, error) : result;
}
