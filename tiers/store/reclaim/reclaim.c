#include "tiers/store/reclaim/reclaim.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/async_job.h"

#define FUTILE_INTERVAL (100 * MILLISECOND)

/* Of checkpointing and cleaning for one writer. Only those already admitted get in after the first.
 */
enum { MOST_ROUNDS = 8 };

struct need {
	bool (*is_met)(const struct reclaim *reclaim, const struct need *need);
	int (*meet)(struct reclaim *reclaim, const struct need *need); /* under the work lock */
	uint64_t seen_tail;
	struct demand demand;
};

struct reclaim {
	struct reclaim_parts uses;
	_Atomic uint64_t deletions;
	atomic_bool is_starved;
	struct ticket_lock queue; /* all below; taken before the work lock */
	struct async_job job;
	struct need need;
	struct {
		uint64_t until_ns, deletions, bytes;
	} futile; /* the last growth that no checkpoint made room for */
};

static int serve(void *context)
{
	struct reclaim *reclaim = context;
	const struct need *need = &reclaim->need;
	ticket_lock(reclaim->uses.env->work_lock);
	int result = need->is_met(reclaim, need) ? 0 : need->meet(reclaim, need);
	ticket_unlock(reclaim->uses.env->work_lock);
	return result;
}

/* What was done for one writer is mostly enough for those behind it. */
static int ask(struct reclaim *reclaim, struct need need)
{
	if (!reclaim->is_starved && need.is_met(reclaim, &need))
		return 0;
	int result = 0;
	ticket_lock(&reclaim->queue);
	if (!need.is_met(reclaim, &need)) {
		reclaim->need = need;
		async_job_submit(&reclaim->job);
		result = async_job_wait(&reclaim->job);
	}
	ticket_unlock(&reclaim->queue);
	return result;
}

static bool tail_has_moved(const struct reclaim *reclaim, const struct need *need)
{
	return reclaim->uses.log->tail != need->seen_tail;
}

static int move_tail(struct reclaim *reclaim, UNUSED const struct need *need)
{
	struct error error;
	int result = background_checkpoint_once(reclaim->uses.background, &error);
	return result == 0 || result == -ENOSPC ? result : -EIO;
}

int reclaim_log(struct reclaim *reclaim, uint64_t seen_tail)
{
	return ask(reclaim, (struct need){tail_has_moved, move_tail, .seen_tail = seen_tail});
}

static enum supply supply_for(const struct reclaim *reclaim, const struct need *need)
{
	return space_supply(reclaim->uses.space, need->demand);
}

static bool fits(const struct reclaim *reclaim, const struct need *need)
{
	return supply_for(reclaim, need) == SUPPLY_READY;
}

/* A program that keeps trying must not keep the store checkpointing. */
static bool is_futile(const struct reclaim *reclaim, const struct demand *demand)
{
	return !reclaim->uses.env->host.manual && demand->claim == CLAIM_GROWTH &&
	       demand->takes.bytes + demand->takes.promised_bytes >= reclaim->futile.bytes &&
	       reclaim->futile.deletions == reclaim->deletions &&
	       monotonic_ns() < reclaim->futile.until_ns;
}

/* Cleans only for what the dead space could meet. -EAGAIN if another round might help. */
static int make_room(struct reclaim *reclaim, const struct need *need)
{
	const struct reclaim_parts *uses = &reclaim->uses;
	struct error error;
	if (background_checkpoint_all(uses->background, &error))
		return fits(reclaim, need) ? 0 : -ENOSPC;
	space_survey(uses->space);
	enum supply supply;
	int result = 1;
	while ((supply = supply_for(reclaim, need)) == SUPPLY_AFTER_CLEANING && result > 0)
		result = gc_step(uses->gc, GC_URGENT, need->demand.takes.bytes, &error);
	if (supply == SUPPLY_READY)
		return 0;
	return supply != SUPPLY_NONE && log_used(uses->log) ? -EAGAIN : -ENOSPC;
}

static int make_fit(struct reclaim *reclaim, const struct need *need)
{
	const struct demand *demand = &need->demand;
	space_measure(reclaim->uses.space);
	if (fits(reclaim, need))
		return 0;
	if (is_futile(reclaim, demand))
		return -ENOSPC;
	uint64_t deletions;
	int result = 0;
	int rounds = 0;
	do {
		reclaim->is_starved = result == -EAGAIN;
		deletions = reclaim->deletions;
		result = make_room(reclaim, need);
	} while (result && (result == -EAGAIN || deletions != reclaim->deletions) &&
		 ++rounds < MOST_ROUNDS);
	reclaim->is_starved = false;
	if (!result)
		return 0;
	reclaim->futile.until_ns = monotonic_ns() + FUTILE_INTERVAL;
	reclaim->futile.deletions = deletions;
	reclaim->futile.bytes = demand->takes.bytes + demand->takes.promised_bytes;
	return -ENOSPC;
}

int reclaim_space(struct reclaim *reclaim, struct demand demand)
{
	return ask(reclaim, (struct need){fits, make_fit, .demand = demand});
}

static bool never(UNUSED const struct reclaim *reclaim, UNUSED const struct need *need)
{
	return false;
}

int reclaim_space_afresh(struct reclaim *reclaim, struct demand demand)
{
	return ask(reclaim, (struct need){never, make_fit, .demand = demand});
}

bool reclaim_is_starved(const struct reclaim *reclaim)
{
	return reclaim->is_starved;
}

void reclaim_note_deletion(struct reclaim *reclaim)
{
	reclaim->deletions++;
}

struct reclaim *reclaim_create(struct reclaim_parts parts)
{
	struct reclaim *reclaim = must_calloc(1, sizeof *reclaim);
	*reclaim = (struct reclaim){.uses = parts, .queue = TICKET_LOCK_INITIALIZER};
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
