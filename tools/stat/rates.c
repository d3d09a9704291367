/* A line a period, in plain numbers that awk can read. */
#include "tools/stat/stat.h"

void print_rates_heading(const json_t *report)
{
	if (report_is_emulated(report))
		cli_warn("the NVM is emulated");
	printf("%8s %8s %5s %8s %6s %8s %6s %8s %8s %8s %8s %8s\n", "req/s", "logMiB/s", "log%",
	       "dram/s", "dram%", "pages/s", "pages%", "back/s", "rdMiB/s", "wrMiB/s", "rd_p99us",
	       "wr_p99us");
}

static void print_cache(struct period period, const char *tier)
{
	double hits = period_change(period, tier, "hits");
	double sought = hits + period_change(period, tier, "misses");
	printf(" %8.0f %6.1f", period_rate(period, tier, "hits"),
	       sought > 0 ? 100 * hits / sought : 0);
}

static double p99_us(struct period period, const char *operation)
{
	struct histogram histogram;
	period_latency(period, operation, &histogram);
	return (double)histogram_percentile_ns(&histogram, 99) / MICROSECOND;
}

void print_rates(struct period period)
{
	double log_size = report_value(period.now, "log", "capacity_bytes");
	printf("%8.0f %8.1f %5.1f", period_rate(period, "fuse", "requests"),
	       period_rate(period, "log", "written_bytes") / MIB,
	       log_size > 0 ? 100 * report_value(period.now, "log", "used_bytes") / log_size : 0);
	print_cache(period, "dram");
	print_cache(period, "pages");
	printf(" %8.0f %8.1f %8.1f %8.1f %8.1f\n", period_rate(period, "backing", "reads"),
	       period_rate(period, "backing", "read_bytes") / MIB,
	       period_rate(period, "backing", "written_bytes") / MIB, p99_us(period, "read"),
	       p99_us(period, "write"));
}
