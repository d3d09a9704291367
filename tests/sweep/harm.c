#include "tests/sweep/harm.h"

#include <string.h>
#include <unistd.h>

#include "meta/format.h"
#include "tests/sweep/bad_sector.h"
#include "tests/sweep/verdict.h"

/* The file as it was or, if it is new or unchanged since, another of its kind. */
static const struct file *older_copy(const struct harm *harm)
{
	const struct file *copy = harm->file;
	for (size_t i = 0; i < harm->older->count; i++) {
		const struct file *old = &harm->older->items[i];
		if (old->part != harm->file->part ||
		    (old->length == harm->file->length &&
		     memcmp(old->bytes, harm->file->bytes, old->length) == 0))
			continue;
		if (strcmp(old->path, harm->file->path) == 0)
			return old;
		copy = old;
	}
	return copy;
}

static uint64_t sector_start(const struct harm *harm)
{
	return align_down(harm->offset, harm->sector_bytes);
}

static size_t sector_length(const struct harm *harm)
{
	return MIN(harm->sector_bytes, harm->file->length - sector_start(harm));
}

/* The caller frees the bytes. */
static struct file harmed_file(const struct harm *harm)
{
	const struct file *source = harm->kind == HARM_OLDER_COPY ? older_copy(harm) : harm->file;
	struct file file = *source;
	file.bytes = memcpy(must_realloc(NULL, file.length + 1), source->bytes, file.length);
	if (harm->kind == HARM_FLIP)
		file.bytes[harm->offset] ^= (uint8_t)(1U << harm->bit);
	else if (harm->kind == HARM_ZERO)
		memset(file.bytes + sector_start(harm), 0, sector_length(harm));
	else if (harm->kind == HARM_TRUNCATE)
		file.length = harm->offset;
	return file;
}

void harm_inflict(const struct harm *harm)
{
	const char *path = harm->file->path;
	if (harm->kind == HARM_UNREADABLE) {
		bad_sector_make(path, sector_start(harm), sector_length(harm));
	} else if (harm->kind == HARM_DELETE) {
		REQUIRE(unlink(path) == 0);
	} else if (harm->kind >= HARM_DELETE_DATABASE) {
		files_clear(DATABASE);
		REQUIRE(rmdir(DATABASE) == 0);
		if (harm->kind == HARM_OLDER_DATABASE)
			files_save(harm->older, DATABASE);
	} else {
		struct file file = harmed_file(harm);
		file_save(path, file.bytes, file.length);
		free(file.bytes);
	}
}

bool harm_touches(const struct harm *harm, uint64_t start, uint64_t end)
{
	if (harm->kind == HARM_DELETE)
		return true;
	/* The kernel, too, fails a whole page for one sector. */
	if (harm->kind == HARM_UNREADABLE)
		return start < align_up(harm->offset + 1, PAGE_BYTES) &&
		       end > align_down(harm->offset, PAGE_BYTES);
	struct file file = harmed_file(harm);
	bool differs = end > file.length ||
		       memcmp(file.bytes + start, harm->file->bytes + start, end - start) != 0;
	free(file.bytes);
	return differs;
}

void harm_describe(const struct harm *harm, struct error *words)
{
	static const char *const kinds[] = {
		"a flipped bit", "a zeroed sector", "an unreadable sector",  "truncated",
		"deleted",	 "an older copy",   "its directory deleted", "its directory older"};
	if ((int)harm->kind < PLACED_HARMS)
		error_format(words, "%s: %s at %ju of %zu (sectors of %u)", harm->file->path,
			     kinds[harm->kind], (uintmax_t)harm->offset, harm->file->length,
			     harm->sector_bytes);
	else
		error_format(words, "%s: %s", harm->file->path, kinds[harm->kind]);
}
