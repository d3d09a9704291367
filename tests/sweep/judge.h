/* Compares a mounted store with what it held, and remembers what could be read. */
#pragma once

#include "tests/sweep/allowance.h"

struct judge {
	const struct specimen *specimen;
	struct allowance allowance;
	unsigned records;	/* of the log, that the store must show */
	bool is_decided;	/* whether the log passed for torn */
	bool may_fail_anywhere; /* a damaged database, until a scrub or fsck has mended it */
	bool *was_readable;	/* for each fact */
	size_t unreadable;	/* facts, at the last look */
};

void judge_init(struct judge *judge, const struct plan *plan);
void judge_free(struct judge *judge);
void judge_tree(struct judge *judge, struct fs *fs);
/* After a salvage names may be missing, but a file that is there has its bytes or gives EIO. */
void judge_remains(struct judge *judge, struct fs *fs);
