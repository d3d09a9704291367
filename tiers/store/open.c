/* Opens, creates and closes a store. */
#include <errno.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "meta/checksum.h"
#include "tiers/persist.h"
#include "tiers/store/commit.h"

static struct store *allocate(const struct options *options, const struct host *host)
{
	struct store *store = must_calloc(1, sizeof *store);
	store->options = *options;
	store->host = host ? *host : (struct host){0};
	store->active = overlay_create();
	store->trace = trace_create();
	store->chunk_memo = chunk_memo_create(chunk_memo_share(options->meta_cache));
	store->futile_position = UINT64_MAX;
	pthread_mutex_init(&store->view_lock, NULL);
	pthread_cond_init(&store->view_changed, NULL);
	/* Otherwise a stream of writers would keep the checkpointer from ever freezing. */
	store->gate = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
	store->fetch_buffers = BUFFERS_INITIALIZER;
	work_init(store);
	segments_init(&store->segments, store->home.backing, &store->counters);
	return store;
}

/* Every check that can refuse the mount. */
static int inspect(struct store *store, const char *path, struct store_state *state,
		   struct error *error)
{
	int result = home_inspect(&store->home, path, &store->options, error);
	if (result || store->home.found.forming)
		return result;
	result = store_open_database(store, DB_READ, error);
	if (!result)
		result = db_get_state(store->db, state, error);
	return result ? result : recover_log(store, state, error);
}

static int create_database(struct store *store, struct store_state *state, struct error *error)
{
	struct inode root = {.mode = S_IFDIR | 0755,
			     .uid = geteuid(),
			     .gid = getegid(),
			     .links = 2,
			     .device = ROOT_INO};
	clock_gettime(CLOCK_REALTIME, &root.ctime);
	root.atime = root.mtime = root.ctime;
	*state = (struct store_state){.clean = true,
				      .next_ino = ROOT_INO + 1,
				      .next_frame = FRAME_LOST + 1,
				      .next_segment = 1,
				      .inodes = 1};
	int result = store_open_database(store, DB_CREATE, error);
	if (result)
		return result;
	struct db_batch *batch = db_batch_create();
	db_batch_put_inode(batch, ROOT_INO, &root);
	db_batch_put_state(batch, state);
	result = persist_commit(store->db, batch, error);
	db_batch_destroy(batch);
	if (!result && (result = persist_sync_directory(store->home.path)))
		error_format_errno(error, result, "cannot sync %s", store->home.path);
	return result;
}

/* On a full disk the store still mounts, with the database as it was opened for reading. */
static int reopen_database(struct store *store, const struct store_state *state,
			   struct error *error)
{
	db_close(store->db);
	store->db = NULL;
	int result = store_open_database(store, DB_WRITE, error);
	if (result && (!store->db || !store->has_log))
		return result;
	if (result)
		store_note_outcome(store, result, error);
	struct store_state found;
	result = db_get_state(store->db, &found, error);
	if (!result && found.log_position != state->log_position)
		return error_set(error, -EUCLEAN,
				 "the metadata database changed while it was opened");
	return result;
}

static int prepare_devices(struct store *store, const struct store_state *state,
			   struct error *error)
{
	struct home *home = &store->home;
	struct device *first = &home->devices[0];
	if (!store->has_log) {
		int result = device_format(home, 0, &store->options, state->log_position, error);
		if (result)
			return result;
		log_init(&store->log, &first->media, &first->label, state->log_position,
			 &store->counters);
		store->has_log = true;
	}
	store->log.label.owner = home->owner;
	for (unsigned i = 1; i < home->device_count; i++) {
		int result = device_prepare_spare(home, i, &store->options, error);
		if (result && !home->devices[i].remembered)
			return result;
		if (result)
			store_report(store, LOG_WARNING, "%s; going on without it", error->text);
	}
	return log_start(&store->log, error);
}

static int prepare(struct store *store, struct store_state *state, struct error *error)
{
	struct home *home = &store->home;
	int result = home_prepare(home, error);
	if (!result)
		result = home->found.forming ? create_database(store, state, error)
					     : reopen_database(store, state, error);
	if (!result)
		result = prepare_devices(store, state, error);
	home->wanted.forming = false;
	return result ? result : home_remember(home, error);
}

static int load_dictionary(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct store *store = context;
	if (key.index == 0 || key.index > MAX_DICTIONARIES)
		return -EUCLEAN;
	uint32_t number = (uint32_t)key.index;
	int result = decoder_add_dictionary(store->decoder, number, value, length);
	if (result || number != store->view->state.dictionary || !store->trainer)
		return result;
	encoder_use_dictionary(store->encoder, number, value, length);
	trainer_destroy(store->trainer);
	store->trainer = trainer_create(store->options.compress_level,
					(struct dictionary){(uint8_t *)value, length}, number,
					!store->host.manual);
	return 0;
}

int store_load_dictionaries(struct store *store, struct error *error)
{
	int result = db_scan_kind(store->view->snapshot, STORE_INO, KEY_DICTIONARY, load_dictionary,
				  store);
	return result ? error_errno(error, result, "cannot read the compression dictionaries") : 0;
}

static int decode_for_cache(void *context, const struct frame_ref *frame, const uint8_t *stored,
			    uint8_t *raw)
{
	return frame_decode(context, frame, stored, raw);
}

static int open_cache(struct store *store, struct error *error)
{
	struct cache_config config = {.options = store->options.cache,
				      .counters = &store->counters,
				      .manual = store->host.manual,
				      .decode = decode_for_cache,
				      .decode_context = store->decoder};
	for (unsigned i = 0; i < store->home.device_count && !store->options.read_only; i++) {
		const struct device *device = &store->home.devices[i];
		uint64_t offset = LABEL_AREA_BYTES + device->label.log_size;
		if (device->usable && offset < device->label.size)
			config.regions[config.region_count++] = (struct cache_region){
				.media = &device->media,
				.offset = offset,
				.length = device->label.size - offset,
				.holds_log = i == 0,
				.id = checksum_pair(device->label.format_id, store->log.id)};
	}
	return cache_open(&config, &store->cache, error);
}

static int assemble(struct store *store, const struct store_state *state, struct error *error)
{
	struct options *options = &store->options;
	uint64_t salt = store->home.found.salt;
	if (options->durability == DURABILITY_BY_MEDIUM)
		options->durability =
			store->home.devices[0].media.map ? DURABILITY_WRITE : DURABILITY_FSYNC;
	store->decoder = decoder_create(salt);
	if (!options->read_only) {
		appender_init(&store->appender, &store->segments, salt, !store->host.manual);
		images_init(&store->images, &store->segments, !store->host.manual);
		store->encoder = encoder_create(salt, options->compress_level);
		if (options->dictionary && options->compress_level)
			store->trainer =
				trainer_create(options->compress_level, (struct dictionary){0}, 0,
					       !store->host.manual);
	}
	view_publish(store, store->active, NULL, state);
	int result = store_load_dictionaries(store, error);
	return result ? result : open_cache(store, error);
}

/*
 * The page tier may hold frames of a checkpoint that never committed, or of a later state than a
 * restored database knows. Their ids must not be given out again.
 */
static uint64_t first_unused_frame(const struct store *store, const struct store_state *state)
{
	uint64_t seconds = store->host.manual ? 0 : (uint64_t)time(NULL);
	return MAX(state->next_frame + FRAME_ID_SKIP, MIN(seconds, UINT64_C(1) << 33) << 26);
}

static int commit_cleanliness(struct store *store, bool clean, struct error *error)
{
	struct commit commit;
	commit_begin(&commit, store, error);
	commit.state.clean = clean;
	commit.state.log_id = store->log.id;
	return commit_end(&commit, 0);
}

static int start(struct store *store, const struct store_state *state, struct error *error)
{
	store->next_frame = first_unused_frame(store, state);
	store->backing_untidy = true;
	if (!store->db_in_doubt) {
		int result = commit_cleanliness(store, false, error);
		if (result && (result != -ENOSPC || state->log_id != store->log.id))
			return result;
		store_note_outcome(store, result, error);
	}
	space_measure(store);
	work_schedule(store, log_used(&store->log) != 0);
	if (store->host.manual)
		return 0;
	alarm_set(&store->flusher, 0);
	int result = alarm_start(&store->checkpointer, "checkpointer");
	if (!result)
		result = alarm_start(&store->flusher, "flusher");
	return result ? error_errno(error, result, "cannot start a thread") : 0;
}

int store_open(const char *path, const struct options *options, const struct host *host,
	       struct loss_listener losses, struct store **opened, struct error *error)
{
	struct store *store = allocate(options, host);
	store->losses = losses;
	struct store_state state = {0};
	int result = inspect(store, path, &state, error);
	if (!result && !options->read_only)
		result = prepare(store, &state, error);
	if (!result)
		result = assemble(store, &state, error);
	if (!result && options->read_only)
		space_measure(store);
	else if (!result)
		result = start(store, &state, error);
	if (result) {
		store_free(store);
		return result;
	}
	if (store->discarded.text[0])
		store_report(store, LOG_WARNING, "%s; going on from the last checkpoint",
			     store->discarded.text);
	*opened = store;
	return 0;
}

int store_probe(const char *path, const struct options *options, struct error *error)
{
	struct store *store = allocate(options, NULL);
	struct store_state state;
	int result = inspect(store, path, &state, error);
	store_free(store);
	return result;
}

int store_finish(struct store *store, struct error *error)
{
	alarm_stop(&store->checkpointer);
	alarm_stop(&store->flusher);
	if (store->options.read_only)
		return 0;
	int result = store_checkpoint(store, error);
	cache_checkpoint(store->cache);
	work_lock(store);
	if (!result)
		result = mend_database(store, error);
	if (!result)
		result = mend_backing(store, error);
	if (!result) {
		log_relabel(&store->log);
		result = commit_cleanliness(store, true, error);
	}
	/* Only to make the next mount quick. */
	struct error ignored;
	if (!result && db_flush(store->db, &ignored))
		store_report(store, LOG_NOTICE, "%s", ignored.text);
	work_unlock(store);
	if (result && log_sync(&store->log, store->log.complete))
		store_report(store, LOG_ERR, "the log could not be synced either");
	return result;
}

void store_free(struct store *store)
{
	alarm_stop(&store->checkpointer);
	alarm_stop(&store->flusher);
	if (store->cache)
		cache_close(store->cache);
	if (store->view) {
		overlay_destroy(store->view->overlays[FROZEN]);
		view_retire(store->view);
	}
	overlay_destroy(store->active);
	db_close(store->db);
	trainer_destroy(store->trainer);
	encoder_destroy(store->encoder);
	decoder_destroy(store->decoder);
	appender_destroy(&store->appender);
	images_destroy(&store->images);
	segments_destroy(&store->segments);
	buffers_trim(&store->fetch_buffers);
	log_destroy(&store->log);
	trace_destroy(store->trace);
	chunk_memo_destroy(store->chunk_memo);
	home_close(&store->home);
	numbers_free(&store->emptied);
	numbers_free(&store->doomed);
	free(store);
}
