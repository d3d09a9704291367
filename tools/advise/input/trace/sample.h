/*
 * A trace held in memory for many replays. Of a long one it keeps every access to one block in
 * `rate`, chosen by hash; a cache that many times smaller then misses about as often.
 */
#pragma once

#include "tools/advise/input/trace/reader.h"

struct __attribute__((packed)) sampled_access {
	uint64_t block;
	bool is_write;
};

struct sample {
	struct trace_totals totals; /* of the whole trace */
	uint64_t rate;		    /* a power of two */
	uint64_t footprint_bytes;   /* of the distinct blocks; estimated unless `rate` is 1 */
	struct sampled_access *accesses;
	size_t count, capacity;
	bool is_exact;
};

struct sample sample_load(const char *path, const struct layout *layout, bool is_exact);
void sample_free(struct sample *sample);
