#include "tools/advise/input/trace/sample.h"

#include <stdlib.h>

#include "meta/format.h"
#include "meta/util/mix.h"
#include "tools/common/cli.h"

enum {
	FIRST_CAPACITY = 1 << 19,
	/* With fewer distinct blocks than this, thinning would leave too few to trust. */
	MIN_BLOCKS_TO_THIN = 1 << 15,
};

static bool is_chosen(uint64_t block, uint64_t rate)
{
	/* Hashed twice, so as to be unrelated to the buckets that the cache gives the block. */
	return (mix(mix(block) + 1) & (rate - 1)) == 0;
}

static void *enough(void *memory)
{
	if (!memory)
		cli_fail(EXIT_FAILURE, "out of memory; use a shorter trace, without --exact");
	return memory;
}

/* Counts no further than `limit`. */
static size_t count_blocks(const struct sample *sample, size_t limit)
{
	size_t buckets = 2 * MIN(limit, sample->count) + 1, count = 0;
	const struct sampled_access **seen = enough(calloc(buckets, sizeof(void *)));
	for (size_t i = 0; i < sample->count && count < limit; i++) {
		const struct sampled_access *access = &sample->accesses[i];
		size_t bucket = mix(access->block) % buckets;
		while (seen[bucket] && seen[bucket]->block != access->block)
			bucket = (bucket + 1) % buckets;
		count += !seen[bucket];
		seen[bucket] = access;
	}
	free(seen);
	return count;
}

static void thin(struct sample *sample)
{
	sample->rate *= 2;
	size_t kept = 0;
	for (size_t i = 0; i < sample->count; i++)
		if (is_chosen(sample->accesses[i].block, sample->rate))
			sample->accesses[kept++] = sample->accesses[i];
	sample->count = kept;
}

static void make_room(struct sample *sample)
{
	if (!sample->is_exact && count_blocks(sample, MIN_BLOCKS_TO_THIN) == MIN_BLOCKS_TO_THIN)
		thin(sample);
	if (sample->count < sample->capacity)
		return;
	sample->capacity = MAX(2 * sample->capacity, FIRST_CAPACITY);
	sample->accesses =
		enough(reallocarray(sample->accesses, sample->capacity, sizeof *sample->accesses));
}

static void note_access(void *context, uint64_t block, bool is_write)
{
	struct sample *sample = context;
	if (sample->count == sample->capacity)
		make_room(sample);
	if (is_chosen(block, sample->rate))
		sample->accesses[sample->count++] = (struct sampled_access){block, is_write};
}

struct sample sample_load(const char *path, const struct layout *layout, bool is_exact)
{
	struct sample sample = {.rate = 1, .is_exact = is_exact};
	sample.totals = read_trace(path, layout, note_access, &sample);
	sample.footprint_bytes = count_blocks(&sample, SIZE_MAX) * sample.rate * PAGE_BYTES;
	return sample;
}

void sample_free(struct sample *sample)
{
	free(sample->accesses);
}
