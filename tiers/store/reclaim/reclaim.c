#include "tiers/store/reclaim/reclaim.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/async_job.h"

#define FUTILE_INTERVAL (100 * MILLISECOND)

struct need {
	bool (*is_met)(const struct reclaim *reclaim, uint64_t amount);
	int (*meet)(struct reclaim *reclaim, uint64_t amount); /* under the work lock */
	uint64_t amount;
};

struct reclaim {
	struct reclaim_parts uses;
	struct ticket_lock queue; /* all below; taken before the work lock */
	struct async_job job;
	struct need need;
	uint64_t futile_ns, futile_position; /* when looking for space last found none */
};

static int serve(void *context)
{
	struct reclaim *reclaim = context;
	const struct need *need = &reclaim->need;
	ticket_lock(reclaim->uses.env->work_lock);
	int result = need->is_met(reclaim, need->amount) ? 0 : need->meet(reclaim, need->amount);
	ticket_unlock(reclaim->uses.env->work_lock);
	return result;
}

/* What was done for one writer is mostly enough for those behind it. */
static int ask(struct reclaim *reclaim, struct need need)
{
	if (need.is_met(reclaim, need.amount))
		return 0;
	int result = 0;
	ticket_lock(&reclaim->queue);
	if (!need.is_met(reclaim, need.amount)) {
		reclaim->need = need;
		async_job_submit(&reclaim->job);
		result = async_job_wait(&reclaim->job);
	}
	ticket_unlock(&reclaim->queue);
	return result;
}

static bool tail_has_moved(const struct reclaim *reclaim, uint64_t seen_tail)
{
	return reclaim->uses.log->tail != seen_tail;
}

static int move_tail(struct reclaim *reclaim, UNUSED uint64_t seen_tail)
{
	struct error error;
	int result = background_checkpoint_once(reclaim->uses.background, &error);
	return result == 0 || result == -ENOSPC ? result : -EIO;
}

int reclaim_log(struct reclaim *reclaim, uint64_t seen_tail)
{
	return ask(reclaim, (struct need){tail_has_moved, move_tail, seen_tail});
}

static bool fits(const struct reclaim *reclaim, uint64_t bytes)
{
	return space_unclaimed(reclaim->uses.space) >= bytes;
}

static int make_fit(struct reclaim *reclaim, uint64_t bytes)
{
	const struct reclaim_parts *uses = &reclaim->uses;
	if (!uses->env->host.manual && reclaim->futile_position == uses->log->head &&
	    monotonic_ns() - reclaim->futile_ns < FUTILE_INTERVAL)
		return -ENOSPC;
	struct error error;
	bool can_clean = background_checkpoint_all(uses->background, &error) == 0;
	while (can_clean && !fits(reclaim, bytes))
		can_clean = gc_step(uses->gc, GC_THOROUGH, bytes, &error) > 0;
	bool has_room = fits(reclaim, bytes);
	reclaim->futile_position = has_room ? UINT64_MAX : uses->log->head;
	reclaim->futile_ns = monotonic_ns();
	return has_room ? 0 : -ENOSPC;
}

int reclaim_space(struct reclaim *reclaim, uint64_t bytes)
{
	return ask(reclaim, (struct need){fits, make_fit, bytes});
}

struct reclaim *reclaim_create(struct reclaim_parts parts)
{
	struct reclaim *reclaim = must_calloc(1, sizeof *reclaim);
	*reclaim = (struct reclaim){
		.uses = parts, .queue = TICKET_LOCK_INITIALIZER, .futile_position = UINT64_MAX};
	bool threaded = !parts.env->host.manual && !parts.env->options.read_only;
	async_job_init(&reclaim->job, serve, reclaim, threaded ? "reclaim" : NULL);
	return reclaim;
}

void reclaim_destroy(struct reclaim *reclaim)
{
	if (reclaim)
		async_job_destroy(&reclaim->job);
	free(reclaim);
}
