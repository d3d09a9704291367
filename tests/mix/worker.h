/* The processes that touch the filesystem, and the orders that they take. */
#pragma once

#include "tests/mix/model.h"
#include "tests/mix/report.h"

enum order {
	/* For all workers. WORK lasts until the next order. */
	OPEN,
	WORK,
	REST,
	CLOSE,
	LEAVE,
	/* For the first worker alone. */
	PREPARE,
	RENEW, /* prepares again; all handles must be closed */
	INSPECT,
	CHANGE_DURABLY,
	RECOVER,
};

struct crew {
	_Atomic enum order order;
	_Atomic uint32_t orders_given, orders_done[WORKERS];
	struct activity activities[WORKERS];
};

_Noreturn void serve(struct crew *crew, unsigned worker, const char *directory);
