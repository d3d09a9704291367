/* Runs one case: damages a store, then mounts, scrubs, checks and restores it. */
#pragma once

#include "tests/sweep/plan.h"

enum outcome {
	OUTCOME_WHOLE,
	OUTCOME_WHOLE_ONCE_MENDED,
	OUTCOME_DATA_LOST,
	OUTCOME_TORN,
	OUTCOME_LOG_DISCARDED,
	OUTCOME_BACKING_NAMED,
	OUTCOME_DOUBLE_WHOLE,
	OUTCOME_DOUBLE_PARTIAL,
	OUTCOME_ROLLED_BACK,
	OUTCOME_PIECED,
	OUTCOME_FAILED,
	OUTCOMES,
};

const char *outcome_name(enum outcome outcome);
enum outcome trial_run(const struct plan *plan);
/* After each, even one that failed. */
void trial_clean_up(void);
