/* Keeps the compressor and the decoder in step with the dictionaries in the database. */
#pragma once

#include "tiers/store/commit/committer.h"

MUST_CHECK int dictionaries_load(struct committer *committer, struct error *error);
/* Commits one that training has made ready, so that it is durable before any frame uses it. */
MUST_CHECK int dictionaries_adopt(struct committer *committer, struct error *error);
