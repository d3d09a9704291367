#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "meta/format.h"
#include "tools/advise/output/output.h"

#define WRITE(type, ...) \
	({ \
		struct type written_; \
		snprintf(written_.text, sizeof written_.text, __VA_ARGS__); \
		written_; \
	})

struct words human_dollars(double dollars)
{
	int decimals = dollars >= 0.1 ? 2 : 1 - (int)floor(log10(dollars));
	return WRITE(words, "$%.*f", decimals, dollars);
}

struct words human_size(double bytes)
{
	struct words words = human_bytes(bytes);
	char *zero = strstr(words.text, ".0 ");
	if (zero)
		memmove(zero, zero + 2, strlen(zero + 2) + 1);
	return bytes > 0 ? words : (struct words){"0"};
}

struct selection select_rows(const struct advice *advice)
{
	if (!advice->goal.lists_ranking)
		return outline_frontier(advice);
	struct selection best = {.count = MIN(advice->goal.rows, advice->count)};
	for (size_t i = 0; i < best.count; i++)
		best.items[i] = i;
	return best;
}

struct ranking_row ranking_heading(const struct advice *advice)
{
	const char *backing = advice->setup->devices[advice->setup->backing].label;
	return (struct ranking_row){{{"Rank"},
				     {"DRAM"},
				     {"NVM"},
				     WRITE(words, "%s", backing),
				     {"Cost"},
				     {"Hits"},
				     {"in DRAM"},
				     {"in NVM"},
				     {"NVM writes"},
				     {"Blocks/s"},
				     {"per $"}}};
}

struct ranking_row ranking_row(const struct advice *advice, size_t index)
{
	const struct hierarchy *hierarchy = &advice->ranked[index];
	const struct simulator_result *counts = &hierarchy->counts;
	double reads = (double)counts->reads;
	return (struct ranking_row){{
		WRITE(words, "%zu", index + 1),
		human_size((double)hierarchy->dram_bytes),
		human_size((double)hierarchy->nvm_bytes),
		human_size((double)hierarchy->backing_bytes),
		human_dollars(hierarchy_dollars(advice->setup, hierarchy)),
		human_share((double)(counts->dram_hits + counts->nvm_hits), reads),
		human_share((double)counts->dram_hits, reads),
		human_share((double)counts->nvm_hits, reads),
		human_size((double)counts->nvm_writes * PAGE_BYTES),
		human_count(hierarchy_throughput(advice->setup, hierarchy)),
		human_count(hierarchy_throughput_per_dollar(advice->setup, hierarchy)),
	}};
}

struct sentence describe_trace(const struct advice *advice)
{
	const struct sample *sample = advice->sample;
	return WRITE(sentence, "%s reads and %s writes of 4 KiB, over %s of data; policy %s.",
		     human_count((double)sample->totals.reads).text,
		     human_count((double)sample->totals.writes).text,
		     human_size((double)sample->footprint_bytes).text,
		     policy_name(advice->setup->cache.policy));
}

struct sentence describe_table(const struct advice *advice)
{
	if (!advice->goal.lists_ranking)
		return WRITE(sentence, "What more money buys, of %zu hierarchies within %s",
			     advice->count, human_dollars(advice->goal.budget).text);
	return WRITE(sentence, "The best %" PRIu64 " of %zu within %s, by %s",
		     MIN(advice->goal.rows, advice->count), advice->count,
		     human_dollars(advice->goal.budget).text, ranking_name(advice->goal.ranking));
}

struct sentence describe_hierarchy(const struct setup *setup, const struct hierarchy *hierarchy)
{
	struct words dram = human_size((double)hierarchy->dram_bytes);
	struct words nvm = human_size((double)hierarchy->nvm_bytes);
	return WRITE(sentence, "%s DRAM, %s NVM and %s %s for %s",
		     hierarchy->dram_bytes ? dram.text : "no",
		     hierarchy->nvm_bytes ? nvm.text : "no",
		     human_size((double)hierarchy->backing_bytes).text,
		     setup->devices[setup->backing].label,
		     human_dollars(hierarchy_dollars(setup, hierarchy)).text);
}

static const struct hierarchy *find_fastest(const struct advice *advice)
{
	struct selection frontier = find_frontier(advice);
	return &advice->ranked[frontier.items[frontier.count - 1]];
}

struct sentence describe_knee(const struct advice *advice)
{
	const struct setup *setup = advice->setup;
	const struct hierarchy *knee = &advice->ranked[find_knee(advice)];
	const struct hierarchy *fastest = find_fastest(advice);
	struct sentence sizes = describe_hierarchy(setup, knee);
	if (knee == fastest)
		return WRITE(sentence, "%.150s, the fastest within the budget.", sizes.text);
	return WRITE(
		sentence, "%.150s, at %s of the top speed, which costs %s.", sizes.text,
		human_share(hierarchy_throughput(setup, knee), hierarchy_throughput(setup, fastest))
			.text,
		human_dollars(hierarchy_dollars(setup, fastest)).text);
}

struct sentence describe_placement(const struct hierarchy *hierarchy)
{
	struct words overhead = human_size((double)nvm_overhead_bytes(hierarchy));
	if (!hierarchy->nvm_bytes)
		return WRITE(sentence,
			     "The log is a file in the store; the cost leaves out its %s.",
			     overhead.text);
	return WRITE(sentence,
		     "Add nvm=PATH to name the NVM. The cost leaves out %s of log and spare room.",
		     overhead.text);
}

size_t list_notes(const struct advice *advice, struct sentence notes[MAX_NOTES])
{
	const struct sample *sample = advice->sample;
	const struct hierarchy *fastest = find_fastest(advice);
	size_t count = 0;
	notes[count++] =
		WRITE(sentence, "The knee is the cheapest within %g%% of the top speed.%s",
		      100 * NEAR_TIE, advice->goal.lists_ranking ? "" : " Near-ties are left out.");
	if (MAX(fastest->dram_bytes, fastest->nvm_bytes) >= sample->footprint_bytes)
		notes[count++] = (struct sentence){
			"The fastest holds all that the trace touches, so no larger tier was tried."};
	if (sample->rate > 1)
		notes[count++] =
			WRITE(sentence,
			      "Estimated from one block in %" PRIu64 "; --exact replays them all.",
			      sample->rate);
	notes[count++] = (struct sentence){
		"Speeds count device time alone: compare them with each other, not with a mount."};
	return count;
}
