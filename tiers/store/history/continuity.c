#include "tiers/store/history/walk.h"

static bool finds_from(struct block_reader *reader, uint64_t offset, uint64_t sequence)
{
	struct block block;
	block_reader_seek(reader, offset);
	while (block_reader_next(reader, &block) > 0)
		if (block.sequence >= sequence)
			return true;
	return false;
}

static bool reaches(const struct history_source *source, uint64_t file, uint64_t sequence)
{
	struct block_reader *reader;
	if (block_reader_open(source->backing, source->salt, (struct object){OBJECT_CHANGES, file},
			      &reader))
		return false;
	uint64_t size = block_reader_size(reader);
	/* After a crash its end may be torn. */
	bool is_found = finds_from(reader, size - MIN(size, SHORTEST_BLOCK), sequence) ||
			finds_from(reader, 0, sequence);
	block_reader_close(reader);
	return is_found;
}

bool history_is_continuous(const struct history_source *source, uint64_t base, uint64_t last)
{
	const struct numbers *files = &source->catalog->of[OBJECT_CHANGES];
	for (size_t i = files->count; i-- > 0 && last > base;) {
		if (files->items[i] > last)
			continue;
		if (!reaches(source, files->items[i], last))
			return false;
		last = files->items[i] - 1;
	}
	return base && last == base;
}
