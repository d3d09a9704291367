/*
 * Brings the bucket up to a cut, in this order, so that the bucket alone is whole at every moment:
 *
 * 1. It checks that nobody else has written there.
 * 2. It sends the sealed segments, and only then evicts them.
 * 3. It notes the pack's id on the local disk, and creates the pack. That is the commit.
 * 4. It deletes what that pack does not need.
 *
 * A machine that has been fenced can still do 2, under names that nobody else uses, and 4 for a
 * pack of its own, from which the other machine has gone on.
 */
#pragma once

#include "meta/util/progress.h"
#include "tiers/bucket/position.h"
#include "tiers/bucket/spool.h"

/* For one thread at a time, except where it says otherwise. */
struct courier;

/* Takes the position over, and borrows the rest. */
struct courier *courier_create(struct position position, struct spool *spool,
			       const struct remote *remote);
void courier_destroy(struct courier *courier);

/* As position_check, but a pack that is damaged or lost is made good if it `may_mend`. */
MUST_CHECK int courier_check(struct courier *courier, const struct remote *remote, bool may_mend,
			     struct error *error);
struct bucket_reach courier_reach(const struct courier *courier);
/* Whether the last check, in any mount, found that somebody else has written. */
bool courier_was_fenced(const struct courier *courier);

/* These three are -ESTALE once somebody else has. */
MUST_CHECK int courier_send_segments(struct courier *courier, const struct cut *cut,
				     const struct progress *evicted, struct error *error);
MUST_CHECK int courier_send_pack(struct courier *courier, const struct cut *cut,
				 struct error *error);
/* Of segments at once: a large deletion must not hold up the next pack. */
enum { MOST_DELETIONS = 512 };
/* Only after courier_send_pack, with the same cut. */
MUST_CHECK int courier_delete(struct courier *courier, const struct cut *cut, struct error *error);
/* Frees its buffers. */
void courier_rest(struct courier *courier);

/* The rest is thread-safe. */
struct remote_name courier_segment_name(const struct courier *courier, uint32_t segment);
/* Every segment below it that there is has been sent. */
uint32_t courier_sent_end(const struct courier *courier);
/* Reads back the newest pack and all that it names. -EUCLEAN if the next must replace them. */
MUST_CHECK int courier_verify(struct courier *courier, struct error *error);
