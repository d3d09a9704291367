#pragma once

#include "tiers/backing/appender.h"
#include "tiers/backing/trainer.h"
#include "tiers/store/commit/committer.h"
#include "tiers/store/commit/recent.h"

struct committer {
	struct committer_parts uses;
	struct appender appender;
	struct encoder *encoder;
	struct trainer *trainer; /* NULL without dictionaries */
	struct recent_chunks recent;
	uint64_t next_frame;
	uint32_t least_segment;
	struct numbers emptied;
	unsigned untried_frames;
	bool is_untidy, was_hasty;
};
