#pragma once

#include "tiers/backing/image.h"
#include "tiers/store/gc/gc.h"

struct gc {
	struct gc_parts uses;
	struct images images;
	uint64_t hopeless_bytes; /* dead space that it has found it cannot free */
	struct numbers removed;	 /* segments that are gone, and that the database still lists */
	uint64_t removed_bytes;
};

static inline const struct view *gc_view(const struct gc *gc)
{
	return views_current(gc->uses.views);
}
