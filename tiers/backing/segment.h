/* The header with which every segment begins. */
#pragma once

#include "meta/util/base.h"

enum { SEGMENT_HEADER_BYTES = 44, SHORTEST_SEGMENT_HEADER = 36 /* format 1's */ };

/* `sequence` is that of the commit for which the segment is begun. */
void segment_header_encode(uint64_t salt, uint32_t number, uint64_t sequence,
			   uint8_t bytes[SEGMENT_HEADER_BYTES]);
/* Errors as envelope_open's. Format 1 gives sequence 0. */
MUST_CHECK int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt,
				    uint32_t number, uint64_t *sequence);
