/* Moves a frozen overlay into the segments and the database. */
#include <errno.h>

#include "tiers/store/pressure.h"
#include "tiers/store/rewrite.h"

/* With more than this unsynced, relabelling would write out a stream that nobody asked to sync. */
#define MOST_RELABEL_BYTES (4 * MIB)

struct checkpoint {
	struct commit commit;
	struct rewriter *rewriter;
};

static void freeze(struct store *store)
{
	struct overlay *fresh = overlay_create();
	pthread_rwlock_wrlock(&store->gate);
	struct overlay *frozen = store->active;
	store->active = fresh;
	store->frozen_position = store->log.head;
	store->frozen_bytes = space_needed(frozen);
	uint64_t since = atomic_exchange(&store->active_since_ns, 0);
	store->frozen_since_ns = since ? since : monotonic_ns();
	struct view *old = view_publish(store, fresh, frozen, &store->view->state);
	pthread_rwlock_unlock(&store->gate);
	view_retire(old);
}

static int drop_inode(struct commit *commit, uint64_t ino)
{
	uint64_t pages = 0;
	return commit_delete_range(commit, inode_key(ino), chunk_key(ino, UINT64_MAX), &pages);
}

static int put_inode(struct checkpoint *checkpoint, const struct pending_record *record)
{
	uint64_t ino = record->key.ino;
	struct inode inode;
	struct inode stored = {0};
	int result = inode_decode(record->value, record->length, &inode);
	if (!result && S_ISREG(inode.mode) && !record->is_new)
		result = db_get_inode(checkpoint->commit.snapshot, ino, &stored);
	if (result && result != -ENOENT)
		return result;
	inode.pages = stored.pages;
	result = rewrite_file(checkpoint->rewriter, ino, &inode);
	db_batch_put_inode(checkpoint->commit.batch, ino, &inode);
	return result;
}

static int take_record(void *context, const struct pending_record *record)
{
	struct checkpoint *checkpoint = context;
	struct commit *commit = &checkpoint->commit;
	if (numbers_contain(&commit->store->doomed, record->key.ino))
		return 0;
	if (record->key.kind == KEY_INODE)
		return record->deleted ? drop_inode(commit, record->key.ino)
				       : put_inode(checkpoint, record);
	if (record->deleted)
		db_batch_delete(commit->batch, record->key);
	else
		db_batch_put(commit->batch, record->key, record->value, record->length);
	return 0;
}

/* In a commit of its own, so that a dictionary is durable before any frame uses it. */
static int adopt_dictionary(struct store *store, struct error *error)
{
	uint32_t number = store->view->state.dictionary + 1;
	struct dictionary dictionary = {0};
	if (store->trainer && number <= MAX_DICTIONARIES)
		dictionary = trainer_poll(store->trainer);
	if (!dictionary.bytes)
		return 0;

	struct commit commit;
	commit_begin(&commit, store, error);
	commit.state.dictionary = number;
	db_batch_put(commit.batch, store_key(KEY_DICTIONARY, number), dictionary.bytes,
		     dictionary.length);
	int result = commit_end(&commit, 0);
	if (result)
		return result;
	if (decoder_add_dictionary(store->decoder, number, dictionary.bytes, dictionary.length) ==
	    0)
		encoder_use_dictionary(store->encoder, number, dictionary.bytes, dictionary.length);
	trainer_adopted(store->trainer);
	return 0;
}

static int take_frozen(struct store *store, struct error *error)
{
	struct overlay *frozen = store->view->overlays[FROZEN];
	struct checkpoint checkpoint;
	struct store_state *state = &checkpoint.commit.state;
	commit_begin(&checkpoint.commit, store, error);
	state->log_position = store->frozen_position;
	state->clean = false;
	state->next_ino = MAX(state->next_ino, overlay_highest_ino(frozen) + 1);
	state->inodes += (uint64_t)overlay_inode_change(frozen);

	checkpoint.rewriter =
		rewriter_create(&checkpoint.commit, frozen, pressure_is_blind_burst(store));
	int result = overlay_each_record(frozen, take_record, &checkpoint);
	rewriter_destroy(checkpoint.rewriter);
	return commit_end(&checkpoint.commit, result);
}

int checkpoint_run(struct store *store, struct error *error)
{
	struct log *log = &store->log;
	int result = adopt_dictionary(store, error);
	if (result)
		return result;
	if (!store->view->overlays[FROZEN]) {
		if (log_used(log) == 0 && !log->failure)
			return 0;
		freeze(store);
	}
	uint64_t bytes = store->frozen_position - log->tail;
	uint64_t began = monotonic_ns();
	if (log->complete - MIN(log->durable, log->complete) <= MOST_RELABEL_BYTES)
		log_relabel(log);

	result = take_frozen(store, error);
	if (result)
		return result;
	counter_add(&store->counters.checkpoint_completed, 1);
	if (bytes >= log->capacity / 4)
		store->drain_ns_per_mib =
			MIN((monotonic_ns() - began) * KIB / (bytes / KIB), 20 * MILLISECOND);
	return 0;
}

struct dooming {
	const struct view *view;
	struct numbers inodes;
};

/* A directory stays, or the database would lose the names of files that have moved out of it. */
static int note_doomed(void *context, const struct pending_record *record)
{
	struct dooming *dooming = context;
	struct pending_record frozen;
	struct inode inode = {0};
	if (record->key.kind != KEY_INODE || !record->deleted)
		return 0;
	bool is_pending =
		overlay_next_record(dooming->view->overlays[FROZEN], record->key, &frozen) &&
		frozen.key.kind == KEY_INODE && !frozen.deleted;
	int result = is_pending ? inode_decode(frozen.value, frozen.length, &inode)
				: db_get_inode(dooming->view->snapshot, record->key.ino, &inode);
	if (!S_ISDIR(inode.mode))
		numbers_add(&dooming->inodes, record->key.ino);
	return result == -ENOENT ? 0 : result;
}

/*
 * Replay deletes these inodes anyway, so once their records are durable in the log the database
 * can lose them early. The frozen overlay then skips them, which may be what lets it fit.
 */
int checkpoint_drop_doomed(struct store *store, struct error *error)
{
	struct dooming dooming = {.view = store->view};
	int result = 0;
	for (int i = 0; i < OVERLAYS && store->view->overlays[FROZEN] && !result; i++)
		result = overlay_each_record(store->view->overlays[i], note_doomed, &dooming);
	struct numbers doomed = dooming.inodes;
	if (result || doomed.count == store->doomed.count ||
	    log_sync(&store->log, store->log.complete)) {
		numbers_free(&doomed);
		return 0;
	}

	struct commit commit;
	commit_begin(&commit, store, error);
	for (size_t i = 0; i < doomed.count && !result; i++)
		if (!numbers_contain(&store->doomed, doomed.items[i]))
			result = drop_inode(&commit, doomed.items[i]);
	reserve_release(store);
	result = commit_end(&commit, result);
	if (result) {
		numbers_free(&doomed);
		return result;
	}
	numbers_free(&store->doomed);
	numbers_sort(&doomed);
	store->doomed = doomed;
	return cleaner_delete_emptied(store, error);
}
