#include "tiers/store/space/space.h"

#include <errno.h>
#include <stdlib.h>

#include "tiers/io/disks.h"

#define RESERVE_FILE_BYTES (8 * MIB)
#define DATABASE_HEADROOM (32 * MIB)
#define MEASURE_INTERVAL SECOND

struct space {
	struct space_parts uses;
	_Atomic uint64_t segment_size, total_bytes, available_bytes, measured_ns;
};

struct space *space_create(struct space_parts parts)
{
	struct space *space = must_calloc(1, sizeof *space);
	space->uses = parts;
	return space;
}

void space_destroy(struct space *space)
{
	free(space);
}

static uint64_t less(uint64_t value, uint64_t amount)
{
	return value - MIN(value, amount);
}

/* What a disk has beyond `headroom`, of which a small disk keeps no more than a tenth. */
static uint64_t beyond(uint64_t headroom, uint64_t total, uint64_t available)
{
	return less(available, MIN(headroom, total / 10));
}

/* Whether the store's own disk has room for the database. If so it keeps some in reserve. */
static bool home_has_room(const struct space_parts *uses, uint64_t headroom)
{
	uint64_t total;
	uint64_t available;
	if (!disk_measure(uses->home->path, &total, &available))
		return true;
	if (beyond(headroom, total, available) == 0)
		return false;
	if (!health_failure(uses->env->health) && !uses->env->options.read_only)
		database_keep_reserve(
			uses->database,
			MIN(RESERVE_FILE_BYTES, 4 * journal_log(uses->journal)->capacity));
	return true;
}

void space_measure(struct space *space)
{
	const struct space_parts *uses = &space->uses;
	const struct options *options = &uses->env->options;
	const struct store_state *state = &views_current(uses->views)->state;
	struct db *db = database_handle(uses->database);
	uint64_t database_bytes = db ? db_stored_bytes(db) : 0;
	uint64_t headroom = DATABASE_HEADROOM + database_bytes / 8;
	/* A backing that gives no figures is taken at its word until a write fails. */
	uint64_t total = INT64_MAX;
	uint64_t available = INT64_MAX;
	if (uses->backing->ops->measure(uses->backing, &total, &available))
		available = beyond(headroom + 2 * options->segment_size +
					   history_base_bytes(uses->history),
				   total, available);
	if (!home_has_room(uses, headroom))
		available = 0;
	if (options->capacity) {
		total = MIN(total, options->capacity);
		available = MIN(available, less(options->capacity,
						state->segment_bytes + state->inline_bytes));
	}
	/* Small stores get small segments: cleaning needs room for one more, and some choice. */
	uint64_t fitting = MIN(MAX(64 * KIB, total / 64), MAX(4 * MIB, state->live_bytes / 32));
	space->segment_size = MIN(options->segment_size, fitting);
	space->total_bytes = total;
	space->available_bytes = health_failure(uses->env->health) == -ENOSPC ? 0 : available;
	space->measured_ns = monotonic_ns();
	counter_set(&uses->env->counters->meta_stored_bytes, database_bytes);
}

bool space_is_stale(const struct space *space)
{
	return monotonic_ns() - space->measured_ns > MEASURE_INTERVAL;
}

uint64_t space_total(const struct space *space)
{
	return space->total_bytes;
}

uint64_t space_available(const struct space *space)
{
	return space->available_bytes;
}

/* Frames have headers, and each segment ends in padding. */
uint64_t space_unclaimed(const struct space *space)
{
	/* First, because a checkpoint measures and then lowers it. */
	uint64_t pending = journal_pending_bytes(space->uses.journal);
	uint64_t available = space->available_bytes;
	uint64_t room =
		less(available, pending + (available / space->segment_size + 2) * PAGE_BYTES);
	return room - room / 129;
}

uint64_t space_segment_size(const struct space *space)
{
	return space->segment_size;
}
