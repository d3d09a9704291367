/* Judges the segments that are newer than all that the metadata names. Writes nothing. */
#pragma once

#include "tiers/store/rebuild/assess.h"

enum leftovers {
	LEFTOVERS_DEAD,	    /* none, or made for a commit that never happened */
	LEFTOVERS_UNPROVEN, /* nothing shows what they are */
	LEFTOVERS_LATER,    /* made by commits of which the metadata knows nothing */
};

enum leftovers leftovers_judge(const struct assessment *found, bool log_has_records);
