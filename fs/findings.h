/* What a check has found, kept until the paths of the inodes are known. */
#pragma once

#include "fs/check.h"

struct fault {
	uint64_t ino; /* STORE_INO: of no file */
	bool repaired, reported;
	char *text;
};

/* Start from {0}. */
struct findings {
	struct fault *faults;
	size_t count, capacity;
};

void findings_add(struct findings *findings, uint64_t ino, bool repaired, const char *format, ...)
	PRINTF_LIKE(4, 5);
/* Reports each under every name that its inode has, counts them, and frees them. */
void findings_report(struct findings *findings, struct fs *fs, struct check *check);
void findings_free(struct findings *findings);

/* verify.c. Checks that every record decodes and every frame is whole, without holding up writers.
 */
MUST_CHECK int verify_store(struct fs *fs, bool may_write, struct check *check,
			    struct findings *findings, struct error *error);

/*
 * audit.c. Compares the records of the last checkpoint with one another; nothing else may be using
 * the filesystem. With `repair` it commits corrections, which may call for another audit.
 */
MUST_CHECK int audit_store(struct fs *fs, bool repair, struct findings *findings,
			   struct error *error);
