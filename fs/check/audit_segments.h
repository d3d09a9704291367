/* Recounts what each segment holds. */
#pragma once

#include "fs/check/census.h"

struct segment_tally;

void segments_note_extent(struct segment_tally **tallies, const struct extent *extent);
void segments_note_usage(struct segment_tally **tallies, uint32_t number, const uint8_t *value,
			 size_t length);
/* Frees the tallies. Unless `audit` is NULL, first corrects each and adds it to `totals`. */
void segments_conclude(struct segment_tally *tallies, struct audit *audit,
		       struct store_state *totals);
