/*
 * A roll of the frames that are known to be good. It reads a segment whole when it is first asked
 * of one, which spares a check a request to a bucket for each frame. For one thread.
 */
#pragma once

#include "tiers/backing/backing.h"
#include "tiers/backing/frame.h"

struct roll;

struct roll *roll_create(struct backing *backing, struct decoder *decoder);
void roll_destroy(struct roll *roll);
/* False says nothing: its memory is bounded, and it reads no segment twice. */
bool roll_has(struct roll *roll, const struct frame_ref *frame);
