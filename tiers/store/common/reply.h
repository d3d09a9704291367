/* The bytes of one read, as parts that lie in the caller's buffer or in NVM. */
#pragma once

#include "tiers/cache/common/types.h"

enum { REPLY_MAX_LOANS = 32 };

struct reply {
	uint8_t *buffer; /* the caller's, as long as the read */
	bool in_place;	 /* the caller's: whether parts may point into NVM */

	size_t length;
	bool has_holes;
	struct iovec parts[2 * REPLY_MAX_LOANS + 1];
	int part_count;
	struct cache_loan loans[REPLY_MAX_LOANS];
	unsigned loan_count;
};
