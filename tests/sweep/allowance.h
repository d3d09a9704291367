/* What a piece of damage may cost. Worked out from the sound files, never from what fsck says. */
#pragma once

#include "tests/sweep/anatomy.h"
#include "tests/sweep/plan.h"

struct allowance {
	struct units lost; /* the data in these may give EIO */
	bool may_refuse_log, may_refuse_superblock;
	/* If the last record is damaged, the log may pass for torn after so many. */
	unsigned torn_records;
};

struct allowance allowance_for(const struct plan *plan);
bool allowance_covers(const struct allowance *allowance, const struct fact *fact);
