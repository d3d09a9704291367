#include <inttypes.h>
#include <string.h>

#include "meta/format.h"
#include "tools/advise/output/output.h"

static void print_tier(const char *label, uint64_t bytes, uint64_t hits, uint64_t asked,
		       uint64_t copies)
{
	printf("%-5s %10s %12" PRIu64 " %12" PRIu64 " %10s %10s\n", label,
	       human_size((double)bytes).text, asked, hits,
	       human_share((double)hits, (double)asked).text,
	       human_size((double)copies * PAGE_BYTES).text);
}

void print_simulation(const struct simulation *simulation)
{
	const struct hierarchy *hierarchy = &simulation->hierarchy;
	const struct simulator_result *counts = &hierarchy->counts;
	const struct setup *setup = simulation->setup;
	cli_line(stdout, "%s: %" PRIu64 " reads and %" PRIu64 " writes of 4 KiB", simulation->trace,
		 counts->reads, counts->writes);
	if (simulation->totals.ignored)
		printf("Requests that move no data, left out: %" PRIu64 "\n",
		       simulation->totals.ignored);
	printf("\n%-5s %10s %12s %12s %10s %10s\n", "Tier", "Size", "Reads", "Hits", "Hit ratio",
	       "Written");
	print_tier("DRAM", hierarchy->dram_bytes, counts->dram_hits, counts->reads,
		   counts->dram_writes);
	print_tier("NVM", hierarchy->nvm_bytes, counts->nvm_hits, counts->nvm_hits + counts->misses,
		   counts->nvm_writes);
	printf("\nHit ratio   %s; %" PRIu64 " reads reach the %s\n",
	       human_share((double)(counts->reads - counts->misses), (double)counts->reads).text,
	       counts->misses, setup->devices[setup->backing].label);
	printf("NVM writes  %" PRIu64 " blocks to the page tier, %" PRIu64 " to the log\n",
	       counts->nvm_writes, hierarchy->nvm_bytes ? counts->writes : 0);
	printf("Throughput  %s blocks/s, counting device time alone\n",
	       human_count(hierarchy_throughput(setup, hierarchy)).text);
	printf("Policy      %s, ending at dr=%.3g,dw=%.3g,nr=%.3g,nw=%.3g\n",
	       policy_name(setup->cache.policy), counts->dr, counts->dw, counts->nr, counts->nw);
}

static void print_table(const struct advice *advice, size_t knee)
{
	struct selection shown = select_rows(advice);
	struct ranking_row rows[1 + MAX_HIERARCHIES];
	int widths[RANKING_COLUMNS] = {0};
	for (size_t i = 0; i <= shown.count; i++) {
		rows[i] = i ? ranking_row(advice, shown.items[i - 1]) : ranking_heading(advice);
		for (size_t j = 0; j < RANKING_COLUMNS; j++)
			widths[j] = MAX(widths[j], (int)strlen(rows[i].cells[j].text));
	}
	for (size_t i = 0; i <= shown.count; i++) {
		for (size_t j = 0; j < RANKING_COLUMNS; j++)
			printf("%s%*s", j ? "  " : "", widths[j], rows[i].cells[j].text);
		puts(i && shown.items[i - 1] == knee && !advice->goal.lists_ranking ? "  knee"
										    : "");
	}
}

void print_advice(const struct advice *advice)
{
	size_t knee = find_knee(advice);
	cli_line(stdout, "%s: %s", advice->trace, describe_trace(advice).text);
	printf("\nThe knee: %s\nMount with -o %s\n%s\n\n%s:\n\n", describe_knee(advice).text,
	       mount_options(advice->setup, &advice->ranked[knee]).text,
	       describe_placement(&advice->ranked[knee]).text, describe_table(advice).text);
	print_table(advice, knee);
	putchar('\n');
	struct sentence notes[MAX_NOTES];
	for (size_t i = 0, note_count = list_notes(advice, notes); i < note_count; i++)
		puts(notes[i].text);
}
