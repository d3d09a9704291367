/* A daily allowance of bytes, earned evenly. Up to an hour's can be saved. */
#pragma once

#include "meta/util/base.h"

struct budget {
	double rate; /* bytes a nanosecond; 0: no limit */
	double balance;
	uint64_t updated;
};

enum budget_state { BUDGET_AMPLE, BUDGET_LOW, BUDGET_SPENT };

/* 0 for no limit. A new limit starts with a minute's allowance. */
void budget_set(struct budget *budget, double bytes_per_day, uint64_t now);
enum budget_state budget_state(struct budget *budget, uint64_t now);
/* May run into debt. */
void budget_spend(struct budget *budget, uint64_t bytes);
/* How long until the debt is paid. */
uint64_t budget_wait_ns(struct budget *budget, uint64_t now);
