/* What the store says about itself. Nothing here waits for a device. */
#include <errno.h>
#include <stdarg.h>
#include <syslog.h>

#include "tiers/store/store.h"

enum { MOST_REPORTS_A_SECOND = 10 };

void store_report(struct store *store, int priority, const char *format, ...)
{
	/* A scan over a damaged segment must not flood the system's log. */
	uint64_t second = monotonic_ns() / SECOND;
	if (atomic_exchange(&store->report_second, second) != second)
		store->report_count = 0;
	if (!store->host.report || ++store->report_count > MOST_REPORTS_A_SECOND)
		return;
	char text[sizeof(struct error) + 128];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof text, format, arguments);
	va_end(arguments);
	store->host.report(store->host.context, priority, text);
}

void store_note_outcome(struct store *store, int result, const struct error *error)
{
	int before = atomic_exchange(&store->failure, result);
	counter_add(&store->counters.checkpoint_failed, result != 0);
	if (!result && !before)
		return;
	pthread_mutex_lock(&store->view_lock);
	store->trouble = result ? *error : (struct error){0};
	pthread_mutex_unlock(&store->view_lock);
	if (!result)
		store_report(store, LOG_NOTICE, "checkpoints work again");
	else if (result != before)
		store_report(store, LOG_ERR, "checkpoint failed, the log keeps the data: %s",
			     error->text);
}

void store_refresh_gauges(struct store *store)
{
	struct counters *counters = &store->counters;
	pthread_mutex_lock(&store->view_lock);
	struct store_state state = store->view->state;
	pthread_mutex_unlock(&store->view_lock);
	counter_set(&counters->log_used_bytes, log_used(&store->log));
	counter_set(&counters->backing_stored_bytes, state.segment_bytes + state.inline_bytes);
	counter_set(&counters->backing_live_bytes,
		    MIN(state.live_bytes, state.segment_bytes) + state.inline_bytes);
	counter_set(&counters->backing_logical_bytes, state.data_bytes);
	counter_set(&counters->backing_available_bytes, store->available_bytes);
	counter_set(&counters->backing_dictionaries, state.dictionary);
	counter_set(&counters->meta_inodes, state.inodes);
}

void store_status(struct store *store, struct store_status *status)
{
	const struct home *home = &store->home;
	*status = (struct store_status){.durability = store->options.durability,
					.read_only = store->options.read_only,
					.nvm_count = home->device_count,
					.cache = cache_status(store->cache)};
	memcpy(status->store, home->path, sizeof status->store);
	memcpy(status->backing, home->backing, sizeof status->backing);
	for (unsigned i = 0; i < home->device_count; i++) {
		const struct device *device = &home->devices[i];
		memcpy(status->nvm[i].path, device->path, sizeof status->nvm[i].path);
		status->nvm[i].lost = !device->usable;
		status->nvm[i].kind = device->usable ? device->media.kind : MEDIA_FILE;
		status->nvm[i].size = device->usable ? device->label.size : 0;
		status->nvm[i].on_backing_disk =
			device->usable && device->media.disk == home->backing_disk;
	}
	uint64_t since = store->frozen_since_ns;
	since = since ? since : store->active_since_ns;
	status->pending_ns = since && log_used(&store->log) ? monotonic_ns() - since : 0;

	pthread_mutex_lock(&store->view_lock);
	status->trouble = store->trouble;
	pthread_mutex_unlock(&store->view_lock);
	if (!status->trouble.text[0] && store->available_bytes < 2 * (uint64_t)PAGE_BYTES)
		error_format(&status->trouble, "the store is full: new data is refused");
}
