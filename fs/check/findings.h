/* What a check has found, kept until the paths of the inodes are known. */
#pragma once

#include "fs/check/check.h"
#include "meta/util/array.h"

struct fault {
	uint64_t ino; /* STORE_INO: of no file */
	bool repaired, reported;
	char *text;
};

/* Start from {0}. */
struct findings {
	ARRAY_OF(struct fault);
};

void findings_add(struct findings *findings, uint64_t ino, bool repaired, const char *format, ...)
	PRINTF_LIKE(4, 5);
/* Reports each under every name that its inode has, counts them, and frees them. */
void findings_report(struct findings *findings, struct fs *fs, struct check *check);
void findings_free(struct findings *findings);
