#include "tiers/store/snapshot/snapshot.h"

#include <errno.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "tiers/backing/directory.h"
#include "tiers/backing/sealed.h"
#include "tiers/io/persist.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/history/base.h"
#include "tiers/store/home/backing_label.h"

struct snapshot {
	const struct snapshot_parts *uses;
	char path[PATH_MAX], backing[PATH_MAX], database[PATH_MAX];
	struct backing *copy;
	struct pin pin;
	struct numbers sizes;	/* of its segments */
	struct numbers missing; /* sorted; known to be, unless they have been put back */
	uint64_t done, total;
	const struct progress *progress;
	struct error *error;
};

static int note_segment(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct snapshot *snapshot = context;
	struct segment_usage usage;
	int result = segment_usage_decode(value, length, &usage);
	if (!result && usage.live) {
		if (usage.flags & SEGMENT_MISSING)
			numbers_add(&snapshot->missing, key.index);
		numbers_add(&snapshot->pin.segments, key.index);
		numbers_add(&snapshot->sizes, usage.size);
		snapshot->total += usage.size;
	}
	return result;
}

/* Writers wait for this part only if the log fills meanwhile. */
static int capture(struct snapshot *snapshot)
{
	const struct snapshot_parts *uses = snapshot->uses;
	ticket_lock(uses->env->work_lock);
	int result = background_checkpoint_all(uses->background, snapshot->error);
	/* It could not be freed once the segments are shared. */
	if (!result && space_outlook(uses->space)->has_promised_dead_space) {
		result = gc_run(uses->gc, GC_THOROUGH, NULL, snapshot->error);
		if (!result)
			result = background_checkpoint_all(uses->background, snapshot->error);
	}
	if (!result)
		result = committer_recover(uses->committer, snapshot->error);
	committer_seal(uses->committer);
	if (!result)
		result = db_clone(database_handle(uses->database), snapshot->database,
				  snapshot->error);
	if (!result && (result = db_scan_kind(views_current(uses->views)->snapshot, STORE_INO,
					      KEY_SEGMENT, note_segment, snapshot)))
		error_format_errno(snapshot->error, result, "cannot read the metadata database");
	holds_add_pin(space_holds(uses->space), &snapshot->pin);
	ticket_unlock(uses->env->work_lock);
	return result;
}

static int advance(struct snapshot *snapshot, uint64_t bytes)
{
	snapshot->done += bytes;
	return progress_step(snapshot->progress, snapshot->done, snapshot->total);
}

static int copy_segment(struct snapshot *snapshot, uint32_t number, uint64_t size)
{
	struct backing *copy = snapshot->copy;
	int result = copy->ops->create(copy, segment_object(number));
	if (result)
		return result;
	uint8_t *bytes = must_alloc_aligned(PAGE_BYTES, MIB);
	for (uint64_t at = 0; at < size && !result; at += MIB) {
		struct iovec part = {bytes, align_up(MIN(MIB, size - at), PAGE_BYTES)};
		/* A bad sector becomes damage in the copy, and costs there what it costs here. */
		ssize_t unreadable = backing_salvage(
			snapshot->uses->backing, segment_object(number), at, bytes, part.iov_len);
		if (unreadable > 0)
			health_report(
				snapshot->uses->env->health, LOG_ERR,
				"part of segment %u cannot be read, and the snapshot lacks it; nvtier-ctl scrub names any files",
				number);
		result = (int)MIN(unreadable, 0);
		if (!result)
			result = copy->ops->append(copy, OBJECT_SEGMENT, &part, at);
		if (!result)
			result = advance(snapshot, part.iov_len);
	}
	if (!result)
		result = copy->ops->sync(copy, OBJECT_SEGMENT);
	copy->ops->seal(copy, OBJECT_SEGMENT);
	free(bytes);
	return result;
}

static int share_segments(struct snapshot *snapshot)
{
	struct backing *backing = snapshot->uses->backing;
	for (size_t i = 0; i < snapshot->pin.segments.count; i++) {
		uint32_t number = (uint32_t)snapshot->pin.segments.items[i];
		uint64_t size = snapshot->sizes.items[i];
		snapshot->pin.next = number;
		int result = backing->ops->share(backing, number, snapshot->backing)
				     ? copy_segment(snapshot, number, size)
				     : advance(snapshot, size);
		if (result == -ENOENT && numbers_contain(&snapshot->missing, number)) {
			snapshot->copy->ops->remove(snapshot->copy, segment_object(number));
			health_report(snapshot->uses->env->health, LOG_ERR,
				      "segment %u is missing, from the snapshot too", number);
		} else if (result)
			return error_errno(snapshot->error, result,
					   "cannot copy segment %u from %s to %s", number,
					   backing->location, snapshot->backing);
	}
	return 0;
}

/* Clean, and with no log of its own yet: its first mount makes one. */
static int detach_database(const struct snapshot *snapshot, struct store_state *state)
{
	struct db *db;
	struct db_config config = {.access = DB_WRITE, .memory_bytes = 16 * MIB};
	int result = db_open(snapshot->database, &config, &db, snapshot->error);
	if (result)
		return result;
	result = db_get_state(db, state, snapshot->error);
	if (!result) {
		struct db_batch batch = {0};
		state->sequence++;
		state->lineage = random_u64();
		state->changes_file = state->changes_offset = state->kept_before = 0;
		state->history_is_damaged = false;
		state->clean = true;
		state->log_id = state->label_sequence = 0;
		db_batch_put_state(&batch, state);
		result = persist_commit(db, &batch, snapshot->error);
		db_batch_free(&batch);
	}
	/* Its history begins here, so that it owes nothing to the original's. */
	if (!result)
		result = base_write(snapshot->copy, snapshot->uses->env->salt, db, state,
				    snapshot->error);
	db_close(db);
	return result;
}

/* The superblock comes last: until then the directory is not a store. */
static int seal(const struct snapshot *snapshot)
{
	struct backing_label label = {.superblock =
					      superblock_derive(&snapshot->uses->home->found)};
	struct store_state state;
	int result = detach_database(snapshot, &state);
	if (result)
		return result;
	label.superblock.store_id = random_u64();
	label.sequence = state.sequence;
	backing_label_extend(&label, state.sequence, state.lineage);
	result = backing_label_write(snapshot->backing, &label, snapshot->uses->home->cipher,
				     snapshot->error);
	if (!result && (result = persist_sync_directory(snapshot->path)))
		error_format_errno(snapshot->error, result, "cannot sync %s", snapshot->path);
	return result ? result
		      : superblock_write(snapshot->path, &label.superblock, snapshot->error);
}

static int fill(struct snapshot *snapshot)
{
	const struct snapshot_parts *uses = snapshot->uses;
	struct counters uncounted = {0};
	snapshot->copy = sealed_backing_create(
		directory_backing_create(snapshot->backing, &uncounted), uses->home->cipher);
	int result = directory_make(snapshot->backing, snapshot->error);
	if (!result) {
		result = capture(snapshot);
		if (!result)
			result = share_segments(snapshot);
		ticket_lock(uses->env->work_lock);
		holds_remove_pin(&snapshot->pin);
		ticket_unlock(uses->env->work_lock);
		background_hurry(uses->background);
	}
	if (!result)
		result = seal(snapshot);
	snapshot->copy->ops->destroy(snapshot->copy);
	if (result) {
		persist_remove_directory(snapshot->backing);
		persist_remove_directory(snapshot->database);
	}
	return result;
}

static int choose_paths(struct snapshot *snapshot, const char *directory)
{
	const struct home *home = snapshot->uses->home;
	struct error *error = snapshot->error;
	int result = path_resolve(snapshot->path, directory, error);
	if (result)
		return result;
	if (path_within(snapshot->path, home->path) || path_within(snapshot->path, home->backing))
		return error_set(error, -EINVAL, "%s is inside the store; name a directory outside",
				 directory);
	result = path_join(snapshot->backing, snapshot->path, HOME_BACKING, error);
	return result ? result
		      : path_join(snapshot->database, snapshot->path, HOME_DATABASE, error);
}

static int check_vacant(const struct snapshot *snapshot)
{
	return directory_check_vacant(snapshot->path, SUPERBLOCK_NAME, "the snapshot's directory",
				      snapshot->error);
}

int snapshot_take(const struct snapshot_parts *uses, const char *directory,
		  const struct progress *progress, struct error *error)
{
	if (uses->env->options.read_only)
		return error_set(error, -EROFS,
				 "a read-only mount cannot checkpoint; copy the store instead");
	struct snapshot snapshot = {.uses = uses, .progress = progress, .error = error};
	int result = choose_paths(&snapshot, directory);
	if (!result)
		result = check_vacant(&snapshot);
	if (!result)
		result = directory_make(snapshot.path, error);
	if (result)
		return result;
	int lock = directory_lock(snapshot.path);
	if (lock < 0)
		return error_errno(error, lock, "cannot lock %s", snapshot.path);
	result = check_vacant(&snapshot);
	if (!result)
		result = fill(&snapshot);
	close(lock);
	numbers_free(&snapshot.pin.segments);
	numbers_free(&snapshot.sizes);
	numbers_free(&snapshot.missing);
	return result;
}
