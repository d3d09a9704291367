/* The page for people. Sizes are present values; ratios and traffic are over the period. */
#include <stdlib.h>
#include <string.h>

#include "tools/stat/stat.h"

enum { SECONDS_A_DAY = 24 * 60 * 60 };

static struct words bytes(const json_t *report, const char *group, const char *name)
{
	return human_bytes(report_value(report, group, name));
}

static void print_identity(FILE *stream, const json_t *report)
{
	cli_line(stream, "%s: store %s, pid %d, up %s%s", control_string(report, "mountpoint"),
		 control_string(report, "store"), (int)control_number(report, "pid"),
		 human_duration(control_number(report, "uptime_ns")).text,
		 json_is_true(json_object_get(report, "read_only")) ? ", read-only" : "");
	if (control_number(report, "restarts"))
		fprintf(stream,
			"The daemon has been restarted %d times; the counts are this one's.\n",
			(int)control_number(report, "restarts"));
	json_t *warnings = report_warnings(report), *item = NULL;
	size_t index = 0;
	json_array_foreach(warnings, index, item)
		cli_line(stream, "WARNING: %s", json_string_value(item));
	json_decref(warnings);

	fputc('\n', stream);
	json_array_foreach(json_object_get(json_object_get(report, "nvm"), "devices"), index, item)
		cli_line(stream, "%-12s %s (%s, %s)", index ? "" : "NVM",
			 control_string(item, "path"),
			 json_is_true(json_object_get(item, "lost"))
				 ? "lost"
				 : control_string(item, "media"),
			 human_bytes((double)control_number(item, "size_bytes")).text);
	const json_t *backing = json_object_get(report, "backing");
	cli_line(stream, "Backing      %s%s", control_string(backing, "path"),
		 json_is_true(json_object_get(backing, "encrypted")) ? " (encrypted)" : "");
	const char *durability = control_string(report, "durability");
	cli_line(stream, "Durability   %s: %s", durability,
		 report_is_emulated(report) ? "survives a killed daemon only (emulated NVM)"
		 : json_is_true(json_object_get(report, "volatile"))
			 ? "survives a killed daemon only (kept in memory)"
		 : strcmp(durability, "write") == 0 ? "whatever has returned survives power loss"
						    : "whatever was synced survives power loss");
}

static void print_bucket(FILE *stream, const json_t *report)
{
	uint64_t behind_ns = (uint64_t)report_value(report, "backing", "behind_ns");
	fprintf(stream, "Bucket       %s%s; %s in the spool; %s PUT, %s GET, %s LIST, %s retried\n",
		behind_ns ? human_duration(behind_ns).text : "up to date",
		behind_ns ? " behind" : "", bytes(report, "bucket", "spool_bytes").text,
		human_count(report_value(report, "bucket", "puts")).text,
		human_count(report_value(report, "bucket", "gets")).text,
		human_count(report_value(report, "bucket", "lists")).text,
		human_count(report_value(report, "bucket", "retries")).text);
}

static void print_state(FILE *stream, struct period period)
{
	const json_t *report = period.now, *policy = json_object_get(report, "policy");
	cli_line(stream, "Policy       %s%s: dr=%.2g dw=%.2g nr=%.2g nw=%.2g",
		 control_string(policy, "name"),
		 json_is_true(json_object_get(policy, "tuning")) ? " (tuning)" : "",
		 report_value(report, "policy", "dr"), report_value(report, "policy", "dw"),
		 report_value(report, "policy", "nr"), report_value(report, "policy", "nw"));

	if (report_value(report, "log", "used_bytes") > 0)
		fprintf(stream, "Pending      %s in the log, the oldest for %s\n",
			bytes(report, "log", "used_bytes").text,
			human_duration((uint64_t)report_value(report, "log", "pending_ns")).text);
	else
		fprintf(stream, "Pending      nothing%s\n",
			report_has_bucket(report) ? " in the log" : ": all is in the backing tier");
	if (report_has_bucket(report))
		print_bucket(stream, report);

	double live = report_value(report, "backing", "live_bytes");
	fprintf(stream, "Compression  %s of data in %s",
		bytes(report, "backing", "logical_bytes").text, human_bytes(live).text);
	if (live > 0)
		fprintf(stream, " (%.2fx)",
			report_value(report, "backing", "logical_bytes") / live);
	fprintf(stream, "; %s dead\n",
		human_bytes(report_value(report, "backing", "stored_bytes") - live).text);
	fprintf(stream, "Metadata     %.0f inodes in %s\n", report_value(report, "meta", "inodes"),
		bytes(report, "meta", "stored_bytes").text);

	double size = report_value(report, "log", "capacity_bytes") +
		      report_value(report, "pages", "capacity_bytes");
	double rate = period_rate(period, "log", "written_bytes") +
		      period_rate(period, "pages", "written_bytes");
	fprintf(stream, "NVM wear     %s written; at this rate %.1f drive writes a day\n",
		human_bytes(report_value(report, "log", "written_bytes") +
			    report_value(report, "pages", "written_bytes"))
			.text,
		size > 0 ? rate * SECONDS_A_DAY / size : 0);
}

static void print_clients(FILE *stream, const json_t *report)
{
	static const char *const causes[][2] = {
		{"fallbacks_cached", "the kernel may cache the file"},
		{"fallbacks_shared", "it may change the file's size"},
		{"fallbacks_unusual", "the call or the file is unusual"},
		{"fallbacks_busy", "no mailbox was free"}};
	double writes = report_value(report, "client", "writes");
	double reads = report_value(report, "client", "reads");
	double fallbacks = report_value(report, "client", "fallbacks");
	if (writes + reads + fallbacks == 0)
		return;
	fprintf(stream, "Clients      %s writes, %s reads, %s syncs; %s fell back to the kernel\n",
		human_count(writes).text, human_count(reads).text,
		human_count(report_value(report, "client", "syncs")).text,
		human_count(fallbacks).text);
	for (size_t i = 0; i < COUNT_OF(causes); i++)
		if (report_value(report, "client", causes[i][0]) > 0)
			fprintf(stream, "             %s because %s\n",
				human_count(report_value(report, "client", causes[i][0])).text,
				causes[i][1]);
}

/* Totals since the daemon's start, or rates over a period. */
static double amount(struct period period, const char *group, const char *name)
{
	return period.before ? period_rate(period, group, name)
			     : period_change(period, group, name);
}

static void print_tier(FILE *stream, struct period period, const char *title, const char *group)
{
	const json_t *report = period.now, *counters = json_object_get(report, group);
	bool is_backing = strcmp(group, "backing") == 0;
	double used = report_value(report, group, is_backing ? "stored_bytes" : "used_bytes");
	double size = is_backing ? used + report_value(report, group, "available_bytes")
				 : report_value(report, group, "capacity_bytes");
	fprintf(stream, "%-10s %10s %10s %7s %10s %10s %10s\n", title, human_bytes(used).text,
		human_bytes(size).text, human_share(used, size).text,
		human_count(amount(period, group, is_backing ? "reads" : "hits")).text,
		json_object_get(counters, "misses") ? period_hit_ratio(period, group).text : "",
		json_object_get(counters, "written_bytes")
			? human_bytes(amount(period, group, "written_bytes")).text
			: "");
}

struct timing {
	const char *operation;
	uint64_t count, p50_ns, p99_ns;
};

static int busiest_first(const void *first, const void *second)
{
	const struct timing *a = first, *b = second;
	return a->count == b->count ? strcmp(a->operation, b->operation)
				    : (a->count < b->count) - (a->count > b->count);
}

static void print_latency(FILE *stream, struct period period)
{
	struct timing timings[LATENCY_OPERATIONS];
	size_t used = 0;
	const char *name = NULL;
	json_t *value = NULL;
	json_object_foreach(json_object_get(period.now, "latency"), name, value) {
		struct histogram histogram;
		period_latency(period, name, &histogram);
		if (used < COUNT_OF(timings) && histogram_count(&histogram))
			timings[used++] = (struct timing){name, histogram_count(&histogram),
							  histogram_percentile_ns(&histogram, 50),
							  histogram_percentile_ns(&histogram, 99)};
	}
	qsort(timings, used, sizeof *timings, busiest_first);

	double scale = period.before ? (double)SECOND / (double)MAX(period_ns(period), 1) : 1;
	fprintf(stream, "\n%-15s %10s %10s %10s%s\n", "Operation",
		period.before ? "Requests/s" : "Requests", "p50", "p99",
		report_is_emulated(period.now) ? "  (emulated NVM)" : "");
	for (const struct timing *row = timings; row < timings + used; row++)
		cli_line(stream, "%-15s %10s %10s %10s", row->operation,
			 human_count((double)row->count * scale).text,
			 human_duration(row->p50_ns).text, human_duration(row->p99_ns).text);
}

void print_summary(FILE *stream, struct period period)
{
	print_identity(stream, period.now);
	print_state(stream, period);
	print_clients(stream, period.now);
	fprintf(stream, "\n%-10s %10s %10s %7s %10s %10s %10s\n", "Tier", "Used", "Size", "Full",
		period.before ? "Reads/s" : "Reads", "Hit ratio",
		period.before ? "Written/s" : "Written");
	print_tier(stream, period, "log", "log");
	print_tier(stream, period, "DRAM", "dram");
	print_tier(stream, period, "page tier", "pages");
	print_tier(stream, period, "backing", "backing");
	print_latency(stream, period);
}
