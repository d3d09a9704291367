/* Finds out how much room there is, and decides how much of the disks to hold. */
#include <errno.h>
#include <stdlib.h>

#include "tiers/store/space/private.h"

#define LARGEST_LOG_SHARE GIB

/* A survey is followed by so many times its own length without one. */
enum { SURVEY_REST = 50 };

struct space *space_create(struct space_parts parts)
{
	struct space *space = must_calloc(1, sizeof *space);
	space->uses = parts;
	space->holds.backing = parts.backing;
	space->records_mark = UINT64_MAX;
	return space;
}

void space_destroy(struct space *space)
{
	free(space);
}

struct holds *space_holds(struct space *space)
{
	return &space->holds;
}

const struct space_outlook *space_outlook(const struct space *space)
{
	return &space->outlook;
}

static uint64_t whole_room(struct ballast_room room)
{
	return room.free + room.held;
}

static int64_t difference(uint64_t have, uint64_t need)
{
	return (int64_t)have - (int64_t)need;
}

bool space_borrow(struct space *space, uint64_t bytes)
{
	bytes += bytes / 64 + 2 * (uint64_t)SEGMENT_SLACK_BYTES;
	struct reserve_room room = reserve_measure(space->uses.reserve);
	if (whole_room(room.backing) < space->metadata_share / 2 + bytes)
		return false;
	reserve_lend_to_segments(space->uses.reserve, bytes);
	return true;
}

static void survey_if_due(struct space *space, const struct view *view)
{
	uint64_t began = monotonic_ns();
	if (began < space->next_survey_ns && !space->uses.env->host.manual) {
		space->dead = dead_space_since(space->dead, &view->state);
		return;
	}
	space->dead = holds_survey(&space->holds, view);
	uint64_t ended = monotonic_ns();
	space->next_survey_ns = ended + SURVEY_REST * (ended - began);
}

/* One measurement. */
struct budget {
	const struct store_state *state;
	struct db_size database;
	struct reserve_room disks;
	struct reserve_plan plan;
	uint64_t total, segment_size;
	uint64_t cleaning, headroom, promised;
};

/* Of an allowance for a log that grows and is then replaced: what it has not yet taken. */
static uint64_t rest_of(uint64_t allowance, uint64_t taken)
{
	return allowance - MIN(taken, allowance / 2);
}

/* A disk's size, as far as it tells how busy a store with this log can be. */
static uint64_t scale_of(const struct space *space, uint64_t total)
{
	return MIN(total, MAX(64 * MIB, 256 * journal_log(space->uses.journal)->capacity));
}

static void draw_up(struct space *space, struct budget *budget)
{
	const struct space_parts *uses = &space->uses;
	const struct options *options = &uses->env->options;
	uint64_t live = budget->state->live_bytes;
	uint64_t total = budget->disks.backing.total;
	budget->total = total = options->capacity ? MIN(total, options->capacity) : total;
	/* Small stores get small segments: cleaning needs room for one more, and some choice. */
	uint64_t usual = uses->env->bucket ? MIN(MAX(16 * MIB, live / 32), options->spool_size / 8)
					   : MAX(4 * MIB, live / 32);
	budget->segment_size = MIN(options->segment_size, MIN(MAX(64 * KIB, total / 64), usual));
	budget->cleaning = budget->segment_size + 4 * (uint64_t)SEGMENT_SLACK_BYTES;
	budget->headroom = live / HEADROOM_SHARE + MAX(MIN(total / 16, 2 * MIB),
						       MIN(scale_of(space, total) / 64, 32 * MIB));
	budget->promised =
		with_overhead(MIN(budget->state->promised_pages, total / PAGE_BYTES) * PAGE_BYTES);

	/* A compaction writes its tables beside the old ones, and so does a base. */
	uint64_t stored = budget->database.stored_bytes;
	uint64_t compaction = MIN(stored, options->meta_cache) + stored / 16;
	budget->plan = (struct reserve_plan){
		.database = rest_of(MIN(16 * MIB, scale_of(space, budget->disks.home.total) / 32),
				    2 * budget->database.unflushed_bytes) +
			    compaction,
		.history = rest_of(MIN(4 * MIB, scale_of(space, budget->disks.backing.total) / 64),
				   history_changes_bytes(uses->history)) +
			   history_base_bytes(uses->history),
		.compaction = budget->database.is_busy ? compaction : 0};
	if (uses->env->bucket) {
		budget->plan.database += budget->plan.history;
		budget->plan.history = 0;
	}
	space->metadata_share =
		budget->plan.history + (budget->disks.is_one_disk ? budget->plan.database : 0);
}

/*
 * Holding what the log may have to drain keeps it from being stranded when a neighbour fills the
 * disk. That is a precaution, so it takes only half of what is free, but does not shrink for that.
 */
static void hold_disks(struct space *space, struct budget *budget, bool has_log)
{
	uint64_t expected = space->expected_promise; /* first: it moves from here to the journal */
	uint64_t pending = expected + journal_pending(space->uses.journal).promised_bytes +
			   (has_log ? promise_slack(budget->total) : 0);
	uint64_t needed =
		budget->cleaning + budget->headroom +
		saturating_sub(budget->promised + with_overhead(MIN(pending, budget->total)),
			       space->dead.freeable);
	uint64_t rest =
		saturating_sub(whole_room(budget->disks.backing), space->metadata_share + needed);
	/* Nothing can be held in a bucket, and its spool needs only to take the log. */
	if (space->uses.env->bucket) {
		needed = 0;
		rest = saturating_sub(whole_room(budget->disks.home), 2 * budget->plan.database);
	}
	uint64_t log_bytes = has_log ? journal_log(space->uses.journal)->capacity : 0;
	space->log_share =
		MIN(MIN(log_bytes, LARGEST_LOG_SHARE), MIN(rest, MAX(space->log_share, rest / 2)));
	budget->plan.segments = needed + space->log_share;
	reserve_refit(space->uses.reserve, budget->plan);
	space->covered_promises = saturating_sub(pending, expected);
	budget->disks = reserve_measure(space->uses.reserve);
}

static enum claim weakest_claim(const struct space *space, const struct budget *budget)
{
	uint64_t room = whole_room(budget->disks.home);
	uint64_t share = budget->plan.database;
	if (room < share / 4)
		return CLAIM_NOTHING;
	/* What is allocated may still go to the log, if the figures say that it will fit. */
	if (health_failure(space->uses.env->health) == -ENOSPC || room < share / 2)
		return CLAIM_OVERWRITE;
	if (budget->disks.home.lacks_inodes || budget->disks.backing.lacks_inodes)
		return CLAIM_RECORDS;
	return room < share + share / 8 ? CLAIM_RECORDS : CLAIM_GROWTH;
}

/*
 * Records can use half of the headroom. If overwrites have taken that, they still get a little, so
 * that neither can starve the other. capacity= does not count them.
 */
static int64_t spare_for_records(struct space *space, const struct budget *budget,
				 int64_t disk_spare)
{
	int64_t spare = disk_spare - (int64_t)budget->headroom / 2;
	uint64_t stored = budget->database.stored_bytes - budget->database.unflushed_bytes;
	if (spare > 0 || stored < space->records_mark)
		space->records_mark = stored;
	return MAX(spare, MIN(disk_spare,
			      difference(space->records_mark + budget->headroom / 16, stored)));
}

static void publish(struct space *space, const struct budget *budget)
{
	const struct store_state *state = budget->state;
	const struct dead_space *dead = &space->dead;
	uint64_t capacity = space->uses.env->options.capacity;
	int64_t disk_room = difference(whole_room(budget->disks.backing),
				       space->metadata_share + budget->cleaning);
	int64_t capacity_room =
		capacity ? difference(budget->total,
				      state->segment_bytes + state->inline_bytes + budget->cleaning)
			 : disk_room;
	int64_t disk_spare = disk_room + difference(dead->freeable, budget->promised);
	int64_t room = MIN(disk_room, capacity_room);
	int64_t spare =
		MIN(disk_spare, capacity_room + difference(dead->movable, budget->promised));
	space->room = room;
	space->spare = spare;
	space->spare_for_records = spare_for_records(space, budget, disk_spare);
	space->headroom = budget->headroom;
	space->weakest_claim = weakest_claim(space, budget);
	space->segment_size = budget->segment_size;
	space->total_bytes = budget->total;
	space->measured_ns = monotonic_ns();

	int64_t tight = 2 * (int64_t)budget->headroom;
	const struct ballast_room *home = &budget->disks.home;
	bool is_home_short = home->free < 2 * budget->plan.database;
	bool capacity_is_tight = capacity_room < tight && disk_room > capacity_room + tight;
	uint64_t reachable = capacity_is_tight ? dead->movable : dead->freeable;
	space->outlook = (struct space_outlook){
		.dead_limit = (uint64_t)MAX(0, room + (int64_t)reachable) / 3 * 2,
		.dead_in_snapshots = capacity_is_tight ? 0 : dead->in_snapshots,
		.is_tight = MIN(room, spare) < tight,
		.capacity_is_tight = capacity_is_tight,
		.has_promised_dead_space =
			budget->promised &&
			disk_room < (int64_t)(budget->promised + budget->headroom / 2),
		.is_home_short = is_home_short,
		.wants_flush = is_home_short &&
			       budget->database.unflushed_bytes > MIN(2 * MIB, home->total / 256),
		.is_unsettled = is_home_short && budget->plan.compaction};

	struct counters *counters = space->uses.env->counters;
	counter_set(&counters->meta_stored_bytes, budget->database.stored_bytes);
	counter_set(&counters->backing_snapshot_bytes, dead->in_snapshots);
	counter_set(&counters->backing_held_bytes,
		    home->held + (budget->disks.is_one_disk ? 0 : budget->disks.backing.held));
}

static void measure(struct space *space, bool has_log)
{
	const struct view *view = views_current(space->uses.views);
	struct db *db = database_handle(space->uses.database);
	struct budget budget = {.state = &view->state,
				.database = db ? db_measure(db) : (struct db_size){0},
				.disks = reserve_measure(space->uses.reserve)};
	budget.database.is_busy &= has_log && !database_is_in_doubt(space->uses.database);
	survey_if_due(space, view);
	draw_up(space, &budget);
	hold_disks(space, &budget, has_log);
	publish(space, &budget);
}

void space_measure(struct space *space)
{
	measure(space, true);
}

void space_survey(struct space *space)
{
	space->next_survey_ns = 0;
	measure(space, true);
}

void space_close(struct space *space)
{
	measure(space, false);
}
