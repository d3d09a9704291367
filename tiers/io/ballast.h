/*
 * A file with nothing in it, which keeps space on a disk from others until its owner needs it, and
 * beside it NAME.d with some spare inodes. It holds no data, so nothing depends on what a crash
 * does to it. For one thread at a time.
 */
#pragma once

#include "meta/util/base.h"

/* Start with the first two. */
struct ballast {
	const char *directory, *name;
	/*
	 * The free space that is not its owner's: a margin for others, or what they have left of
	 * that. What the owner lends or frees on a full disk lies above it, and so is taken back.
	 */
	uint64_t others_bytes;
	bool is_short;	       /* space is so short that this may not rise */
	uint64_t barred_bytes; /* that the disk shows as free but refuses, as under a quota */
	bool has_counted_inodes;
	unsigned spare_inodes;
};

struct ballast_room {
	uint64_t total;
	uint64_t free; /* and its owner's to use */
	uint64_t held;
	bool lacks_inodes;
};

#define ENDLESS (UINT64_C(1) << 60)
#define ENDLESS_ROOM ((struct ballast_room){.total = ENDLESS, .free = ENDLESS})

/* A disk that gives no figures is taken to be endless. */
struct ballast_room ballast_measure(struct ballast *ballast);
/* The disk has just refused a write: whatever it shows as free now is not. */
void ballast_note_refusal(struct ballast *ballast);
/*
 * Shrinks until `bytes` are free, but not below `least`, and frees inodes if there are few: all of
 * them only if it `is_urgent`. Returns whether the bytes are free.
 */
bool ballast_lend(struct ballast *ballast, uint64_t bytes, uint64_t least, bool is_urgent);
/* Frees a little, and waits a moment. Returns whether someone has taken any. */
bool ballast_is_preyed_on(struct ballast *ballast);
/* Comes as near to `bytes` as it can while `left` stay free, taking back what it has lent. */
void ballast_refit(struct ballast *ballast, uint64_t bytes, uint64_t left);
/* Grows by `bytes`. False if the disk refuses, or fewer than `left` would then be free. */
bool ballast_grow(struct ballast *ballast, uint64_t bytes, uint64_t left);
