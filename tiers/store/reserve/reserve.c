#include "tiers/store/reserve/reserve.h"

#include <pthread.h>
#include <stdlib.h>

#define SMALL_FILES_BYTES (128 * KIB)
#define LARGEST_LAST_RESORT (2 * MIB)
#define TRUSTING_NS SECOND

struct reserve {
	const struct store_env *env;
	const struct home *home;
	pthread_mutex_t lock; /* all below */
	struct ballast in_home, in_backing;
	struct reserve_plan plan;
	uint64_t lent_bytes;	    /* to the work in hand */
	uint64_t last_resort_bytes; /* of each ballast */
	uint64_t trusts_until_ns, wary_until_ns, wariness_ns;
};

struct reserve *reserve_create(const struct store_env *env, const struct home *home)
{
	struct reserve *reserve = must_calloc(1, sizeof *reserve);
	*reserve =
		(struct reserve){.env = env,
				 .home = home,
				 .lock = PTHREAD_MUTEX_INITIALIZER,
				 .last_resort_bytes = LARGEST_LAST_RESORT / 4,
				 .in_home = {.directory = home->path, .name = HOME_RESERVE},
				 .in_backing = {.directory = home->backing, .name = HOME_RESERVE}};
	return reserve;
}

void reserve_destroy(struct reserve *reserve)
{
	free(reserve);
}

static bool is_one_disk(const struct reserve *reserve)
{
	return reserve->home->disk == reserve->home->backing_disk;
}

static struct ballast *for_backing(struct reserve *reserve)
{
	return is_one_disk(reserve) ? &reserve->in_home : &reserve->in_backing;
}

static bool lock_to_change(struct reserve *reserve)
{
	return !reserve->env->options.read_only && pthread_mutex_lock(&reserve->lock) == 0;
}

struct reserve_room reserve_measure(struct reserve *reserve)
{
	pthread_mutex_lock(&reserve->lock);
	struct reserve_room room = {.home = ballast_measure(&reserve->in_home),
				    .is_one_disk = is_one_disk(reserve)};
	room.backing = room.is_one_disk ? room.home : ballast_measure(&reserve->in_backing);
	if (reserve->env->bucket) {
		room.backing = ENDLESS_ROOM;
		room.is_one_disk = false;
	}
	reserve->last_resort_bytes =
		MIN(LARGEST_LAST_RESORT, MIN(room.home.total, room.backing.total) / 32);
	pthread_mutex_unlock(&reserve->lock);
	return room;
}

void reserve_refit(struct reserve *reserve, struct reserve_plan plan)
{
	if (!lock_to_change(reserve))
		return;
	uint64_t in_backing = plan.history + plan.segments;
	uint64_t in_home = plan.database + (is_one_disk(reserve) ? in_backing : 0);
	/* Once: a compaction that cannot end must not hand a neighbour all the rest. */
	if (plan.compaction && !reserve->plan.compaction)
		ballast_lend(&reserve->in_home, plan.compaction, reserve->last_resort_bytes, true);
	ballast_refit(&reserve->in_home, in_home, plan.compaction);
	if (!is_one_disk(reserve))
		ballast_refit(&reserve->in_backing, in_backing, 0);
	if (reserve->wariness_ns &&
	    ballast_measure(for_backing(reserve)).held > 2 * reserve->last_resort_bytes)
		reserve->wariness_ns = 0;
	reserve->plan = plan;
	reserve->lent_bytes = plan.compaction;
	pthread_mutex_unlock(&reserve->lock);
}

bool reserve_grow(struct reserve *reserve, uint64_t bytes)
{
	if (reserve->env->bucket)
		return true;
	if (!lock_to_change(reserve))
		return false;
	bool has_grown = ballast_grow(for_backing(reserve), bytes, reserve->lent_bytes);
	pthread_mutex_unlock(&reserve->lock);
	return has_grown;
}

void reserve_lend_to_segments(struct reserve *reserve, uint64_t bytes)
{
	if (!lock_to_change(reserve))
		return;
	const struct reserve_plan *plan = &reserve->plan;
	uint64_t for_metadata = plan->history + (is_one_disk(reserve) ? plan->database : 0);
	ballast_lend(
		for_backing(reserve), bytes + SMALL_FILES_BYTES,
		MAX(reserve->last_resort_bytes, saturating_sub(for_metadata, plan->compaction)),
		false);
	reserve->lent_bytes = MAX(reserve->lent_bytes, bytes);
	pthread_mutex_unlock(&reserve->lock);
}

static void grow_wary(struct reserve *reserve)
{
	reserve->wariness_ns = MAX(SECOND, 2 * reserve->wariness_ns);
	reserve->wary_until_ns = monotonic_ns() + reserve->wariness_ns;
	reserve->trusts_until_ns = 0;
}

/*
 * With nothing left no deletion could ever be committed, so the last of it is lent a part at a
 * time, and not while someone snaps up whatever is free. Each look costs some, so they grow rare.
 */
static void lend_urgently(struct reserve *reserve, struct ballast *ballast, uint64_t bytes)
{
	if (ballast_lend(ballast, bytes, reserve->last_resort_bytes, true))
		return;
	bytes = MIN(bytes, LARGEST_LAST_RESORT / 4);
	uint64_t now = monotonic_ns();
	if (ballast_measure(ballast).free >= bytes || now < reserve->wary_until_ns)
		return;
	if (now >= reserve->trusts_until_ns) {
		if (ballast_is_preyed_on(ballast)) {
			grow_wary(reserve);
			return;
		}
		reserve->trusts_until_ns = monotonic_ns() + TRUSTING_NS;
	}
	ballast_lend(ballast, bytes, 0, true);
}

void reserve_lend_to_metadata(struct reserve *reserve, uint64_t bytes)
{
	if (!lock_to_change(reserve))
		return;
	bytes += SMALL_FILES_BYTES;
	uint64_t in_home = is_one_disk(reserve) ? 2 * bytes : bytes;
	lend_urgently(reserve, &reserve->in_home, in_home);
	if (!is_one_disk(reserve))
		lend_urgently(reserve, &reserve->in_backing, bytes);
	reserve->lent_bytes = MAX(reserve->lent_bytes, in_home);
	pthread_mutex_unlock(&reserve->lock);
}

void reserve_note_refusal(struct reserve *reserve)
{
	if (!lock_to_change(reserve))
		return;
	if (monotonic_ns() < reserve->trusts_until_ns)
		grow_wary(reserve);
	ballast_note_refusal(&reserve->in_home);
	if (!is_one_disk(reserve))
		ballast_note_refusal(&reserve->in_backing);
	pthread_mutex_unlock(&reserve->lock);
}

void reserve_lend_generously(struct reserve *reserve)
{
	reserve_note_refusal(reserve);
	reserve_lend_to_metadata(reserve, reserve->env->options.meta_cache / 4);
}
