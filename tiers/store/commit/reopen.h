/* Finds out what became of a commit that failed. */
#pragma once

#include "tiers/store/commit/committer.h"

/* Does nothing unless the database is in doubt. No commit may begin until this has succeeded. */
MUST_CHECK int committer_recover(struct committer *committer, struct error *error);
