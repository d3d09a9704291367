/* The answer to "stat": what nvtier-stat --json prints, with histograms in place of percentiles. */
#include <assert.h>
#include <unistd.h>

#include "fs/admin/admin.h"
#include "fs/control/verbs.h"
#include "fs/fuse/server.h"

static_assert((int)SERVER_OPERATIONS <= (int)LATENCY_OPERATIONS, "every operation is timed");

static void add_counter(json_t *report, const char *group, const char *name, uint64_t value)
{
	if (!json_object_get(report, group))
		json_object_set_new(report, group, json_object());
	json_object_set_new(json_object_get(report, group), name,
			    json_integer((json_int_t)MIN(value, (uint64_t)INT64_MAX)));
}

static json_t *describe_nvm(const struct store_status *status)
{
	json_t *devices = json_array();
	for (unsigned i = 0; i < status->nvm_count; i++)
		json_array_append_new(
			devices,
			json_pack("{so ss sI sb sb sb}", "path", control_text(status->nvm[i].path),
				  "media", media_kind_name(status->nvm[i].kind), "size_bytes",
				  (json_int_t)status->nvm[i].size, "lost", status->nvm[i].lost,
				  "on_backing_disk", status->nvm[i].on_backing_disk, "volatile",
				  status->nvm[i].is_volatile));
	return json_pack("{ss si so}", "media", media_kind_name(status->nvm[0].kind),
			 "failed_devices", (int)status->cache.failed_devices, "devices", devices);
}

static json_t *describe_policy(const struct cache_status *cache)
{
	return json_pack("{ss sb sf sf sf sf sb sf}", "name", policy_name(cache->options.policy),
			 "tuning", cache->tuning, "dr", cache->dr, "dw", cache->dw, "nr", cache->nr,
			 "nw", cache->nw, "nvm_admission", cache->options.nvm_admission, "nvm_dwpd",
			 cache->options.nvm_dwpd);
}

static json_t *describe_latency(const struct latency *latency)
{
	json_t *operations = json_object();
	for (unsigned operation = 0; operation < SERVER_OPERATIONS; operation++) {
		const char *name = server_operation_name(operation);
		if (!name)
			continue;
		struct histogram histogram;
		latency_read(latency, operation, &histogram);
		unsigned used = LATENCY_BUCKETS;
		while (used && !histogram.buckets[used - 1])
			used--;
		if (!used)
			continue;
		json_t *buckets = json_array();
		for (unsigned i = 0; i < used; i++)
			json_array_append_new(buckets,
					      json_integer((json_int_t)histogram.buckets[i]));
		json_object_set_new(operations, name,
				    json_pack("{sI so}", "total_ns", (json_int_t)histogram.total_ns,
					      "buckets", buckets));
	}
	return operations;
}

json_t *report_build(const struct control_config *config)
{
	struct store_status *status = must_calloc(1, sizeof *status);
	fs_status(config->fs, status);
	json_t *report = json_pack(
		"{ss si so sI ss sb so so so}", "version", NVTIERFS_VERSION, "pid", getpid(),
		"store", control_text(status->store), "uptime_ns",
		(json_int_t)(monotonic_ns() - config->started_ns), "durability",
		durability_name(status->durability), "read_only", status->read_only, "trouble",
		status->trouble.text[0] ? control_text(status->trouble.text) : json_null(), "nvm",
		describe_nvm(status), "policy", describe_policy(&status->cache));

	bool is_supervised = config->supervisor && config->supervisor == getppid();
	json_object_set_new(report, "supervisor_pid",
			    is_supervised ? json_integer(config->supervisor) : json_null());
	json_object_set_new(report, "restarts",
			    json_integer((json_int_t)config->handover->generation));

	const struct counters *counters = fs_counters(config->fs);
#define ADD(group, name, kind, help) add_counter(report, #group, #name, counters->group##_##name);
	COUNTER_TABLE(ADD)
#undef ADD
	add_counter(report, "log", "pending_ns", status->pending_ns);
	/* While the copy of the metadata is not whole, nothing since the mount would be restored.
	 */
	add_counter(report, "backing", "behind_ns",
		    MAX(status->behind_ns, counters->backing_metadata_damaged
						   ? monotonic_ns() - config->started_ns
						   : 0));
	json_object_set_new(json_object_get(report, "backing"), "path",
			    control_text(status->backing));
	json_object_set_new(json_object_get(report, "backing"), "volatile",
			    json_boolean(status->is_volatile));
	json_object_set_new(json_object_get(report, "backing"), "encrypted",
			    json_boolean(status->key_file[0]));
	json_object_set_new(report, "volatile",
			    json_boolean(status->is_volatile || status->nvm[0].is_volatile));
	json_object_set_new(report, "latency", describe_latency(config->latency));
	free(status);
	return report;
}
