/* The path of every change: admit, append to the log, apply to the overlay. */
#include <errno.h>

#include "tiers/store/pressure.h"

size_t store_max_write(const struct store *store)
{
	return store->has_log ? MIN(RECORD_MAX_PAYLOAD, store->log.capacity / 4)
			      : RECORD_MAX_PAYLOAD;
}

/* Small records cost more memory than log, so the overlay has a limit of its own. */
static uint64_t overlay_limit(const struct store *store)
{
	return MAX(16 * MIB, store->log.capacity / 8);
}

/* Deleting must work when all else is refused, so it may use what others leave. */
static uint64_t spare_bytes(const struct store *store)
{
	return store->log.capacity / 16;
}

void store_await_room(struct store *store, uint64_t bytes)
{
	uint64_t tail = store->log.tail;
	if (store->options.read_only || store->failure ||
	    log_used(&store->log) + bytes + PAGE_BYTES + spare_bytes(store) <= store->log.capacity)
		return;
	counter_add(&store->counters.log_waits, 1);
	(void)!work_make_room(store, tail);
}

/* -EAGAIN if a checkpoint must come first. */
static int append_and_apply(struct store *store, struct transaction *transaction)
{
	bool yields = transaction->grows || transaction->optional;
	uint64_t spare = yields ? spare_bytes(store) : 0;
	uint64_t limit = overlay_limit(store);
	uint64_t payload_position;
	int result = -EAGAIN;

	pthread_rwlock_rdlock(&store->gate);
	uint64_t memory = overlay_memory_bytes(store->active);
	if (memory < (yields ? limit : 2 * limit))
		result = log_append(&store->log, transaction, spare, &payload_position);
	/* The gate keeps a checkpoint from passing the record before the overlay has it. */
	if (!result && transaction->must_sync)
		result = log_sync(&store->log, store->log.complete);
	if (!result) {
		struct writer *head = &transaction->head;
		overlay_apply(store->active,
			      reader_of(head->start + RECORD_HEADER_BYTES,
					head->used - RECORD_HEADER_BYTES),
			      payload_position);
	}
	pthread_rwlock_unlock(&store->gate);
	if (result != -EAGAIN)
		work_schedule(store, memory > limit / 2);
	return result;
}

/* A record that failed may be in the log all the same, and a replay would then give it effect. */
static void retire_failed_record(struct store *store)
{
	uint64_t end = store->log.head;
	for (uint64_t tail; store->log.failure && (tail = store->log.tail) < end;)
		if (work_make_room(store, tail))
			return;
}

int store_commit(struct store *store, struct transaction *transaction)
{
	if (store->options.read_only)
		return -EROFS;
	if (transaction->optional)
		return append_and_apply(store, transaction);
	uint64_t bytes = transaction_bytes(transaction);
	int result = transaction->grows ? space_admit(store, bytes) : 0;
	if (result)
		return result;
	pressure_throttle(store, bytes);
	transaction->must_sync |= store->options.durability == DURABILITY_WRITE;
	for (;;) {
		uint64_t tail = store->log.tail;
		result = append_and_apply(store, transaction);
		if (result != -EAGAIN)
			break;
		counter_add(&store->counters.log_waits, 1);
		result = work_make_room(store, tail);
		if (result)
			return result;
	}
	if (result)
		retire_failed_record(store);
	return result;
}

int store_sync(struct store *store)
{
	if (store->options.read_only)
		return 0;
	uint64_t position = store->log.complete;
	int result;
	for (;;) {
		uint64_t tail = store->log.tail;
		result = log_sync(&store->log, position);
		if (result != -EAGAIN || (result = work_make_room(store, tail)))
			break;
	}
	if (result)
		work_hurry(store);
	return result;
}

void store_sync_ahead(struct store *store)
{
	if (!store->options.read_only && log_sync(&store->log, store->log.complete))
		work_hurry(store);
}
