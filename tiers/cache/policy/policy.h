/* A policy says how each tier orders its pages and what it lets in. Each has a file here. */
#pragma once

#include "tiers/cache/policy/admission.h"
#include "tiers/options/options.h"

/* The probabilities of copying a page to DRAM or to NVM, on a read or on a write. */
enum chance { CHANCE_DR, CHANCE_DW, CHANCE_NR, CHANCE_NW, CHANCE_COUNT };

struct policy {
	const struct replacement *dram, *nvm; /* NULL: the tier is unused */
	double chances[CHANCE_COUNT];
	enum filter dram_filter;
	bool takes_everything; /* nvm_admission does not apply */
	bool resists_streams;
	bool demotes; /* a full page tier takes pages as they leave DRAM, not as they enter it */
	bool tuned;
};

extern const struct replacement replacement_lru;
extern const struct policy policy_adaptive, policy_lru, policy_2q, policy_tinylfu, policy_logging,
	policy_paging;

const struct policy *policy_of(enum policy_kind kind);
