#pragma once

#include <stdint.h>

/* Of the data in a range of a file. */
struct data_size {
	uint64_t pages;
	uint64_t stored_bytes; /* after compression */
};
