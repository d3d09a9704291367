#include "tiers/store/assemble.h"

#include <stdlib.h>

#include "meta/util/checksum.h"
#include "tiers/backing/directory.h"
#include "tiers/backing/sealed.h"
#include "tiers/bucket/bucket.h"
#include "tiers/store/commit/dictionaries.h"
#include "tiers/store/home/home.h"

struct store *store_allocate(const struct options *options, const struct host *host)
{
	struct store *store = must_calloc(1, sizeof *store);
	struct store_env *env = &store->env;
	*env = (struct store_env){.options = *options,
				  .host = host ? *host : (struct host){0},
				  .counters = &store->counters,
				  .work_lock = &store->work_lock};
	env->health = health_create(&env->host, env->counters);
	store->work_lock = TICKET_LOCK_INITIALIZER;
	pthread_mutex_init(&store->promise_lock, NULL);
	store->trace = trace_create();
	store->home.fd = store->home.backing_fd = -1;

	uint64_t extent_cache_bytes = extent_cache_share(options->meta_cache);
	store->reserve = reserve_create(env, &store->home);
	store->database = database_create(env, &store->home, store->reserve,
					  options->meta_cache - 2 * extent_cache_bytes);
	store->damage = damage_create(env->counters);
	store->views = views_create(extent_cache_bytes, env->counters);
	store->journal = journal_create(env, store->views);
	return store;
}

static int open_bucket(struct store *store, struct error *error)
{
	const struct home *home = &store->home;
	struct store_env *env = &store->env;
	return bucket_open(
		&(struct bucket_config){.url = home->wanted.backing,
					.spool = home->backing,
					.s3 = &home->wanted.s3,
					.patience_ns = env->options.s3_timeout_ns,
					.cipher = home->cipher,
					.store_id = home->found.store_id,
					.is_new = home->found.forming,
					.counters = env->counters,
					.reporter = {env->host.report, env->host.context}},
		&env->bucket, error);
}

int store_find(struct store *store, const char *path, struct error *error)
{
	struct store_env *env = &store->env;
	struct home *home = &store->home;
	int result = home_inspect(home, path, &env->options, env->host.restores, error);
	if (!result && superblock_has_bucket(&home->wanted))
		result = open_bucket(store, error);
	if (result)
		return result;
	env->salt = home->found.salt;
	store->backing = sealed_backing_create(
		env->bucket ? bucket_backing(env->bucket)
			    : directory_backing_create(home->backing, env->counters),
		home->cipher);
	store->history = history_create(env, store->backing);
	store->space = space_create((struct space_parts){.env = env,
							 .backing = store->backing,
							 .reserve = store->reserve,
							 .database = store->database,
							 .history = store->history,
							 .views = store->views,
							 .journal = store->journal});
	return 0;
}

static int decode_for_cache(void *context, const struct frame_ref *frame, const uint8_t *stored,
			    uint8_t *raw)
{
	return frame_decode(context, frame, stored, raw);
}

static int open_cache(struct store *store, struct error *error)
{
	struct cache_config config = {.options = store->env.options.cache,
				      .counters = &store->counters,
				      .manual = store->env.host.manual,
				      .decode = decode_for_cache,
				      .decode_context = store->decoder};
	for (unsigned i = 0; i < store->home.device_count && !store->env.options.read_only; i++) {
		const struct device *device = &store->home.devices[i];
		uint64_t offset = LABEL_AREA_BYTES + device->label.log_size;
		if (device->usable && offset < device->label.size)
			config.regions[config.region_count++] = (struct cache_region){
				.media = &device->media,
				.offset = offset,
				.length = device->label.size - offset,
				.holds_log = i == 0,
				.id = checksum_pair(device->label.format_id,
						    journal_log(store->journal)->id)};
	}
	return cache_open(&config, &store->cache, error);
}

struct recovery_parts store_recovery_parts(const struct store *store)
{
	return (struct recovery_parts){.backing = store->backing,
				       .history = store->history,
				       .damage = store->damage,
				       .views = store->views,
				       .committer = store->committer,
				       .gc = store->gc};
}

static void create_jobs(struct store *store)
{
	const struct store_env *env = &store->env;
	const struct log *log = journal_log(store->journal);
	store->fetcher = fetcher_create((struct fetcher_parts){
		.env = env,
		.log = log,
		.cache = store->cache,
		.backing = store->backing,
		.decoder = store->decoder,
		.damage = store->damage,
	});
	store->committer = committer_create((struct committer_parts){
		.env = env,
		.backing = store->backing,
		.decoder = store->decoder,
		.cache = store->cache,
		.reserve = store->reserve,
		.database = store->database,
		.history = store->history,
		.views = store->views,
		.journal = store->journal,
		.space = store->space,
	});
	store->gc = gc_create((struct gc_parts){
		.env = env,
		.backing = store->backing,
		.decoder = store->decoder,
		.cache = store->cache,
		.damage = store->damage,
		.views = store->views,
		.journal = store->journal,
		.space = store->space,
		.committer = store->committer,
	});
	store->upkeep = upkeep_create((struct upkeep_parts){
		.env = env,
		.log = log,
		.backing = store->backing,
		.reserve = store->reserve,
		.database = store->database,
		.history = store->history,
		.views = store->views,
		.committer = store->committer,
	});
	store->checkpointer = checkpointer_create((struct checkpointer_parts){
		.env = env,
		.cache = store->cache,
		.reserve = store->reserve,
		.space = store->space,
		.views = store->views,
		.journal = store->journal,
		.fetcher = store->fetcher,
		.committer = store->committer,
	});
	store->background = background_create((struct maintenance){
		.env = env,
		.database = store->database,
		.journal = store->journal,
		.space = store->space,
		.checkpointer = store->checkpointer,
		.upkeep = store->upkeep,
		.recovery = store_recovery_parts(store),
	});
	store->reclaim = reclaim_create((struct reclaim_parts){
		.env = env,
		.log = log,
		.space = store->space,
		.gc = store->gc,
		.background = store->background,
	});
}

int store_assemble(struct store *store, const struct store_state *state, struct error *error)
{
	struct options *options = &store->env.options;
	if (options->durability == DURABILITY_BY_MEDIUM)
		options->durability =
			store->home.devices[0].media.map ? DURABILITY_WRITE : DURABILITY_FSYNC;
	store->decoder = decoder_create(store->env.salt);
	journal_publish(store->journal, database_handle(store->database), state);
	int result = open_cache(store, error);
	if (result)
		return result;
	create_jobs(store);
	return dictionaries_load(store->committer, error);
}

void store_free(struct store *store)
{
	reclaim_destroy(store->reclaim);
	background_destroy(store->background);
	checkpointer_destroy(store->checkpointer);
	upkeep_destroy(store->upkeep);
	gc_destroy(store->gc);
	committer_destroy(store->committer);
	fetcher_destroy(store->fetcher);
	if (store->cache)
		cache_close(store->cache);
	decoder_destroy(store->decoder);

	space_destroy(store->space);
	journal_destroy(store->journal);
	views_destroy(store->views);
	damage_destroy(store->damage);
	history_destroy(store->history);
	database_destroy(store->database);
	reserve_destroy(store->reserve);
	if (store->backing)
		store->backing->ops->destroy(store->backing);
	bucket_close(store->env.bucket);
	home_close(&store->home);
	trace_destroy(store->trace);
	health_destroy(store->env.health);
	free(store);
}
