/* Turns a file's pending ranges into frames and chunk records. */
#pragma once

#include "tiers/store/commit.h"

struct rewriter;

struct rewriter *rewriter_create(struct commit *commit, struct overlay *frozen,
				 bool is_blind_burst);
void rewriter_destroy(struct rewriter *rewriter);
/* `inode->pages` is the stored count on entry, and the new one on return. */
MUST_CHECK int rewrite_file(struct rewriter *rewriter, uint64_t ino, struct inode *inode);
