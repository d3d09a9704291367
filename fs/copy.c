/* copy_file_range. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/edit.h"

#define MOST_COPIED_BYTES GIB /* of data in one call, which cannot be interrupted */

struct copy {
	struct fs *fs;
	const struct copying *request;
	uint64_t done, length, data_bytes;
	uint8_t *buffer;
};

/* How far from the start of the copy the next data, or the next hole, is. */
static int find(const struct copy *copy, int whence, uint64_t *distance)
{
	uint64_t start = copy->request->from_offset;
	uint64_t found;
	int result = fs_seek(copy->fs, copy->request->from_ino, start + copy->done, whence, &found);
	*distance = result ? copy->length : MIN(found - start, copy->length);
	return result == -ENXIO ? 0 : result;
}

static int copy_hole(struct copy *copy)
{
	const struct copying *request = copy->request;
	uint64_t end;
	int result = find(copy, SEEK_DATA, &end);
	if (!result && end > copy->done)
		result = file_allocate(copy->fs, request->to_ino, FALLOC_FL_PUNCH_HOLE,
				       request->to_offset + copy->done, end - copy->done,
				       request->caller);
	if (!result)
		copy->done = end;
	return result;
}

static int copy_data(struct copy *copy)
{
	const struct copying *request = copy->request;
	uint64_t end;
	int result = find(copy, SEEK_HOLE, &end);
	while (!result && copy->done < end) {
		ssize_t got =
			fs_read_into(copy->fs, request->from_ino, request->from_offset + copy->done,
				     copy->buffer, MIN(end - copy->done, fs_max_write(copy->fs)));
		if (got < 0)
			return (int)got;
		struct writing writing = {.offset = request->to_offset + copy->done,
					  .bytes = copy->buffer,
					  .length = (size_t)got,
					  .caller = request->caller};
		result = fs_write(copy->fs, request->to_ino, &writing);
		copy->done += result ? 0 : writing.length;
		copy->data_bytes += writing.length;
		if (got == 0 || copy->data_bytes >= MOST_COPIED_BYTES)
			end = copy->length = copy->done;
	}
	return result;
}

ssize_t fs_copy_range(struct fs *fs, const struct copying *copying)
{
	struct attributes source;
	int result = fs_getattr(fs, copying->from_ino, &source);
	if (result)
		return result;
	uint64_t size = (uint64_t)source.stat.st_size;
	struct copy copy = {.fs = fs,
			    .request = copying,
			    .length = MIN(copying->length, size - MIN(copying->from_offset, size))};
	uint64_t apart = MAX(copying->from_offset, copying->to_offset) -
			 MIN(copying->from_offset, copying->to_offset);
	if (copying->from_ino == copying->to_ino && apart < copy.length)
		return -EINVAL;
	copy.buffer = malloc(fs_max_write(fs));
	if (!copy.buffer)
		return -ENOMEM;
	while (!result && copy.done < copy.length) {
		result = copy_hole(&copy);
		if (!result && copy.done < copy.length)
			result = copy_data(&copy);
	}
	free(copy.buffer);
	return copy.done ? (ssize_t)copy.done : result;
}
