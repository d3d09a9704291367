/* Compares what the backing holds with what the database names. Under the work lock. */
#pragma once

#include "tiers/store/recovery/backing.h"

struct objects {
	ARRAY_OF(struct object);
};

/* Tells `damage` what is recorded and what is missing. `has_news` if a segment has gone since. */
MUST_CHECK int survey_damage(const struct recovery_parts *uses, const struct catalog *catalog,
			     bool *has_news);
/* Adds what is neither in use nor known to be dead. */
MUST_CHECK int survey_set_aside(const struct recovery_parts *uses, const struct catalog *catalog,
				struct objects *objects);
/* Commits what `damage` has learned, so that it outlasts the mount. */
MUST_CHECK int survey_record_damage(const struct recovery_parts *uses, struct error *error);
