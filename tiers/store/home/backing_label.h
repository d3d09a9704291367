/* The file that says whose a backing is, how far its history has come, and by which mounts. */
#pragma once

#include "tiers/backing/backing.h"
#include "tiers/store/home/superblock.h"

enum { MOST_LINEAGES = 128 };

struct backing_label {
	struct superblock superblock; /* format 1 has only the store's id */
	uint64_t owner;
	uint64_t sequence; /* every commit up to this one is in the history */
	unsigned lineage_count;
	struct lineage {
		uint64_t first, id;
	} lineages[MOST_LINEAGES];  /* the newest mounts, oldest first */
	uint8_t proof[PROOF_BYTES]; /* as read, of an encrypted backing */
};

/* Errors as envelope_open's. */
MUST_CHECK int backing_label_decode(const uint8_t *bytes, size_t length,
				    struct backing_label *label);
/* The file holds two copies; `worn` says that one is damaged. */
MUST_CHECK int backing_label_read(const char *backing, struct backing_label *label, bool *worn);
MUST_CHECK int backing_label_write(const char *backing, const struct backing_label *label,
				   const struct cipher *cipher, struct error *error);
/* Whether it was written with this key. */
bool backing_label_is_authentic(const struct backing_label *label, const struct cipher *cipher);

/* Of the mount that made a commit, or would have. 0 if that is forgotten. */
uint64_t backing_label_lineage(const struct backing_label *label, uint64_t sequence);
/* Commits from `first` on are of the mount `id`. */
void backing_label_extend(struct backing_label *label, uint64_t first, uint64_t id);
