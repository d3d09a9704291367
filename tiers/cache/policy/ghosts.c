#include "tiers/cache/policy/ghosts.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/mix.h"

enum { WAYS = 8, ORDERS_PER_TURNOVER = 2048 };

struct ghost_set {
	uint16_t prints[WAYS]; /* 0: empty */
	uint16_t orders[WAYS];
	uint32_t stamps[WAYS];
};

int ghosts_init(struct ghosts *ghosts, uint64_t count)
{
	*ghosts = (struct ghosts){.set_count = (uint32_t)(count / WAYS + 1),
				  .granule = (uint32_t)(count / ORDERS_PER_TURNOVER + 1)};
	ghosts->sets = calloc(ghosts->set_count, sizeof *ghosts->sets);
	return ghosts->sets ? 0 : -ENOMEM;
}

void ghosts_free(struct ghosts *ghosts)
{
	free(ghosts->sets);
}

static struct ghost_set *set_of(const struct ghosts *ghosts, uint64_t key, uint16_t *print)
{
	uint64_t hash = mix(key);
	*print = MAX((uint16_t)hash, 1);
	return &ghosts->sets[mix_reduce(hash, ghosts->set_count)];
}

static uint16_t present_order(const struct ghosts *ghosts)
{
	return (uint16_t)(ghosts->noted / ghosts->granule);
}

void ghosts_note(struct ghosts *ghosts, uint64_t key, uint32_t stamp)
{
	uint16_t print;
	struct ghost_set *set = set_of(ghosts, key, &print);
	uint16_t now = present_order(ghosts);
	unsigned chosen = 0;
	unsigned oldest = 0;
	for (unsigned way = 0; way < WAYS; way++) {
		if (set->prints[way] == print) {
			chosen = way;
			break;
		}
		unsigned age = set->prints[way] ? (uint16_t)(now - set->orders[way]) : UINT16_MAX;
		if (age > oldest) {
			oldest = age;
			chosen = way;
		}
	}
	set->prints[chosen] = print;
	set->orders[chosen] = now;
	set->stamps[chosen] = stamp;
	ghosts->noted++;
}

struct ghost ghosts_take(struct ghosts *ghosts, uint64_t key)
{
	uint16_t print;
	struct ghost_set *set = set_of(ghosts, key, &print);
	for (unsigned way = 0; way < WAYS; way++) {
		if (set->prints[way] != print)
			continue;
		set->prints[way] = 0;
		uint16_t orders = (uint16_t)(present_order(ghosts) - set->orders[way]);
		return (struct ghost){true, set->stamps[way], (uint64_t)orders * ghosts->granule};
	}
	return (struct ghost){0};
}
