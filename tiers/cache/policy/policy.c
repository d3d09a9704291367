#include "tiers/cache/policy/policy.h"

const struct policy *policy_of(enum policy_kind kind)
{
	static const struct policy *const policies[] = {
		[POLICY_ADAPTIVE] = &policy_adaptive,
		[POLICY_LRU] = &policy_lru,
		[POLICY_2Q] = &policy_2q,
		[POLICY_TINYLFU] = &policy_tinylfu,
		[POLICY_LOGGING] = &policy_logging,
		[POLICY_PAGING] = &policy_paging,
	};
	return policies[kind];
}
