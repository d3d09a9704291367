#include "tiers/cache/policy/budget.h"

static const double MINUTE = 60.0 * SECOND, HOUR = 3600.0 * SECOND, DAY = 86400.0 * SECOND;

void budget_set(struct budget *budget, double bytes_per_day, uint64_t now)
{
	double rate = bytes_per_day / DAY;
	if (rate != budget->rate)
		*budget = (struct budget){.rate = rate, .balance = rate * MINUTE, .updated = now};
}

enum budget_state budget_state(struct budget *budget, uint64_t now)
{
	if (budget->rate == 0)
		return BUDGET_AMPLE;
	if (now > budget->updated) {
		budget->balance =
			MIN(budget->balance + budget->rate * (double)(now - budget->updated),
			    budget->rate * HOUR);
		budget->updated = now;
	}
	if (budget->balance <= 0)
		return BUDGET_SPENT;
	return budget->balance < budget->rate * MINUTE / 2 ? BUDGET_LOW : BUDGET_AMPLE;
}

void budget_spend(struct budget *budget, uint64_t bytes)
{
	budget->balance -= (double)bytes;
}

uint64_t budget_wait_ns(struct budget *budget, uint64_t now)
{
	if (budget_state(budget, now) != BUDGET_SPENT)
		return 0;
	return (uint64_t)MIN(-budget->balance / budget->rate, DAY);
}
