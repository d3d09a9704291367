/* Prometheus's text format, which wants all the samples of a metric together. */
#include <inttypes.h>

#include "tiers/stats/counters.h"
#include "tools/stat/stat.h"

/* Bounds from 1.024 us to 17 s, each four times the last. */
enum { FIRST_BOUND = 64, BOUND_STEP = 16, LAST_BOUND = 256 };

static const struct counter {
	const char *group, *name, *help;
	enum counter_kind kind;
} counters[] = {
#define ROW(group, name, kind, help) {#group, #name, help, COUNTER_##kind},
	COUNTER_TABLE(ROW)
#undef ROW
};

static void declare(const char *metric, const char *type, const char *help)
{
	printf("# HELP nvtierfs_%s %s\n# TYPE nvtierfs_%s %s\n", metric, help, metric, type);
}

static void print_label(const char *separator, const char *name, const char *value)
{
	printf("%s%s=\"", separator, name);
	for (; *value; value++) {
		if (*value == '\\' || *value == '"' || *value == '\n')
			putchar('\\');
		putchar(*value == '\n' ? 'n' : *value);
	}
	putchar('"');
}

/* Leaves the labels open. */
static void begin_sample(const char *metric, const json_t *report)
{
	printf("nvtierfs_%s", metric);
	print_label("{", "mountpoint", control_string(report, "mountpoint"));
}

static void print_counter(const struct counter *counter, const json_t *reports)
{
	bool total = counter->kind == COUNTER_TOTAL;
	char metric[128];
	snprintf(metric, sizeof metric, "%s_%s%s", counter->group, counter->name,
		 total ? "_total" : "");
	declare(metric, total ? "counter" : "gauge", counter->help);
	for (size_t i = 0; i < json_array_size(reports); i++) {
		const json_t *report = json_array_get(reports, i);
		begin_sample(metric, report);
		printf("} %" PRIu64 "\n",
		       control_number(json_object_get(report, counter->group), counter->name));
	}
}

static void print_info(const char *metric, const json_t *report)
{
	begin_sample(metric, report);
	print_label(",", "store", control_string(report, "store"));
	print_label(",", "version", control_string(report, "version"));
	print_label(",", "durability", control_string(report, "durability"));
	print_label(",", "media", control_string(json_object_get(report, "nvm"), "media"));
	print_label(",", "policy", control_string(json_object_get(report, "policy"), "name"));
	puts("} 1");
}

static void print_value(const char *metric, const json_t *report, double value)
{
	begin_sample(metric, report);
	printf("} %.12g\n", value);
}

static void print_uptime(const char *metric, const json_t *report)
{
	print_value(metric, report, (double)control_number(report, "uptime_ns") / SECOND);
}

static void print_restarts(const char *metric, const json_t *report)
{
	print_value(metric, report, (double)control_number(report, "restarts"));
}

static void print_behind(const char *metric, const json_t *report)
{
	print_value(metric, report, report_value(report, "backing", "behind_ns") / SECOND);
}

static void print_pending(const char *metric, const json_t *report)
{
	print_value(metric, report, report_value(report, "log", "pending_ns") / SECOND);
}

static void print_trouble(const char *metric, const json_t *report)
{
	print_value(metric, report, *control_string(report, "trouble") != '\0');
}

static void print_lost(const char *metric, const json_t *report)
{
	double lost = report_value(report, "nvm", "failed_devices");
	const json_t *devices = json_object_get(json_object_get(report, "nvm"), "devices");
	for (size_t i = 0; i < json_array_size(devices); i++)
		lost += json_is_true(json_object_get(json_array_get(devices, i), "lost"));
	print_value(metric, report, lost);
}

static void print_probabilities(const char *metric, const json_t *report)
{
	static const char *const names[] = {"dr", "dw", "nr", "nw"};
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		begin_sample(metric, report);
		print_label(",", "name", names[i]);
		printf("} %g\n", report_value(report, "policy", names[i]));
	}
}

static void begin_timing(const char *metric, const char *suffix, const json_t *report,
			 const char *operation)
{
	char name[128];
	snprintf(name, sizeof name, "%s_%s", metric, suffix);
	begin_sample(name, report);
	print_label(",", "operation", operation);
}

static void print_durations(const char *metric, const json_t *report)
{
	const char *operation = NULL;
	json_t *timing = NULL;
	json_object_foreach(json_object_get(report, "latency"), operation, timing) {
		struct histogram histogram;
		period_latency((struct period){.now = report}, operation, &histogram);
		uint64_t below = 0, count = histogram_count(&histogram);
		for (unsigned i = 0; i <= LAST_BOUND; below += histogram.buckets[i++]) {
			if (i < FIRST_BOUND || i % BOUND_STEP)
				continue;
			begin_timing(metric, "bucket", report, operation);
			printf(",le=\"%.12g\"} %" PRIu64 "\n",
			       (double)histogram_floor_ns(i) / SECOND, below);
		}
		begin_timing(metric, "bucket", report, operation);
		printf(",le=\"+Inf\"} %" PRIu64 "\n", count);
		begin_timing(metric, "sum", report, operation);
		printf("} %.9f\n", (double)histogram.total_ns / SECOND);
		begin_timing(metric, "count", report, operation);
		printf("} %" PRIu64 "\n", count);
	}
}

static const struct family {
	const char *metric, *type, *help;
	void (*print)(const char *metric, const json_t *report);
} families[] = {
	{"info", "gauge", "How the filesystem is mounted", print_info},
	{"uptime_seconds", "gauge", "Time since the daemon started", print_uptime},
	{"restarts_total", "counter", "Times that the daemon has been replaced", print_restarts},
	{"trouble", "gauge", "1 while writes are refused or checkpoints fail", print_trouble},
	{"log_pending_seconds", "gauge", "Age of the oldest operation not yet checkpointed",
	 print_pending},
	{"backing_behind_seconds", "gauge",
	 "Age of the oldest change that the backing alone would not restore", print_behind},
	{"nvm_lost_devices", "gauge", "NVM devices that are missing or have failed", print_lost},
	{"policy_probability", "gauge", "Migration probabilities in force", print_probabilities},
	{"request_duration_seconds", "histogram", "Time the daemon took over each request",
	 print_durations},
};

void print_prometheus(const json_t *reports)
{
	for (size_t i = 0; i < COUNT_OF(counters); i++)
		print_counter(&counters[i], reports);
	for (const struct family *row = families; row < families + COUNT_OF(families); row++) {
		declare(row->metric, row->type, row->help);
		for (size_t i = 0; i < json_array_size(reports); i++)
			row->print(row->metric, json_array_get(reports, i));
	}
}
