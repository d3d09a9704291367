#include "tiers/store/chunk_memo.h"

#include <errno.h>
#include <stdlib.h>

#include "tiers/policy/mix.h"
#include "tiers/store/store.h"

enum { LOCKS = 64, MOST_RECORD_BYTES = 486 /* more than a chunk with a frame for every page */ };

struct address {
	uint64_t view_number, ino, index;
};

struct slot {
	struct address address;
	uint16_t length; /* 0: the chunk has no record */
	uint8_t record[MOST_RECORD_BYTES];
};

struct chunk_memo {
	struct slot *slots;
	uint64_t slot_count;
	struct {
		_Alignas(64)
			pthread_mutex_t lock; /* every slot whose number leaves this remainder */
	} stripes[LOCKS];
};

struct chunk_memo *chunk_memo_create(uint64_t bytes)
{
	struct chunk_memo *memo = must_alloc_aligned(_Alignof(struct chunk_memo), sizeof *memo);
	memo->slot_count = MAX(1, bytes / sizeof *memo->slots);
	memo->slots = must_calloc(memo->slot_count, sizeof *memo->slots);
	for (unsigned i = 0; i < LOCKS; i++)
		pthread_mutex_init(&memo->stripes[i].lock, NULL);
	return memo;
}

void chunk_memo_destroy(struct chunk_memo *memo)
{
	free(memo->slots);
	free(memo);
}

struct fetch {
	struct address address;
	struct slot *slot;
	pthread_mutex_t *lock;
	struct chunk *chunk;
};

static void remember(const struct fetch *fetch, const uint8_t *record, size_t length)
{
	pthread_mutex_lock(fetch->lock);
	fetch->slot->address = fetch->address;
	fetch->slot->length = (uint16_t)length;
	if (length)
		memcpy(fetch->slot->record, record, length);
	pthread_mutex_unlock(fetch->lock);
}

static bool recall(const struct fetch *fetch)
{
	const struct slot *slot = fetch->slot;
	pthread_mutex_lock(fetch->lock);
	bool found = memcmp(&slot->address, &fetch->address, sizeof slot->address) == 0 &&
		     (!slot->length || chunk_decode(slot->record, slot->length, fetch->chunk) == 0);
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

int view_get_chunk(const struct view *view, uint64_t ino, uint64_t index, struct chunk *chunk)
{
	assert(view->number);
	struct chunk_memo *memo = view->store->chunk_memo;
	/* The chunks of one file take slots side by side, and so do not displace each other. */
	uint64_t place = (mix(ino) + index) % memo->slot_count;
	struct fetch fetch = {.address = {view->number, ino, index},
			      .slot = &memo->slots[place],
			      .lock = &memo->stripes[place % LOCKS].lock,
			      .chunk = chunk};
	chunk_clear(chunk);
	if (recall(&fetch))
		return 0;
	counter_add(&view->store->counters.meta_reads, 1);
	int result = db_get(view->snapshot, chunk_key(ino, index), take_record, &fetch);
	if (result == -ENOENT)
		remember(&fetch, NULL, 0);
	return result == -ENOENT ? 0 : result;
}
