/* The path of every change: admit it, then append it to the journal. */
#include <errno.h>

#include "meta/util/blocking.h"
#include "tiers/store/journal/pressure.h"
#include "tiers/store/private.h"
#include "tiers/store/view/allocation.h"

size_t store_max_write(const struct store *store)
{
	if (!journal_has_log(store->journal))
		return RECORD_MAX_PAYLOAD;
	return MIN(RECORD_MAX_PAYLOAD, journal_log(store->journal)->capacity / 4);
}

uint64_t store_log_end(const struct store *store)
{
	return journal_log(store->journal)->head;
}

void store_await_room(struct store *store, uint64_t bytes)
{
	if (store->env.options.read_only || health_failure(store->env.health))
		return;
	pressure_throttle(store->journal, bytes);
	uint64_t tail = journal_log(store->journal)->tail;
	if (journal_has_room(store->journal, bytes))
		return;
	counter_add(&store->counters.log_waits, 1);
	(void)!reclaim_log(store->reclaim, tail);
}

void store_hurry(struct store *store)
{
	background_hurry(store->background);
}

/* -EAGAIN if a checkpoint must come first. */
static int append(struct store *store, struct record *record)
{
	int result = journal_append(store->journal, record);
	if (result && record->end_note)
		*record->end_note = 0;
	if (result != -EAGAIN)
		background_schedule(store->background);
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

static int append_when_it_fits(struct store *store, struct record *record)
{
	int result;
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
	else if (record->claim >= CLAIM_TRUNCATION)
		reclaim_note_deletion(store->reclaim);
	return result;
}

/* Looked up only when it matters, since most writes have room to grow whether or not they do. */
static void strengthen(struct store *store, const struct record *record, struct demand *demand)
{
	uint64_t start = record->payload_offset;
	uint64_t end = start + record->payload_length;
	uint64_t unallocated;
	uint64_t unreserved = 0;
	struct data_size replaced = {0};
	struct view *view = view_acquire(store->views);
	int result = view_count_unallocated(view, record->payload_ino, start, end, &unallocated,
					    &unreserved);
	if (!result && !unallocated)
		result = view_measure_data(view, record->payload_ino, start, end, &replaced);
	view_release(view);
	if (result || unallocated)
		return;
	uint64_t pages = howmany(end, PAGE_BYTES) - start / PAGE_BYTES;
	demand->prepaid_bytes = saturating_sub(pages, unreserved + replaced.pages) * PAGE_BYTES +
				replaced.stored_bytes;
	if (!unreserved && !replaced.pages)
		demand->claim = CLAIM_PROMISED;
	else
		demand->claim =
			demand->prepaid_bytes >= end - start ? CLAIM_EXCHANGE : CLAIM_OVERWRITE;
}

static struct demand demand_of(const struct record *record)
{
	/* Data is stored by the page. */
	uint64_t edges = record->payload ? record->payload_offset % PAGE_BYTES : 0;
	return (struct demand){
		.claim = record->claim,
		.takes = {.bytes = record->promised_bytes ? 0 : record_bytes(record) + edges,
			  .promised_bytes = record->promised_bytes}};
}

static int admit(struct store *store, const struct record *record)
{
	struct demand demand = demand_of(record);
	enum supply supply = space_supply(store->space, demand);
	if (supply == SUPPLY_NEVER)
		return -ENOSPC;
	if (demand.claim >= CLAIM_NOTHING ||
	    (supply == SUPPLY_READY && !reclaim_is_starved(store->reclaim)))
		return 0;
	if (record->payload)
		strengthen(store, record, &demand);
	return reclaim_space(store->reclaim, demand);
}

/* One at a time, since each may be for all that there is. */
static int commit_promise(struct store *store, struct record *record)
{
	blocking_lock(&store->promise_lock);
	int result = admit(store, record);
	if (!result && !space_expect_promise(store->space, record->promised_bytes))
		result = reclaim_space_afresh(store->reclaim, demand_of(record));
	if (!result)
		result = append_when_it_fits(store, record);
	space_expect_promise(store->space, 0);
	pthread_mutex_unlock(&store->promise_lock);
	return result;
}

int store_commit(struct store *store, struct record *record)
{
	if (store->env.options.read_only || store->counters.bucket_fenced)
		return -EROFS;
	if (record->optional)
		return append(store, record);
	record->must_sync |= store->env.options.durability == DURABILITY_WRITE;
	/* A write has paused already, in store_await_room. */
	if (!record->payload)
		pressure_throttle(store->journal, record_bytes(record));
	if (record->promised_bytes)
		return commit_promise(store, record);
	int result = admit(store, record);
	return result ? result : append_when_it_fits(store, record);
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
