/*
 * How far this machine has brought the bucket, and whether it may go on. A pack is created only
 * where there is none, so of two machines just one can write the next.
 */
#pragma once

#include "tiers/bucket/remote.h"

#define POSITION_NAME "position"

enum { MOST_ATTEMPTS = 8 };

struct position {
	struct manifest manifest; /* the newest that is known to be in the bucket */
	/* The ids of packs that were sent after it. One may have arrived, unknown to the sender. */
	uint64_t attempts[MOST_ATTEMPTS];
	bool was_fenced;
};

/* Of a store that has sent nothing. */
struct position position_first(uint64_t store_id);
/* Free its manifest whatever this returns. */
MUST_CHECK int position_load(struct position *position, const char *spool, struct error *error);
MUST_CHECK int position_save(const struct position *position, const char *spool,
			     struct error *error);
void position_note_attempt(struct position *position, uint64_t id);

/*
 * Compares it with the bucket. -ESTALE if somebody else has written there, and -ENODATA if the
 * bucket has lost the newest pack. If an attempt has arrived, gives its manifest in `arrived`.
 * Unless it `is_thorough` it goes by the packs' names, which mostly takes one request.
 */
MUST_CHECK int position_check(const struct position *position, const struct remote *remote,
			      bool is_thorough, struct manifest *arrived, struct error *error);
