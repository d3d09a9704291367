#include "tools/stat/stat.h"

static json_t *percentiles(const json_t *report)
{
	json_t *operations = json_object(), *timing = NULL;
	const char *name = NULL;
	json_object_foreach(json_object_get(report, "latency"), name, timing) {
		struct histogram histogram;
		period_latency((struct period){.now = report}, name, &histogram);
		json_object_set_new(
			operations, name,
			json_pack("{sI sI sI sI}", "count", (json_int_t)histogram_count(&histogram),
				  "total_ns", (json_int_t)histogram.total_ns, "p50_ns",
				  (json_int_t)histogram_percentile_ns(&histogram, 50), "p99_ns",
				  (json_int_t)histogram_percentile_ns(&histogram, 99)));
	}
	return operations;
}

void print_json(const json_t *report, bool one_line)
{
	json_t *shown = json_deep_copy(report);
	json_object_set_new(shown, "latency", percentiles(report));
	json_object_set_new(shown, "warnings", report_warnings(report));
	json_dumpf(shown, stdout,
		   JSON_REAL_PRECISION(6) | (one_line ? JSON_COMPACT : JSON_INDENT(2)));
	putchar('\n');
	json_decref(shown);
}
