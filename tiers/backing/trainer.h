/* Samples compressible frames and trains zstd dictionaries from them. For one thread at a time. */
#pragma once

#include "meta/util/base.h"

struct trainer;

struct dictionary {
	uint8_t *bytes; /* NULL: none */
	size_t length;
};

/*
 * `current` is the dictionary in use, which a new one must beat. Each of the `trained` that the
 * store has makes the next one rarer. With `threaded`, training runs on a thread of its own.
 */
struct trainer *trainer_create(int level, struct dictionary current, uint32_t trained,
			       bool threaded);
void trainer_destroy(struct trainer *trainer);

void trainer_sample(struct trainer *trainer, const uint8_t *raw, size_t length);
/* A new dictionary, if one is ready. It is returned again until trainer_adopted. */
struct dictionary trainer_poll(struct trainer *trainer);
void trainer_adopted(struct trainer *trainer);
