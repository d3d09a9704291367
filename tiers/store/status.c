/* What the store says about itself. Nothing here waits for a device. */
#include <string.h>

#include "tiers/bucket/bucket.h"
#include "tiers/store/private.h"
#include "tiers/store/recovery/unsent.h"

const struct options *store_options(const struct store *store)
{
	return &store->env.options;
}

uint64_t store_salt(const struct store *store)
{
	return store->env.salt;
}

uint32_t store_generation(const struct store *store)
{
	const struct log *log = journal_log(store->journal);
	return (uint32_t)log->id + log->epoch;
}

struct trace *store_trace(const struct store *store)
{
	return store->trace;
}

struct counters *store_counters(struct store *store)
{
	return &store->counters;
}

struct store_space store_space(struct store *store)
{
	/* Others may share the disk. The next caller gets fresh figures; this one does not wait. */
	if (space_is_stale(store->space))
		background_wake(store->background);
	struct space_figures figures = space_figures(store->space);
	return (struct store_space){.total = figures.total,
				    .free = figures.free,
				    .available = figures.available,
				    .for_records = figures.for_records,
				    .inodes = views_count_inodes(store->views)};
}

bool store_has_bucket(const struct store *store)
{
	return store->env.bucket != NULL;
}

bool store_may_soon_refuse(const struct store *store)
{
	return health_failure(store->env.health) || store->counters.bucket_fenced ||
	       space_figures(store->space).available < 16 * MIB;
}

void store_refresh_gauges(struct store *store)
{
	struct counters *counters = &store->counters;
	struct store_state state = views_state(store->views);
	counter_set(&counters->log_used_bytes, log_used(journal_log(store->journal)));
	counter_set(&counters->backing_stored_bytes, state.segment_bytes + state.inline_bytes);
	counter_set(&counters->backing_live_bytes,
		    MIN(state.live_bytes, state.segment_bytes) + state.inline_bytes);
	counter_set(&counters->backing_logical_bytes, state.data_bytes);
	counter_set(&counters->backing_available_bytes, space_figures(store->space).available);
	counter_set(&counters->backing_promised_bytes, state.promised_pages * PAGE_BYTES);
	counter_set(&counters->backing_dictionaries, state.dictionary);
	/* What is deleted ahead of its checkpoint is marked as lost until then. */
	if (!state.dropped_early)
		counter_set(&counters->backing_lost_bytes, state.lost_bytes);
	counter_set(&counters->meta_inodes, state.inodes);
	counter_set(&counters->bucket_failing,
		    bucket_status(store->env.bucket).trouble.text[0] != 0);
}

void store_status(struct store *store, struct store_status *status)
{
	const struct home *home = &store->home;
	*status = (struct store_status){.durability = store->env.options.durability,
					.read_only = store->env.options.read_only,
					.is_volatile = home->is_volatile,
					.nvm_count = home->device_count,
					.cache = cache_status(store->cache)};
	memcpy(status->store, home->path, sizeof status->store);
	memcpy(status->key_file, home->wanted.key_file, sizeof status->key_file);
	memcpy(status->backing, home_backing_name(home), sizeof status->backing);
	memcpy(status->credentials, home->wanted.s3.credentials, sizeof status->credentials);
	for (unsigned i = 0; i < home->device_count; i++) {
		const struct device *device = &home->devices[i];
		memcpy(status->nvm[i].path, device->path, sizeof status->nvm[i].path);
		status->nvm[i].lost = !device->usable;
		status->nvm[i].kind = device->usable ? device->media.kind : MEDIA_FILE;
		status->nvm[i].size = device->usable ? device->label.size : 0;
		status->nvm[i].is_volatile = device->usable && device->media.is_volatile;
		status->nvm[i].on_backing_disk = device->usable && !store->env.bucket &&
						 device->media.disk == home->backing_disk;
	}
	status->pending_ns = journal_pending_ns(store->journal);
	struct bucket_status bucket = bucket_status(store->env.bucket);
	struct store_state state = views_state(store->views);
	if (status->read_only)
		bucket.behind_ns = unsent_age_ns(&store->env, store->journal, &state);
	status->behind_ns = MAX(status->pending_ns, bucket.behind_ns);
	status->trouble = health_trouble(store->env.health);
	if (!status->trouble.text[0])
		status->trouble = bucket.trouble;
	if (!status->trouble.text[0] && space_is_full(store->space))
		error_format(&status->trouble, "the store is full: new data is refused");
}
