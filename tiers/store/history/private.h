#pragma once

#include "tiers/store/history/base.h"
#include "tiers/store/history/history.h"

struct history {
	const struct store_env *env;
	struct backing *backing;
	uint64_t lineage;
	bool is_damaged, has_many_files;
	atomic_uint pauses;

	struct block_writer *changes;
	uint64_t file; /* that it has open */
	struct {
		uint64_t sequence; /* 0: none */
		uint64_t file, offset;
	} unconfirmed;

	uint64_t base, newest_base; /* the second may be unfinished */
	uint64_t base_bytes, base_weight;
	uint64_t other_bytes;	  /* which the next base makes needless */
	uint64_t unmatched_bytes; /* of changes, since the last step of a base */
	struct base_writer *next_base;
	uint64_t next_base_weight, other_bytes_before_next;
};

void history_publish(const struct history *history);
