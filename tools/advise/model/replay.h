/* Replays one sample through many hierarchies, on several cores. */
#pragma once

#include "tools/advise/input/trace/sample.h"
#include "tools/advise/model/model.h"

/* Fills in each one's counts, scaled to the whole trace. */
void replay_all(const struct setup *setup, const struct sample *sample,
		struct hierarchy *hierarchies, size_t count);
