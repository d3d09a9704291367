#include "tests/sweep/repeatable.h"

#include "tests/crash/wrap.h"
#include "tests/unit/support/dice.h"

WRAP(random_u64);
WRAP(clock_gettime);

static struct dice chance;
static uint64_t now_ns = 1700000000 * SECOND;

void repeatable_start(uint64_t seed)
{
	chance.state = seed;
}

uint64_t __wrap_random_u64(void)
{
	return roll_bits(&chance);
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
	if (clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE)
		return __real_clock_gettime(clock, time);
	*time = timespec_from_ns(now_ns += MILLISECOND);
	return 0;
}
