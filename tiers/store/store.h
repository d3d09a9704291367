/*
 * An open store: the log, the database, the backing and the caches, kept in step. This is all that
 * the layers above may ask of it. Thread-safe, unless the host is manual.
 *
 * The caller keeps others from changing an inode while it reads or changes what is under it, and
 * takes those locks first: the store never waits for one. A visitor runs while a checkpoint waits
 * for it, so it must not call the store, or wait for anyone who does.
 */
#pragma once

#include "meta/records.h"
#include "tiers/log/record.h"
#include "tiers/stats/trace.h"
#include "tiers/store/common/data_size.h"
#include "tiers/store/common/host.h"
#include "tiers/store/common/reply.h"

struct store;

/* Opening and closing: open.c */

MUST_CHECK int store_open(const char *path, const struct options *options, const struct host *host,
			  struct loss_listener losses, struct store **store, struct error *error);
MUST_CHECK int store_probe(const char *path, const struct options *options, struct error *error);
/* Some time before store_finish: from now on nobody waits long for a bucket that is away. */
void store_stop_waiting(struct store *store);
/* Stops the threads, checkpoints, and marks the store clean. */
MUST_CHECK int store_finish(struct store *store, struct error *error);
/* Writes nothing. */
void store_free(struct store *store);

/* What it says of itself, never waiting for a device: status.c */

/* With the durability decided. */
const struct options *store_options(const struct store *store);
/* Of the hashes of names. */
uint64_t store_salt(const struct store *store);
/* Differs for each mount. */
uint32_t store_generation(const struct store *store);
struct trace *store_trace(const struct store *store);
struct counters *store_counters(struct store *store);
/* Brings the counters that are levels up to date. */
void store_refresh_gauges(struct store *store);
void store_status(struct store *store, struct store_status *status);

struct store_space {
	uint64_t total, free;
	uint64_t available, for_records; /* of that: for new data, and for new inodes and names */
	uint64_t inodes;
};
struct store_space store_space(struct store *store);
bool store_has_bucket(const struct store *store);
bool store_may_soon_refuse(const struct store *store);

/* Changes, which may wait for a checkpoint: write.c */

/* One that fails has had no effect. */
MUST_CHECK int store_commit(struct store *store, struct record *record);
MUST_CHECK int store_sync(struct store *store);
/* Promises nothing: a failure is the next store_sync's to report. */
void store_sync_ahead(struct store *store);
/* Before each write: lets it wait with no lock that readers need. Promises nothing. */
void store_await_room(struct store *store, uint64_t bytes);
size_t store_max_write(const struct store *store);
/* Right after opening: the last daemon's records have had effect if they end here or before. */
uint64_t store_log_end(const struct store *store);
/* Asks for a checkpoint soon. */
void store_hurry(struct store *store);

/* Records and data, as of the last commit: read.c */

/* As db_get and db_scan; a scan stays within one inode. */
MUST_CHECK int store_get(struct store *store, struct key key, record_visitor *visit, void *context);
MUST_CHECK int store_scan(struct store *store, struct key first, struct key last,
			  record_visitor *visit, void *context);
/* Above every inode that it has held. */
uint64_t store_next_ino(struct store *store);

struct store_reading {
	uint64_t ino, offset;
	size_t length;
	uint64_t run;	     /* how far the sequential reads that led here have come */
	uint64_t file_bytes; /* and how far they can go */
	bool is_unseen;	     /* not a user's: no counter or policy hears of it */
};
/* Holes read as zeros; anything that cannot be verified is -EIO. */
MUST_CHECK int store_read(struct store *store, const struct store_reading *reading,
			  struct reply *reply);
/* The first offset from `offset` in a page with data, or in one without; `size` if there is none.
 */
MUST_CHECK int store_seek(struct store *store, uint64_t ino, uint64_t offset, uint64_t size,
			  bool want_data, uint64_t *found);
/* How many pages hold data or are reserved. With very many pending changes, an upper bound. */
MUST_CHECK int store_count_pages(struct store *store, uint64_t ino, uint64_t size, uint64_t *pages,
				 bool *is_bound);
/* How many of some pages do neither. */
MUST_CHECK int store_count_unallocated(struct store *store, uint64_t ino, struct pages pages,
				       uint64_t *count);
MUST_CHECK int store_measure_data(struct store *store, uint64_t ino, struct pages pages,
				  struct data_size *size);
/* Whether the backing still has to supply any of the range, or that cannot be told. */
bool store_relies_on_backing(struct store *store, uint64_t ino, uint64_t start, uint64_t end);

/* For administrators: admin.c, placement.c */

MUST_CHECK int store_checkpoint(struct store *store, struct error *error);
/* The same, and sees to it that the backing alone would restore all of that. */
MUST_CHECK int store_drain(struct store *store, struct error *error);
/* Checkpoints, then cleans every segment with dead space worth the work. */
MUST_CHECK int store_gc(struct store *store, const struct progress *progress, uint64_t *freed_bytes,
			struct error *error);
MUST_CHECK int store_snapshot(struct store *store, const char *directory,
			      const struct progress *progress, struct error *error);
MUST_CHECK int store_set_option(struct store *store, const char *assignment, struct error *error);
/* Saves what the caches need to come back warm. */
void store_save_caches(struct store *store);

enum placing { PLACE_WHERE, PLACE_WARM, PLACE_PIN, PLACE_UNPIN, PLACE_EVICT };

/* Bytes of file data. Each counts once under the first tier that would serve it. */
struct placement {
	uint64_t files, bytes;
	uint64_t log, dram, pages, backing;
	uint64_t inlined; /* in the metadata database */
	uint64_t pinned;  /* of dram and pages */
	uint64_t stored;  /* what all of it takes after compression; the log's counts whole */
};
/* PLACE_WHERE adds to `placement`. PLACE_WARM and PLACE_PIN read through `buffer`. */
MUST_CHECK int store_place(struct store *store, enum placing placing, uint64_t ino, uint64_t start,
			   uint64_t end, uint8_t *buffer, struct placement *placement);

/* For scrubs and checks: check.c, scrubber.c, repair.c */

/*
 * For a store that is not open, and whose database has no copy in the backing and does not open:
 * has RocksDB piece it together. Returns 1 if it did.
 */
MUST_CHECK int store_salvage(const char *path, const struct options *options, struct error *error);

/* Whether the key file, if it has one, would open it again. */
MUST_CHECK int store_check_key(const struct store *store, struct error *error);
/* What opening found damaged, and put right unless it was read-only. NULL after the last. */
const char *store_notice(const struct store *store, size_t index);
/* Whether records are known to be missing, so that the rest do not agree. */
bool store_needs_audit(struct store *store, bool *has_lost_records);
/* Reads all of the backing's copy of the metadata. Returns 1 if it finds damage that is news. */
MUST_CHECK int store_check_history(struct store *store, struct error *error);
/* Reads a bucket's copy of that, and sends it again if it is damaged, which is -EUCLEAN. */
MUST_CHECK int store_check_bucket(struct store *store, bool *is_mended, struct error *error);
/* Writes that copy again if it is damaged. */
MUST_CHECK int store_mend_history(struct store *store, struct error *error);
/* Rebuilds the database if it has shown damage. Returns 1 if it was, now or since the last call. */
MUST_CHECK int store_mend_database(struct store *store, struct error *error);
/* The files in the backing that are neither in use nor known to be dead. */
void store_each_set_aside(struct store *store, void (*visit)(void *context, const char *path),
			  void *context);
/* Verifies every page-tier copy and drops the damaged ones. Returns how many it dropped. */
uint64_t store_scrub_caches(struct store *store);
/* Moves a segment's frames and deletes it; -EIO if some must stay. */
MUST_CHECK int store_replace_segment(struct store *store, uint32_t number, struct error *error);

/* Reads the backing past the caches. For one thread. */
struct scrubber;
struct scrubber *scrubber_create(struct store *store);
void scrubber_destroy(struct scrubber *scrubber);
/* Visits the records of the last checkpoint from `first` on. The visitor may call the next two. */
MUST_CHECK int scrubber_scan(struct scrubber *scrubber, struct key first, record_visitor *visit,
			     void *context, uint64_t *data_bytes);
bool scrubber_frame_is_good(struct scrubber *scrubber, const struct frame_ref *frame);
/* Fails once the backing has been out of reach. Since then, every frame has passed for good. */
MUST_CHECK int scrubber_trouble(const struct scrubber *scrubber, struct error *error);
/* Its path or URL, until the next call. */
const char *scrubber_name_segment(struct scrubber *scrubber, uint32_t segment);
/* The segment is to count as damaged, across mounts. */
void scrubber_blame(struct scrubber *scrubber, uint32_t segment);
/* After a whole scan: what was known as damaged before it, and was not blamed, is mended. */
void scrubber_acquit_the_rest(struct scrubber *scrubber);
/* As segment_header_check, but 0 for a header that cannot be read. */
MUST_CHECK int scrubber_check_header(struct scrubber *scrubber, uint32_t segment);

/* Corrections to the last checkpoint. Nothing else may use the store until store_repair_end. */
struct repair {
	const struct db_snapshot *snapshot;
	struct db_batch *batch;
	struct store_state *state;
};
/* NULL if the database cannot be written. */
struct repair *store_repair_begin(struct store *store, struct error *error);
/* Commits them if `result` is 0 and `commits` is set. */
MUST_CHECK int store_repair_end(struct repair *repair, int result, bool commits);
/* Inodes that the log deletes. On a full disk their records can go before the checkpoint. */
bool repair_is_deleted_in_log(const struct repair *repair, uint64_t ino);
void repair_each_deleted_in_log(const struct repair *repair,
				void (*visit)(void *context, uint64_t ino), void *context);
/* Regular files that the log changes but did not create, so that the checkpoint must hold them. */
bool repair_size_in_log(const struct repair *repair, uint64_t ino, uint64_t *size);
void repair_each_changed_in_log(const struct repair *repair,
				void (*visit)(void *context, uint64_t ino), void *context);
