/* Turns a file's pending ranges into frames and chunk records. */
#pragma once

#include "tiers/store/checkpoint/parts.h"
#include "tiers/store/commit/commit.h"

struct rewriter;

/* Once a checkpoint. */
struct rewriter *rewriter_create(const struct checkpointer_parts *uses, struct commit *commit,
				 struct overlay *frozen);
void rewriter_destroy(struct rewriter *rewriter);
/* `inode->pages` is the stored count on entry, and the new one on return. */
MUST_CHECK int rewrite_file(struct rewriter *rewriter, uint64_t ino, struct inode *inode);
