/* All that a filesystem says of its files, as facts that can each be asked for again. */
#pragma once

#include "fs/ops/fs.h"
#include "meta/util/array.h"

enum topic { TOPIC_NAME, TOPIC_ATTRIBUTES, TOPIC_XATTRS, TOPIC_LISTING, TOPIC_TARGET, TOPIC_BYTES };

struct fact {
	enum topic topic;
	uint64_t parent, ino;
	char name[32];
	uint64_t offset; /* of FRAME_BYTES of the file */
	uint64_t digest;
};

/* The facts of a file follow that of its name. */
struct tree {
	ARRAY_OF(struct fact);
};

struct tree tree_record(struct fs *fs);
/* Returns 0 and the digest of the answer, or the error. */
MUST_CHECK int fact_ask(struct fs *fs, const struct fact *fact, uint64_t *digest);
void fact_describe(const struct fact *fact, struct error *words);
