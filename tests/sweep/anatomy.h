/* Where the structures within a store's files begin and end. */
#pragma once

#include "meta/util/numbers.h"
#include "tests/sweep/files.h"

/* A frame, or a log record. */
struct unit {
	uint64_t start, payload, end;
	uint64_t ino;	   /* whose data it holds, or 0 */
	uint64_t from, to; /* in that file, at most */
	uint64_t position; /* of a record */
};

struct units {
	ARRAY_OF(struct unit);
};

struct units anatomy_frames(const struct file *segment);
/* Those of the logged operations, in order. */
struct units anatomy_records(const struct file *log);
/* Sorted, with the start and the end of the file. */
struct numbers anatomy_boundaries(const struct file *file);
