/* The path of every change: admit it, then append it to the journal. */
#include <errno.h>

#include "tiers/store/journal/pressure.h"
#include "tiers/store/private.h"

size_t store_max_write(const struct store *store)
{
	if (!journal_has_log(store->journal))
		return RECORD_MAX_PAYLOAD;
	return MIN(RECORD_MAX_PAYLOAD, journal_log(store->journal)->capacity / 4);
}

void store_await_room(struct store *store, uint64_t bytes)
{
	uint64_t tail = journal_log(store->journal)->tail;
	if (store->env.options.read_only || health_failure(store->env.health) ||
	    journal_has_room(store->journal, bytes))
		return;
	counter_add(&store->counters.log_waits, 1);
	(void)!reclaim_log(store->reclaim, tail);
}

int store_admit(struct store *store, uint64_t bytes)
{
	return store->env.options.read_only ? 0 : reclaim_space(store->reclaim, bytes);
}

void store_hurry(struct store *store)
{
	background_hurry(store->background);
}

/* -EAGAIN if a checkpoint must come first. */
static int append(struct store *store, struct record *record)
{
	bool overlay_is_large;
	int result = journal_append(store->journal, record, &overlay_is_large);
	if (result != -EAGAIN)
		background_schedule(store->background, overlay_is_large);
	return result;
}

/* A record that failed may be in the log all the same, and a replay would then give it effect. */
static void retire_failed_record(struct store *store)
{
	const struct log *log = journal_log(store->journal);
	uint64_t end = log->head;
	for (uint64_t tail; log->failure && (tail = log->tail) < end;)
		if (reclaim_log(store->reclaim, tail))
			return;
}

int store_commit(struct store *store, struct record *record)
{
	if (store->env.options.read_only)
		return -EROFS;
	if (record->optional)
		return append(store, record);
	uint64_t bytes = record_bytes(record);
	int result = record->grows ? store_admit(store, bytes) : 0;
	if (result)
		return result;
	pressure_throttle(store->journal, bytes);
	record->must_sync |= store->env.options.durability == DURABILITY_WRITE;
	for (;;) {
		uint64_t tail = journal_log(store->journal)->tail;
		result = append(store, record);
		if (result != -EAGAIN)
			break;
		counter_add(&store->counters.log_waits, 1);
		result = reclaim_log(store->reclaim, tail);
		if (result)
			return result;
	}
	if (result)
		retire_failed_record(store);
	return result;
}

int store_sync(struct store *store)
{
	if (store->env.options.read_only)
		return 0;
	struct log *log = journal_log(store->journal);
	uint64_t position = log->complete;
	int result;
	for (;;) {
		uint64_t tail = log->tail;
		result = log_sync(log, position);
		if (result != -EAGAIN || (result = reclaim_log(store->reclaim, tail)))
			break;
	}
	if (result)
		store_hurry(store);
	return result;
}

void store_sync_ahead(struct store *store)
{
	struct log *log = journal_log(store->journal);
	if (!store->env.options.read_only && log_sync(log, log->complete))
		store_hurry(store);
}
