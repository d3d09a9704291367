/* What a backing holds. */
#pragma once

#include "meta/util/error.h"
#include "meta/util/numbers.h"
#include "tiers/backing/backing.h"

/* Start from {0}. */
struct catalog {
	struct numbers of[OBJECT_KINDS]; /* sorted */
	bool is_partial;		 /* it lacks the segments that are in a bucket */
};

MUST_CHECK int catalog_load(struct catalog *catalog, struct backing *backing, struct error *error);
void catalog_free(struct catalog *catalog);

/* 0 if there is none of the kind. */
static inline uint64_t catalog_newest(const struct catalog *catalog, enum object_kind kind)
{
	const struct numbers *numbers = &catalog->of[kind];
	return numbers->count ? numbers->items[numbers->count - 1] : 0;
}
