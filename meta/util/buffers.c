#include "meta/util/buffers.h"

#include <sys/mman.h>

#define GRANULE (2 * MIB) /* so that nearly equal needs share a buffer */

static void release(struct buffer buffer)
{
	if (buffer.bytes)
		munmap(buffer.bytes, buffer.capacity);
}

static struct buffer take_spare(struct buffers *buffers)
{
	struct buffer buffer = {0};
	pthread_mutex_lock(&buffers->lock);
	if (buffers->spare_count)
		buffer = buffers->spares[--buffers->spare_count];
	pthread_mutex_unlock(&buffers->lock);
	return buffer;
}

struct buffer buffers_take(struct buffers *buffers, size_t capacity)
{
	struct buffer buffer = take_spare(buffers);
	if (buffer.capacity >= capacity)
		return buffer;
	release(buffer);
	capacity = align_up(capacity, GRANULE);
	void *bytes =
		mmap(NULL, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (bytes == MAP_FAILED)
		return (struct buffer){0};
	prefer_huge_pages(bytes, capacity);
	return (struct buffer){bytes, capacity};
}

void buffers_give(struct buffers *buffers, struct buffer buffer)
{
	pthread_mutex_lock(&buffers->lock);
	bool kept = buffer.bytes && buffers->spare_count < MOST_SPARE_BUFFERS;
	if (kept)
		buffers->spares[buffers->spare_count++] = buffer;
	pthread_mutex_unlock(&buffers->lock);
	if (!kept)
		release(buffer);
}

void buffers_trim(struct buffers *buffers)
{
	for (struct buffer buffer; (buffer = take_spare(buffers)).bytes;)
		release(buffer);
}
