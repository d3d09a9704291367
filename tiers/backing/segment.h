/* The header with which every segment begins. */
#pragma once

#include "meta/util/base.h"

enum { SEGMENT_HEADER_BYTES = 36 };

void segment_header_encode(uint64_t salt, uint32_t number, uint8_t bytes[SEGMENT_HEADER_BYTES]);
/* Errors as envelope_open's. */
MUST_CHECK int segment_header_check(const uint8_t *bytes, size_t length, uint64_t salt,
				    uint32_t number);
