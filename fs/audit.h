/* What the two halves of an audit share: audit.c goes through the records, audit_names.c the tree.
 */
#pragma once

#include "fs/findings.h"
#include "fs/node.h"
#include "tiers/store/commit.h"

/* What is remembered of each inode. */
struct census {
	uint64_t ino;
	uint64_t size, parent; /* of a directory, as recorded */
	uint32_t type, links;  /* as recorded */
	uint64_t entries;
	uint32_t names, subdirectories;
	bool is_listed_orphan, is_reachable;
	bool is_rewritten; /* by this audit, so any further correction waits for the next */
};

struct audit {
	struct fs *fs;
	const struct db_snapshot *snapshot;
	struct findings *findings;
	struct commit commit;  /* takes the corrections, whether or not it is to be made */
	struct census *inodes; /* in order */
	size_t count, capacity;
};

#define audit_fault(audit, ino, ...) findings_add((audit)->findings, ino, false, __VA_ARGS__)

/* NULL if the database holds nothing of it. */
struct census *census_of(const struct audit *audit, uint64_t ino);
MUST_CHECK int audit_names(struct audit *audit);
