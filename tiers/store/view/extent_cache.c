#include "tiers/store/view/extent_cache.h"

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "meta/util/mix.h"

enum { LOCKS = 64, MOST_RECORD_BYTES = 486 /* more than a chunk with a frame for every page */ };

struct address {
	uint64_t view_number, ino, index;
};

struct cached_record {
	struct address address;
	uint16_t length; /* 0: the chunk has no record */
	uint8_t record[MOST_RECORD_BYTES];
};

struct extent_cache {
	struct counters *counters;
	struct cached_record *entries;
	uint64_t entry_count;
	struct {
		_Alignas(64)
			pthread_mutex_t lock; /* every entry whose number leaves this remainder */
	} stripes[LOCKS];
};

struct extent_cache *extent_cache_create(uint64_t bytes, struct counters *counters)
{
	struct extent_cache *cache =
		must_alloc_aligned(_Alignof(struct extent_cache), sizeof *cache);
	cache->counters = counters;
	cache->entry_count = MAX(1, bytes / sizeof *cache->entries);
	cache->entries = must_calloc(cache->entry_count, sizeof *cache->entries);
	for (unsigned i = 0; i < LOCKS; i++)
		pthread_mutex_init(&cache->stripes[i].lock, NULL);
	return cache;
}

void extent_cache_destroy(struct extent_cache *cache)
{
	free(cache->entries);
	free(cache);
}

struct fetch {
	struct address address;
	struct cached_record *entry;
	pthread_mutex_t *lock;
	struct chunk *chunk;
};

static void remember(const struct fetch *fetch, const uint8_t *record, size_t length)
{
	pthread_mutex_lock(fetch->lock);
	fetch->entry->address = fetch->address;
	fetch->entry->length = (uint16_t)length;
	if (length)
		memcpy(fetch->entry->record, record, length);
	pthread_mutex_unlock(fetch->lock);
}

static bool recall(const struct fetch *fetch)
{
	const struct cached_record *entry = fetch->entry;
	pthread_mutex_lock(fetch->lock);
	bool found =
		memcmp(&entry->address, &fetch->address, sizeof entry->address) == 0 &&
		(!entry->length || chunk_decode(entry->record, entry->length, fetch->chunk) == 0);
	pthread_mutex_unlock(fetch->lock);
	return found;
}

static int take_record(void *context, UNUSED struct key key, const uint8_t *value, size_t length)
{
	const struct fetch *fetch = context;
	int result = chunk_decode(value, length, fetch->chunk);
	if (!result && length <= MOST_RECORD_BYTES)
		remember(fetch, value, length);
	return result;
}

static struct fetch locate(struct extent_cache *cache, uint64_t view_number, struct key key)
{
	assert(view_number);
	/* The chunks of one file take entries side by side, and so do not displace each other. */
	uint64_t place = (mix(key.ino) + key.index) % cache->entry_count;
	return (struct fetch){.address = {view_number, key.ino, key.index},
			      .entry = &cache->entries[place],
			      .lock = &cache->stripes[place % LOCKS].lock};
}

void extent_cache_put(struct extent_cache *cache, uint64_t view_number, struct key key,
		      const uint8_t *record, size_t length)
{
	struct fetch fetch = locate(cache, view_number, key);
	if (length > MOST_RECORD_BYTES)
		fetch.address.view_number = length = 0;
	remember(&fetch, record, length);
}

int extent_cache_get(struct extent_cache *cache, const struct db_snapshot *snapshot,
		     uint64_t view_number, struct key key, struct chunk *chunk)
{
	struct fetch fetch = locate(cache, view_number, key);
	fetch.chunk = chunk;
	chunk_clear(chunk);
	if (recall(&fetch))
		return 0;
	counter_add(&cache->counters->meta_reads, 1);
	int result = db_get(snapshot, key, take_record, &fetch);
	if (result == -ENOENT)
		remember(&fetch, NULL, 0);
	return result == -ENOENT ? 0 : result;
}
