/* The bytes of one read. */
#pragma once

#include "meta/util/base.h"

struct reply {
	uint8_t *buffer; /* the caller's, as long as the read */
	size_t length;
	bool has_holes;
};
