/* Damages the files of a rig's store. Names are relative to the store. */
#pragma once

#include "tests/crash/rig.h"

struct image {
	uint8_t *bytes;
	size_t length;
};

const char *store_file(const struct rig *rig, const char *name, char path[PATH_MAX]);
/* The caller frees the bytes. */
struct image image_load(const struct rig *rig, const char *name);
/* In place, so that a mapping sees it. */
void image_save(const struct rig *rig, const char *name, struct image image);
void remove_file(const struct rig *rig, const char *name);
/* cp -a, over whatever is there. */
void copy_tree(const struct rig *rig, const char *from, const char *to);

/* Doing it again undoes it. */
void flip_bits(const struct rig *rig, const char *name, uint64_t offset, uint8_t bits);
/* Where, from `start` on, a file holds what rig_write put at `offset`. It must. */
uint64_t find_noise(const struct rig *rig, const char *name, uint64_t start, uint64_t seed,
		    uint64_t offset);

/* The mount must fail, with a message that has the phrase, and change no file. */
void expect_refusal(struct rig *rig, const char *phrase);
/* Of the name and bytes of every file in the rig. */
uint64_t rig_digest(const struct rig *rig);
