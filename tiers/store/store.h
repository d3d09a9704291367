/*
 * An open store: the log, the database, the segments and the caches, kept in step.
 *
 * A checkpoint freezes the overlay, appends and syncs its frames, commits one batch that holds the
 * log position, waits for the readers of the old view, and only then releases the log.
 *
 * Locks, outermost first: the filesystem's inode locks, the work lock, the gate, then any one of
 * the others. The holder of the work lock never waits for an inode.
 */
#pragma once

#include "meta/numbers.h"
#include "tiers/alarm.h"
#include "tiers/backing/appender.h"
#include "tiers/backing/frame.h"
#include "tiers/backing/image.h"
#include "tiers/backing/trainer.h"
#include "tiers/buffers.h"
#include "tiers/host.h"
#include "tiers/log/log.h"
#include "tiers/store/chunk_memo.h"
#include "tiers/store/home.h"
#include "tiers/store/view.h"
#include "tiers/trace.h"

#define FRAME_ID_SKIP (UINT64_C(1) << 28)

/* Told, under the work lock, of each file whose pending data turns out to be damaged. */
struct loss_listener {
	void (*lost)(void *context, uint64_t ino);
	void *context;
};

struct store {
	/* Fixed once open. */
	struct options options; /* with the durability decided */
	struct host host;
	struct loss_listener losses;
	struct home home;
	bool has_log;		/* false only when read-only */
	struct error discarded; /* why discard_log took effect; empty if it did not */
	struct counters counters;
	struct log log;
	struct segments segments;
	struct buffers fetch_buffers;
	struct decoder *decoder;
	struct cache *cache;
	struct chunk_memo *chunk_memo;
	struct trace *trace;
	struct alarm checkpointer, flusher;

	/* Shared from reserving log space until the overlay has the record; exclusive to freeze. */
	pthread_rwlock_t gate;
	struct overlay *active;

	pthread_mutex_t view_lock;
	pthread_cond_t view_changed;
	struct view *view; /* changed under the work lock too, whose holder needs no reference */
	bool view_withdrawn;
	struct error trouble; /* why the last checkpoint failed */

	/* The work lock, granted in order of arrival. */
	pthread_mutex_t turn_lock;
	pthread_cond_t turn_changed;
	uint64_t next_turn, turn;

	/* Under the work lock. */
	struct db *db;
	bool db_in_doubt;    /* a commit failed, or it could only be opened for reading */
	bool backing_untidy; /* there may be segments or tails that no commit names */
	bool has_reserve;
	uint64_t frozen_position;
	uint64_t next_frame;
	struct appender appender;
	struct images images;
	struct encoder *encoder;
	struct trainer *trainer;	     /* NULL without dictionaries */
	struct numbers emptied;		     /* segments with nothing live, to be deleted */
	struct numbers doomed;		     /* sorted; inodes dropped ahead of the log position */
	uint64_t futile_ns, futile_position; /* when looking for space last found none */
	uint64_t pages_read_mark;	     /* at the last checkpoint */
	uint64_t hopeless_bytes; /* dead space that the cleaner has found it cannot free */

	/* Written under the work lock, read anywhere. */
	_Atomic int failure; /* of the last checkpoint */
	_Atomic uint64_t segment_size, total_bytes, available_bytes, space_checked_ns;
	_Atomic uint64_t frozen_bytes; /* of space that the frozen overlay will take */
	_Atomic uint64_t drain_ns_per_mib;
	_Atomic uint64_t active_since_ns, frozen_since_ns;

	_Atomic uint64_t throttle_debt_ns;
	_Atomic uint64_t report_second, report_count;
	atomic_uint segment_keepers;  /* snapshots under way, for which emptied segments stay */
	atomic_bool is_checkpointing; /* on the checkpointer's own thread */
	bool has_prefetched;	      /* the flusher's own */
	uint64_t flush_mark;	      /* the flusher's own */
};

/* open.c */
MUST_CHECK int store_open(const char *path, const struct options *options, const struct host *host,
			  struct loss_listener losses, struct store **store, struct error *error);
MUST_CHECK int store_probe(const char *path, const struct options *options, struct error *error);
/* Stops the threads, checkpoints, and marks the store clean. */
MUST_CHECK int store_finish(struct store *store, struct error *error);
/* Writes nothing. */
void store_free(struct store *store);

MUST_CHECK int store_load_dictionaries(struct store *store, struct error *error);

/* recover.c. Clears has_log if a new, empty log is to take the place of the one found. */
MUST_CHECK int recover_log(struct store *store, const struct store_state *state,
			   struct error *error);

/* append.c. Commits and syncs may wait for a checkpoint. A commit that fails has no effect. */
MUST_CHECK int store_commit(struct store *store, struct transaction *transaction);
MUST_CHECK int store_sync(struct store *store);
/* Promises nothing: a failure is the next store_sync's to report. */
void store_sync_ahead(struct store *store);
/* Lets a writer do its waiting before it takes a lock that readers need. Promises nothing. */
void store_await_room(struct store *store, uint64_t bytes);
size_t store_max_write(const struct store *store);

/* work.c */
void work_init(struct store *store);
void work_lock(struct store *store);
void work_unlock(struct store *store);
/* After a commit: arranges for it to be synced and checkpointed in time. */
void work_schedule(struct store *store, bool overlay_is_large);
/* Asks for a checkpoint soon. */
void work_hurry(struct store *store);
/* Checkpoints, unless someone else moves the tail from `seen_tail` first. */
MUST_CHECK int work_make_room(struct store *store, uint64_t seen_tail);
/* Under the work lock: checkpoints all that was committed before, and keeps dead space bounded. */
MUST_CHECK int work_checkpoint(struct store *store, struct error *error);
MUST_CHECK int store_checkpoint(struct store *store, struct error *error);

/* checkpoint.c, under the work lock. Takes the frozen overlay, or freezes the active one. */
MUST_CHECK int checkpoint_run(struct store *store, struct error *error);
/* On a full disk: frees the data of files deleted in the log, which the checkpoint cannot reach. */
MUST_CHECK int checkpoint_drop_doomed(struct store *store, struct error *error);

/* mend.c, under the work lock. Each finishes or undoes what a failure or a crash left half done. */
MUST_CHECK int mend_database(struct store *store, struct error *error);
MUST_CHECK int mend_backing(struct store *store, struct error *error);
/* If it cannot be opened for writing, fails, but leaves it open for reading if it can. */
MUST_CHECK int store_open_database(struct store *store, enum db_access access, struct error *error);

/* cleaner.c, under the work lock. */
enum zeal {
	ZEAL_ROUTINE,  /* keep the dead space within bounds */
	ZEAL_THOROUGH, /* free all that is worth the work */
};
/* Lets others have the work lock after each segment. */
MUST_CHECK int cleaner_run(struct store *store, enum zeal zeal, const struct progress *progress,
			   struct error *error);
/* Keeps the lock, but stops once it has freed `enough` bytes. Returns 1 if it stopped for that. */
MUST_CHECK int cleaner_step(struct store *store, enum zeal zeal, uint64_t enough,
			    struct error *error);
MUST_CHECK int cleaner_delete_emptied(struct store *store, struct error *error);
/* Takes the work lock itself. Moves a segment's frames and deletes it; -EIO if some must stay. */
MUST_CHECK int cleaner_replace(struct store *store, uint32_t number, struct error *error);

/* relocate.c, under the work lock. `next` is the segment likely to follow, or 0. */
MUST_CHECK int relocate_segment(struct store *store, uint32_t number, uint32_t next, bool *emptied,
				struct error *error);

/* space.c */
/* Gives up the file that keeps a little of the store's disk for the database. */
void reserve_release(struct store *store);
/* Under the work lock. */
void space_measure(struct store *store);
/* -ENOSPC if a transaction cannot be given room, even after a checkpoint and cleaning. */
MUST_CHECK int space_admit(struct store *store, uint64_t bytes);
/* What an overlay may take once it is checkpointed. */
uint64_t space_needed(const struct overlay *overlay);
/* The same for all that is in the log. */
uint64_t space_pending(struct store *store);
struct space {
	uint64_t total, available, inodes;
};
struct space store_space(struct store *store);

/* status.c */
void store_report(struct store *store, int priority, const char *format, ...) PRINTF_LIKE(3, 4);
/* Records how background work ended, and reports a change for the better or worse. */
void store_note_outcome(struct store *store, int result, const struct error *error);
void store_refresh_gauges(struct store *store);
void store_status(struct store *store, struct store_status *status);

/* snapshot.c */
MUST_CHECK int store_snapshot(struct store *store, const char *directory,
			      const struct progress *progress, struct error *error);
