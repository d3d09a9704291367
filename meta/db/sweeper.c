#include "meta/db/sweeper.h"

#include <stdlib.h>

#include "meta/util/delayed_work.h"

enum {
	FREE_STEPS = 32,     /* about what it costs to begin a scan at all */
	MOST_DEBT = 1 << 15, /* steps, which take about as long as a small compaction */
	REST_FACTOR = 10,
	REWRITE_LAST_LEVEL = 3, /* RocksDB's kForceOptimized */
};

struct sweeper {
	rocksdb_t *rocks;
	struct delayed_work work;
	pthread_mutex_t lock; /* all below */
	uint64_t debt, rest_until_ns;
	struct key_range range;
};

static void sweep(void *context)
{
	struct sweeper *sweeper = context;
	uint8_t first[KEY_BYTES];
	uint8_t last[KEY_BYTES];
	pthread_mutex_lock(&sweeper->lock);
	key_encode(sweeper->range.first, first);
	key_encode(sweeper->range.last, last);
	pthread_mutex_unlock(&sweeper->lock);

	uint64_t began = monotonic_ns();
	rocksdb_compactoptions_t *options = rocksdb_compactoptions_create();
	rocksdb_compactoptions_set_exclusive_manual_compaction(options, 0);
	rocksdb_compactoptions_set_bottommost_level_compaction(options, REWRITE_LAST_LEVEL);
	rocksdb_compact_range_opt(sweeper->rocks, options, (char *)first, sizeof first,
				  (char *)last, sizeof last);
	rocksdb_compactoptions_destroy(options);
	uint64_t ended = monotonic_ns();

	pthread_mutex_lock(&sweeper->lock);
	sweeper->debt = 0;
	sweeper->rest_until_ns = ended + REST_FACTOR * (ended - began);
	pthread_mutex_unlock(&sweeper->lock);
}

/* The scan that makes the debt too large chooses the range, so each is chosen as it costs. */
void sweeper_note_scan(struct sweeper *sweeper, struct key_range range, uint64_t deleted,
		       uint64_t visited)
{
	if (!sweeper || deleted <= visited + FREE_STEPS)
		return;
	pthread_mutex_lock(&sweeper->lock);
	if (sweeper->debt < MOST_DEBT && (sweeper->debt += deleted) >= MOST_DEBT) {
		sweeper->range = range;
		delayed_work_schedule(&sweeper->work, sweeper->rest_until_ns);
	}
	pthread_mutex_unlock(&sweeper->lock);
}

struct sweeper *sweeper_create(rocksdb_t *rocks)
{
	struct sweeper *sweeper = must_calloc(1, sizeof *sweeper);
	*sweeper = (struct sweeper){.rocks = rocks, .lock = PTHREAD_MUTEX_INITIALIZER};
	delayed_work_init(&sweeper->work, sweep, sweeper);
	if (delayed_work_start(&sweeper->work, "sweeper") == 0)
		return sweeper;
	free(sweeper);
	return NULL;
}

void sweeper_destroy(struct sweeper *sweeper)
{
	if (!sweeper)
		return;
	rocksdb_disable_manual_compaction(sweeper->rocks);
	/* That does not end its wait for a flush that would stall writes. */
	rocksdb_cancel_all_background_work(sweeper->rocks, 0);
	delayed_work_stop(&sweeper->work);
	free(sweeper);
}
