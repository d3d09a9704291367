/* The HTML report: one file, with no scripts and nothing to fetch. */
#include <limits.h>

#include "fs/control/protocol.h"
#include "tools/advise/output/chart.h"

static const char style[] =
	":root{color-scheme:light dark}"
	"body{font:15px/1.5 system-ui,sans-serif;max-width:860px;margin:2em auto;padding:0 1em}"
	"h1,code{overflow-wrap:anywhere}h1{font-size:1.5em}h2{font-size:1.15em;margin:1.8em 0 .4em}"
	".pick{padding:.7em 1em;border-left:4px solid #1b9e77;background:#1b9e7718}"
	".wide{overflow-x:auto}svg{min-width:640px}"
	"table{border-collapse:collapse;width:100%;font-size:14px}"
	"th,td{padding:.3em .5em;text-align:right;white-space:nowrap;border-bottom:1px solid #8884}"
	".legend{margin:0}.legend span{margin-right:1.2em}"
	"text{font-size:12px;fill:currentColor}.grid{stroke:#8884}"
	"polyline{fill:none;stroke:currentColor;stroke-width:2}circle{fill:currentColor}"
	".main{color:#2b7bd6}.second{color:#e07b00}.second polyline{stroke-dasharray:6 5}"
	".rest{color:#8889}.first{color:#1b9e77}.first circle{stroke:currentColor;stroke-width:6}";

static void write_name(FILE *file, const char *name)
{
	char visible[4 * PATH_MAX];
	cli_escape(name, visible, sizeof visible);
	json_t *unicode = control_text(visible);
	for (const char *at = json_string_value(unicode); *at; at++) {
		if (*at == '<' || *at == '>' || *at == '&' || *at == '"' || *at == '\'')
			fprintf(file, "&#%d;", *at);
		else
			fputc(*at, file);
	}
	json_decref(unicode);
}

static void write_row(FILE *file, const char *tag, const struct words *cells, size_t count)
{
	fputs("<tr>", file);
	for (size_t i = 0; i < count; i++)
		fprintf(file, "<%s>%s</%s>", tag, cells[i].text, tag);
	fputs("</tr>\n", file);
}

static void write_ranking(FILE *file, const struct advice *advice)
{
	fprintf(file, "<h2>%s</h2>\n<div class=\"wide\"><table>\n", describe_table(advice).text);
	struct selection shown = select_rows(advice);
	for (size_t i = 0; i <= shown.count; i++) {
		struct ranking_row row =
			i ? ranking_row(advice, shown.items[i - 1]) : ranking_heading(advice);
		write_row(file, i ? "td" : "th", row.cells, RANKING_COLUMNS);
	}
	fputs("</table></div>\n<ul>\n", file);
	struct sentence notes[MAX_NOTES];
	for (size_t i = 0, count = list_notes(advice, notes); i < count; i++)
		fprintf(file, "<li>%s</li>\n", notes[i].text);
	fputs("</ul>\n", file);
}

static struct words label_share(double share)
{
	return human_share(share, 1);
}

static struct point miss_point(const struct hierarchy *alone)
{
	struct point point = {.x = (double)(alone->dram_bytes + alone->nvm_bytes),
			      .y = share_of_reads(alone, alone->counts.misses)};
	snprintf(point.tip.text, sizeof point.tip.text, "%s", human_size(point.x).text);
	return point;
}

static void write_miss_chart(FILE *file, const struct advice *advice)
{
	struct point dram[GRID_SIZES], nvm[GRID_SIZES];
	for (size_t i = 0; i < advice->curve_count; i++) {
		dram[i] = miss_point(&advice->dram_alone[i]);
		nvm[i] = miss_point(&advice->nvm_alone[i]);
	}
	const struct series series[] = {{"DRAM alone", "main", true, dram, advice->curve_count},
					{"NVM alone", "second", true, nvm, advice->curve_count}};
	chart_write(file, &(struct chart){"Miss ratio by cache size",
					  {"Cache size", human_size},
					  {"Reads that miss", label_share},
					  2,
					  series,
					  COUNT_OF(series)});
}

static void write_cost_chart(FILE *file, const struct advice *advice, enum ranking measure)
{
	struct point all[MAX_HIERARCHIES], worthwhile[MAX_HIERARCHIES];
	for (size_t i = 0; i < advice->count; i++) {
		const struct hierarchy *hierarchy = &advice->ranked[i];
		all[i] = (struct point){hierarchy_dollars(advice->setup, hierarchy),
					hierarchy_throughput(advice->setup, hierarchy),
					describe_hierarchy(advice->setup, hierarchy)};
		if (measure == BY_THROUGHPUT_PER_DOLLAR)
			all[i].y /= all[i].x;
	}
	struct selection frontier = find_frontier(advice);
	for (size_t i = 0; i < frontier.count; i++)
		worthwhile[i] = all[frontier.items[i]];

	const struct series series[] = {
		{"Each hierarchy", "rest", false, all, advice->count},
		{"Faster than all cheaper ones", "main", true, worthwhile, frontier.count},
		{"The knee", "first", false, &all[find_knee(advice)], 1}};
	bool is_plain = measure == BY_THROUGHPUT;
	chart_write(file, &(struct chart){
				  is_plain ? "Throughput by cost" : "Throughput per dollar by cost",
				  {"Cost", human_dollars},
				  {is_plain ? "Blocks/s" : "Blocks/s per dollar", human_count},
				  10,
				  series,
				  COUNT_OF(series)});
}

static void write_devices(FILE *file, const struct setup *setup)
{
	static const struct words heading[] = {
		{"Device"}, {"Price a GiB"}, {"Read latency"}, {"Write latency"}, {"Bandwidth"}};
	fputs("<h2>Devices assumed</h2>\n<div class=\"wide\"><table>\n", file);
	write_row(file, "th", heading, COUNT_OF(heading));
	const enum device_kind kinds[] = {DEVICE_DRAM, DEVICE_NVM, setup->backing};
	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		const struct device *device = &setup->devices[kinds[i]];
		fprintf(file,
			"<tr><td>%s</td><td>%s</td><td>%s</td><td>%s</td><td>%s/s</td></tr>\n",
			device->label, human_dollars(device->values[PRICE]).text,
			human_duration((uint64_t)device->values[READ_LATENCY]).text,
			human_duration((uint64_t)device->values[WRITE_LATENCY]).text,
			human_size(device->values[BANDWIDTH]).text);
	}
	fputs("</table></div>\n", file);
}

void write_report(FILE *file, const struct advice *advice)
{
	fprintf(file, REPORT_START "%s</style>\n<title>Tier sizes for ", style);
	write_name(file, advice->trace);
	fputs("</title>\n</head>\n<body>\n<h1>Tier sizes for ", file);
	write_name(file, advice->trace);
	const struct hierarchy *knee = &advice->ranked[find_knee(advice)];
	fprintf(file,
		"</h1>\n<p>%s</p>\n<p class=\"pick\">The knee: <b>%s</b><br>\n"
		"Mount with <code>-o %s</code><br>\n%s</p>\n",
		describe_trace(advice).text, describe_knee(advice).text,
		mount_options(advice->setup, knee).text, describe_placement(knee).text);
	write_ranking(file, advice);
	if (advice->sample->totals.reads)
		write_miss_chart(file, advice);
	write_cost_chart(file, advice, BY_THROUGHPUT);
	write_cost_chart(file, advice, BY_THROUGHPUT_PER_DOLLAR);
	write_devices(file, advice->setup);
	fputs("</body>\n</html>\n", file);
}
