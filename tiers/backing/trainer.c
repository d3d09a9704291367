#include "tiers/backing/trainer.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#define ZDICT_STATIC_LINKING_ONLY /* for fixed parameters, which train several times faster */
#include <zdict.h>
#include <zstd.h>

#include "meta/format.h"
#include "meta/util/checksum.h"

enum {
	DICTIONARY_BYTES = 256 * 1024,
	SAMPLES = 1536,
	HELD_OUT = SAMPLES / 8, /* judge the dictionary, and do not train it */
	SHORTEST_SAMPLE = 256,
	GAIN_PERCENT = 5, /* over the dictionary in use, or over none */
};

#define FIRST_ROUND_BYTES (12 * MIB)
#define LONGEST_ROUND_BYTES (1024 * GIB)

struct trainer {
	int level;
	bool threaded;
	struct dictionary current, candidate;
	uint64_t round_bytes, seen_bytes, seen_samples;
	uint8_t *samples; /* a page apart while sampling, packed for training */
	size_t lengths[SAMPLES];
	bool training; /* the thread owns all above until it sets `finished` */
	atomic_bool finished;
	pthread_t thread;
};

struct trainer *trainer_create(int level, struct dictionary current, uint32_t trained,
			       bool threaded)
{
	struct trainer *trainer = must_calloc(1, sizeof *trainer);
	trainer->level = level;
	trainer->threaded = threaded;
	trainer->round_bytes = MIN(FIRST_ROUND_BYTES << 2 * MIN(trained, 10), LONGEST_ROUND_BYTES);
	if (current.bytes)
		trainer->current = (struct dictionary){
			memcpy(must_realloc(NULL, current.length), current.bytes, current.length),
			current.length};
	return trainer;
}

void trainer_destroy(struct trainer *trainer)
{
	if (!trainer)
		return;
	if (trainer->training)
		pthread_join(trainer->thread, NULL);
	free(trainer->current.bytes);
	free(trainer->candidate.bytes);
	free(trainer->samples);
	free(trainer);
}

/* What the held-out samples, which come first, take with a dictionary. */
static size_t packed_size(const struct trainer *trainer, struct dictionary dictionary)
{
	ZSTD_CCtx *context = ZSTD_createCCtx();
	ZSTD_CDict *digested =
		ZSTD_createCDict(dictionary.bytes, dictionary.length, trainer->level);
	const uint8_t *sample = trainer->samples;
	size_t total = 0;
	for (int i = 0; i < HELD_OUT; sample += trainer->lengths[i++]) {
		uint8_t packed[PAGE_BYTES];
		size_t length = trainer->lengths[i];
		if (context && digested)
			length = ZSTD_compress_usingCDict(context, packed, sizeof packed, sample,
							  length, digested);
		total += ZSTD_isError(length) ? trainer->lengths[i] : length;
	}
	ZSTD_freeCDict(digested);
	ZSTD_freeCCtx(context);
	return total;
}

static void train(struct trainer *trainer)
{
	size_t used = 0;
	size_t held_out_bytes = 0;
	for (size_t i = 0; i < SAMPLES; used += trainer->lengths[i++]) {
		memmove(trainer->samples + used, trainer->samples + i * PAGE_BYTES,
			trainer->lengths[i]);
		if (i == HELD_OUT)
			held_out_bytes = used;
	}
	struct dictionary trained = {.bytes = must_realloc(NULL, DICTIONARY_BYTES)};
	ZDICT_fastCover_params_t parameters = {
		.k = 400, .d = 8, .f = 20, .accel = 1, .zParams.compressionLevel = trainer->level};
	trained.length = ZDICT_trainFromBuffer_fastCover(
		trained.bytes, DICTIONARY_BYTES, trainer->samples + held_out_bytes,
		trainer->lengths + HELD_OUT, SAMPLES - HELD_OUT, parameters);
	if (!ZDICT_isError(trained.length) &&
	    packed_size(trainer, trained) * 100 <
		    packed_size(trainer, trainer->current) * (100 - GAIN_PERCENT))
		trainer->candidate = trained;
	else
		free(trained.bytes);

	free(trainer->samples);
	trainer->samples = NULL;
	trainer->seen_bytes = trainer->seen_samples = 0;
	trainer->round_bytes = MIN(4 * trainer->round_bytes, LONGEST_ROUND_BYTES);
}

static void *train_in_background(void *context)
{
	struct trainer *trainer = context;
	setpriority(PRIO_PROCESS, (id_t)gettid(), 10);
	train(trainer);
	trainer->finished = true;
	return NULL;
}

/* Reservoir sampling: every page of the round is equally likely to be kept. */
static void keep_maybe(struct trainer *trainer, const uint8_t *page, size_t length)
{
	uint64_t place = trainer->seen_samples++;
	if (place >= SAMPLES)
		place = checksum_pair(place, 0) % trainer->seen_samples;
	if (place >= SAMPLES)
		return;
	if (!trainer->samples)
		trainer->samples = must_realloc(NULL, (size_t)SAMPLES * PAGE_BYTES);
	memcpy(trainer->samples + place * PAGE_BYTES, page, length);
	trainer->lengths[place] = length;
}

void trainer_sample(struct trainer *trainer, const uint8_t *raw, size_t length)
{
	if (trainer->training || trainer->candidate.bytes)
		return;
	for (size_t at = 0; at + SHORTEST_SAMPLE <= length; at += PAGE_BYTES)
		keep_maybe(trainer, raw + at, MIN(PAGE_BYTES, length - at));
	trainer->seen_bytes += length;
	if (trainer->seen_bytes < trainer->round_bytes || trainer->seen_samples < SAMPLES)
		return;
	if (trainer->threaded)
		trainer->training =
			pthread_create(&trainer->thread, NULL, train_in_background, trainer) == 0;
	else
		train(trainer);
}

struct dictionary trainer_poll(struct trainer *trainer)
{
	if (trainer->training && !trainer->finished)
		return (struct dictionary){0};
	if (trainer->training)
		pthread_join(trainer->thread, NULL);
	trainer->training = false;
	trainer->finished = false;
	return trainer->candidate;
}

void trainer_adopted(struct trainer *trainer)
{
	free(trainer->current.bytes);
	trainer->current = trainer->candidate;
	trainer->candidate = (struct dictionary){0};
}
