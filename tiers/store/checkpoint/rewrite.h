/* Turns a file's pending ranges into frames and chunk records. */
#pragma once

#include "tiers/store/checkpoint/parts.h"
#include "tiers/store/commit/commit.h"

struct rewriter;

/* Once a checkpoint. */
struct rewriter *rewriter_create(const struct checkpointer_parts *uses, struct commit *commit);
void rewriter_destroy(struct rewriter *rewriter);
/* The inode's counts of pages are the stored ones on entry, and the new ones on return. */
MUST_CHECK int rewrite_file(struct rewriter *rewriter, uint64_t ino, struct inode *inode);
