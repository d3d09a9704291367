#include "tiers/bucket/readahead.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define BLOCK_BYTES (4 * MIB)
#define SHORTEST_STREAM MIB
#define KEPT_NS (2 * SECOND) /* a block that has not been read to its end */

enum {
	BLOCKS = 24,
	MOST_AHEAD = 12,
	STREAMS = 16,
	KNOWN_SIZES = 64,
	MOST_THREADS = 8,
	IDLE_SECONDS = 5
};

struct block {
	enum { BLOCK_FREE, BLOCK_QUEUED, BLOCK_LOADING, BLOCK_READY } state;
	uint32_t segment;
	uint64_t offset;
	ssize_t length; /* or an error */
	uint8_t *bytes;
	uint64_t used_ns;
	unsigned readers;
	bool is_spent;
};

struct stream {
	uint32_t segment;
	uint64_t end, run, used_ns;
};

struct readahead {
	struct segment_source source;
	unsigned most_threads;

	pthread_mutex_t
		lock; /* all below, but for the bytes of a block that is loading or has readers */
	pthread_cond_t queued, loaded;
	pthread_t threads[MOST_THREADS];
	unsigned thread_count;
	bool is_stopping;
	struct block blocks[BLOCKS];
	struct stream streams[STREAMS];
	struct {
		uint32_t segment;
		uint64_t bytes;
	} sizes[KNOWN_SIZES];
};

static void note_size(struct readahead *readahead, uint32_t segment, uint64_t bytes)
{
	if (!bytes)
		return;
	readahead->sizes[segment % KNOWN_SIZES].segment = segment;
	readahead->sizes[segment % KNOWN_SIZES].bytes = bytes;
}

static uint64_t size_or(const struct readahead *readahead, uint32_t segment, uint64_t guess)
{
	size_t index = segment % KNOWN_SIZES;
	return readahead->sizes[index].segment == segment ? readahead->sizes[index].bytes : guess;
}

static struct block *oldest_queued(struct readahead *readahead)
{
	struct block *oldest = NULL;
	for (struct block *block = readahead->blocks; block < readahead->blocks + BLOCKS; block++)
		if (block->state == BLOCK_QUEUED && (!oldest || block->used_ns < oldest->used_ns))
			oldest = block;
	return oldest;
}

static bool is_stale(const struct block *block, uint64_t now)
{
	return block->state == BLOCK_READY && !block->readers && now > block->used_ns + KEPT_NS;
}

/* Returns whether any memory is still held. */
static bool free_stale(struct readahead *readahead)
{
	bool holds_memory = false;
	for (struct block *block = readahead->blocks; block < readahead->blocks + BLOCKS; block++) {
		if (is_stale(block, monotonic_ns())) {
			free(block->bytes);
			*block = (struct block){0};
		}
		holds_memory |= block->bytes != NULL;
	}
	return holds_memory;
}

static void load(struct readahead *readahead, struct block *block)
{
	block->state = BLOCK_LOADING;
	block->bytes = block->bytes ? block->bytes : malloc(BLOCK_BYTES);
	struct s3_range range = {
		.offset = block->offset, .length = BLOCK_BYTES, .buffer = block->bytes};
	pthread_mutex_unlock(&readahead->lock);
	ssize_t length = range.buffer ? readahead->source.get(readahead->source.context,
							      block->segment, &range, true)
				      : -ENOMEM;
	pthread_mutex_lock(&readahead->lock);
	note_size(readahead, block->segment, range.object_bytes);
	block->length = length;
	block->state = BLOCK_READY;
	block->used_ns = monotonic_ns();
	pthread_cond_broadcast(&readahead->loaded);
}

static void *fetch_blocks(void *context)
{
	struct readahead *readahead = context;
	pthread_mutex_lock(&readahead->lock);
	for (bool holds_memory = false; !readahead->is_stopping;) {
		struct block *block = oldest_queued(readahead);
		struct timespec until = timespec_from_ns(monotonic_ns() + IDLE_SECONDS * SECOND);
		holds_memory |= block != NULL;
		if (block)
			load(readahead, block);
		else if (!holds_memory)
			pthread_cond_wait(&readahead->queued, &readahead->lock);
		else if (pthread_cond_clockwait(&readahead->queued, &readahead->lock,
						CLOCK_MONOTONIC, &until))
			holds_memory = free_stale(readahead);
	}
	pthread_mutex_unlock(&readahead->lock);
	return NULL;
}

static struct block *find_block(struct readahead *readahead, uint32_t segment, uint64_t offset)
{
	for (struct block *block = readahead->blocks; block < readahead->blocks + BLOCKS; block++)
		if (block->state != BLOCK_FREE && block->segment == segment &&
		    block->offset == offset)
			return block;
	return NULL;
}

/* False if every block is in use. */
static bool queue_block(struct readahead *readahead, uint32_t segment, uint64_t offset)
{
	uint64_t now = monotonic_ns();
	struct block *oldest = NULL;
	for (struct block *block = readahead->blocks; block < readahead->blocks + BLOCKS; block++)
		if (!block->readers &&
		    (block->state == BLOCK_FREE || block->is_spent || is_stale(block, now)) &&
		    (!oldest || block->used_ns < oldest->used_ns))
			oldest = block;
	if (!oldest)
		return false;
	*oldest = (struct block){.state = BLOCK_QUEUED,
				 .segment = segment,
				 .offset = offset,
				 .bytes = oldest->bytes,
				 .used_ns = now};
	pthread_cond_signal(&readahead->queued);
	return true;
}

static bool has_threads(struct readahead *readahead)
{
	pthread_t *threads = readahead->threads;
	while (readahead->thread_count < readahead->most_threads &&
	       pthread_create(&threads[readahead->thread_count], NULL, fetch_blocks, readahead) ==
		       0)
		pthread_setname_np(threads[readahead->thread_count++], "readahead");
	return readahead->thread_count;
}

/* A stream goes on in the next segment, which is probably as long. */
static void queue_ahead(struct readahead *readahead, uint32_t segment, uint64_t offset,
			uint64_t run)
{
	uint64_t size = size_or(readahead, segment, 0);
	offset = align_down(offset, BLOCK_BYTES);
	for (uint64_t left = MIN(MOST_AHEAD, 1 + run / SHORTEST_STREAM); left && size; left--) {
		if (!find_block(readahead, segment, offset) &&
		    !queue_block(readahead, segment, offset))
			return;
		offset += BLOCK_BYTES;
		if (offset >= size) {
			size = size_or(readahead, ++segment, size);
			offset = 0;
		}
	}
}

/* Returns how far the reads that led here have come. The kernel's arrive a little out of order. */
static uint64_t follow(struct readahead *readahead, uint32_t segment, const struct s3_range *range)
{
	uint64_t slack = MAX(64 * KIB, 4 * range->length);
	struct stream *found = NULL, *oldest = readahead->streams;
	for (struct stream *stream = oldest; stream < readahead->streams + STREAMS && !found;
	     stream++) {
		if (stream->segment == segment
			    ? range->offset <= stream->end + slack &&
				      stream->end <= range->offset + slack
			    : stream->segment + 1 == segment && range->offset <= slack &&
				      stream->end + 4 * slack >=
					      size_or(readahead, stream->segment, UINT64_MAX))
			found = stream;
		oldest = stream->used_ns < oldest->used_ns ? stream : oldest;
	}
	uint64_t run = found ? found->run : 0;
	uint64_t end = found && found->segment == segment ? found->end : 0;
	uint64_t advance = MIN(range->length, saturating_sub(range->offset + range->length, end));
	*(found ? found : oldest) = (struct stream){
		segment, MAX(end, range->offset + range->length), run + advance, monotonic_ns()};
	return run;
}

/* -EAGAIN unless the blocks have all of it. */
static ssize_t copy_from_blocks(struct readahead *readahead, uint32_t segment,
				const struct s3_range *range)
{
	size_t done = 0;
	while (done < range->length &&
	       range->offset + done < size_or(readahead, segment, UINT64_MAX)) {
		size_t skip = (range->offset + done) % BLOCK_BYTES;
		struct block *block = find_block(readahead, segment, range->offset + done - skip);
		if (!block)
			return -EAGAIN;
		block->readers++;
		while (block->state != BLOCK_READY)
			pthread_cond_wait(&readahead->loaded, &readahead->lock);
		size_t length = MIN(range->length - done,
				    saturating_sub((size_t)MAX(block->length, 0), skip));
		pthread_mutex_unlock(&readahead->lock);
		if (length)
			memcpy(range->buffer + done, block->bytes + skip, length);
		pthread_mutex_lock(&readahead->lock);
		block->readers--;
		block->used_ns = monotonic_ns();
		block->is_spent |= !length || skip + length == (size_t)block->length;
		if (!length)
			return -EAGAIN;
		done += length;
	}
	return (ssize_t)done;
}

/* The cleaner reads whole blocks, and wants nothing of the next segment. */
ssize_t readahead_read(struct readahead *readahead, uint32_t segment, struct s3_range range)
{
	pthread_mutex_lock(&readahead->lock);
	uint64_t run = range.length < BLOCK_BYTES ? follow(readahead, segment, &range) : 0;
	if (run >= SHORTEST_STREAM && has_threads(readahead))
		queue_ahead(readahead, segment, range.offset, run);
	ssize_t got = copy_from_blocks(readahead, segment, &range);
	pthread_mutex_unlock(&readahead->lock);
	if (got > 0)
		return got;
	got = readahead->source.get(readahead->source.context, segment, &range, false);
	pthread_mutex_lock(&readahead->lock);
	note_size(readahead, segment, range.object_bytes);
	pthread_mutex_unlock(&readahead->lock);
	return got;
}

struct readahead *readahead_create(struct segment_source source, unsigned threads)
{
	struct readahead *readahead = must_calloc(1, sizeof *readahead);
	*readahead =
		(struct readahead){.source = source,
				   .most_threads = threads < 2 ? 0 : MIN(threads, MOST_THREADS),
				   .lock = PTHREAD_MUTEX_INITIALIZER,
				   .queued = PTHREAD_COND_INITIALIZER,
				   .loaded = PTHREAD_COND_INITIALIZER};
	return readahead;
}

void readahead_destroy(struct readahead *readahead)
{
	if (!readahead)
		return;
	pthread_mutex_lock(&readahead->lock);
	readahead->is_stopping = true;
	pthread_cond_broadcast(&readahead->queued);
	pthread_mutex_unlock(&readahead->lock);
	for (unsigned i = 0; i < readahead->thread_count; i++)
		pthread_join(readahead->threads[i], NULL);
	for (size_t i = 0; i < BLOCKS; i++)
		free(readahead->blocks[i].bytes);
	free(readahead);
}
