/* What an audit remembers as it goes through the records and then the tree. */
#pragma once

#include "fs/check/findings.h"
#include "fs/ops/node.h"

/* Of a directory whose inode was lost: the first entry that names it decides. */
enum { PARENT_UNKNOWN = 0 };

/* What is remembered of each inode. */
struct census {
	uint64_t ino;
	uint64_t size, parent; /* of a directory, as recorded */
	uint32_t type, links;  /* as recorded */
	uint64_t entries;
	uint32_t names, subdirectories;
	bool is_listed_orphan, is_reachable, has_new_parent;
	bool is_rewritten; /* by this audit, so any further correction waits for the next */
};

struct audit {
	struct fs *fs;
	struct findings *findings;
	struct repair *repair; /* takes the corrections, whether or not they are to be made */
	ARRAY_OF(struct census) inodes; /* in order */
};

#define audit_fault(audit, ino, ...) findings_add((audit)->findings, ino, false, __VA_ARGS__)

/* NULL if the database holds nothing of it. */
struct census *census_of(const struct audit *audit, uint64_t ino);
