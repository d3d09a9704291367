/* What moving one page takes on each tier, as lately timed. Racing updates lose only a sample. */
#pragma once

#include <stdatomic.h>

#include "meta/util/base.h"

enum move {
	MOVE_DRAM_READ,
	MOVE_DRAM_WRITE,
	MOVE_NVM_READ,
	MOVE_NVM_WRITE,
	MOVE_BACKING_READ,
	MOVE_COUNT,
};

struct prices {
	_Atomic double ns[MOVE_COUNT];
};

/* A sample counts for at most a few times the price, since a preempted thread says nothing. */
static inline void prices_observe(struct prices *prices, enum move move, uint64_t ns,
				  unsigned pages)
{
	if (!ns || !pages)
		return;
	double price = atomic_load_explicit(&prices->ns[move], memory_order_relaxed);
	double sample = MIN((double)ns / pages, 4 * price);
	atomic_store_explicit(&prices->ns[move], price + (sample - price) / 32,
			      memory_order_relaxed);
}
