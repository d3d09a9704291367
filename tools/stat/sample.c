#include <string.h>

#include "tools/stat/stat.h"

int report_fetch(const struct mount *mount, json_t **report, struct error *error)
{
	/* Between samples it may have been unmounted, and its device number given to another. */
	struct mount present;
	int result = mount_find(mount->point, &present, error);
	struct client client;
	if (!result)
		result = client_request(&client, &present, "stat", "", error);
	if (result)
		return result;
	result = client_await(&client, CLIENT_PATIENCE_MS, NULL, report, error);
	client_close(&client);
	/* It may have been moved or bound since the daemon mounted it. */
	if (!result)
		json_object_set_new(*report, "mountpoint", control_text(present.point));
	return result;
}

double report_value(const json_t *report, const char *group, const char *name)
{
	return json_number_value(json_object_get(json_object_get(report, group), name));
}

bool report_is_emulated(const json_t *report)
{
	return strcmp(control_string(json_object_get(report, "nvm"), "media"), "emulated") == 0;
}

/* Counters start again with each daemon. */
static const json_t *baseline(struct period period)
{
	return control_number(period.before, "pid") == control_number(period.now, "pid")
		       ? period.before
		       : NULL;
}

double period_change(struct period period, const char *group, const char *name)
{
	return report_value(period.now, group, name) - report_value(baseline(period), group, name);
}

uint64_t period_ns(struct period period)
{
	return control_number(period.now, "uptime_ns") -
	       control_number(baseline(period), "uptime_ns");
}

double period_rate(struct period period, const char *group, const char *name)
{
	return period_change(period, group, name) * (double)SECOND /
	       (double)MAX(period_ns(period), 1);
}

struct words period_hit_ratio(struct period period, const char *tier)
{
	double hits = period_change(period, tier, "hits");
	return human_share(hits, hits + period_change(period, tier, "misses"));
}

static uint64_t bucket_count(const json_t *timing, size_t bucket)
{
	return (uint64_t)json_integer_value(
		json_array_get(json_object_get(timing, "buckets"), bucket));
}

void period_latency(struct period period, const char *operation, struct histogram *histogram)
{
	const json_t *now = json_object_get(json_object_get(period.now, "latency"), operation);
	const json_t *before =
		json_object_get(json_object_get(baseline(period), "latency"), operation);
	histogram->total_ns = control_number(now, "total_ns") - control_number(before, "total_ns");
	for (size_t i = 0; i < LATENCY_BUCKETS; i++)
		histogram->buckets[i] = bucket_count(now, i) - bucket_count(before, i);
}
