#include "tiers/store/prepare.h"

#include <errno.h>
#include <syslog.h>
#include <unistd.h>

#include "tiers/bucket/bucket.h"
#include "tiers/io/persist.h"
#include "tiers/store/assemble.h"
#include "tiers/store/history/base.h"
#include "tiers/store/home/devices.h"
#include "tiers/store/home/home.h"
#include "tiers/store/rebuild/ready.h"
#include "tiers/store/recovery/leftovers.h"
#include "tiers/store/recovery/log.h"

bool store_is_only_made(const struct store *store, const struct store_state *state)
{
	return store->env.host.restores && !state->needs_repair && !state->dropped_early;
}

static void notice_wear(const struct store *store)
{
	const struct home *home = &store->home;
	if (home->superblock_worn)
		health_notice(store->env.health, "a copy of the superblock is damaged");
	if (home->label_loss.text[0] || home->label_worn)
		health_notice(store->env.health, "a copy of the backing's label is damaged");
}

/* They are dead only if the state and its log hold all that there ever was. */
static int judge_leftovers(const struct store *store, struct opening *opening, bool log_is_lost,
			   struct error *error)
{
	const struct options *options = &store->env.options;
	bool has_records = journal_has_log(store->journal) && log_used(journal_log(store->journal));
	enum leftovers leftovers = leftovers_judge(&opening->found, has_records);
	opening->leftovers_are_dead = leftovers == LEFTOVERS_DEAD && !log_is_lost &&
				      opening->found.verdict != VERDICT_SALVAGE;
	if (leftovers != LEFTOVERS_LATER || options->salvage || options->discard_log)
		return 0;
	return error_set(
		error, -EUCLEAN,
		"the backing directory %s holds segments that are newer than the metadata database "
		"and any copy of it. Put back the newer metadata, or add the option salvage to go on without them",
		store->home.backing);
}

static void notice_reach(const struct store_env *env)
{
	char when[32];
	struct tm parts;
	time_t seconds = (time_t)(bucket_reach(env->bucket).as_of_ns / SECOND);
	if (!gmtime_r(&seconds, &parts) || !strftime(when, sizeof when, "%F %T UTC", &parts))
		snprintf(when, sizeof when, "an unknown time");
	health_notice(
		env->health,
		"the bucket's own store was not unmounted cleanly; what it changed after %s may not be restored",
		when);
}

/* A store mounts while its bucket is away, and a new daemon must not wait to find that out. */
static int inspect_bucket(struct store *store, struct error *error)
{
	const struct store_env *env = &store->env;
	const struct home *home = &store->home;
	if (home->found.forming)
		return bucket_check_vacant(env->bucket, error);
	struct error cause;
	int result =
		env->host.resumes ? 0 : bucket_check(env->bucket, env->options.salvage, &cause);
	bool is_known = superblock_same_backing(&home->found, &home->wanted);
	bool can_wait = result == -EHOSTUNREACH && !env->host.manual;
	bool can_read = (result == -ESTALE || result == -ENODATA) && env->options.read_only;
	if (is_known && (can_wait || can_read)) {
		health_notice(env->health, "%s", cause.text);
		return 0;
	}
	if (result == -ENODATA)
		return error_set(
			error, result,
			"%s, so the bucket is not as this store left it. Check backing= and "
			"s3_endpoint=, or add the option salvage to send it the metadata again",
			cause.text);
	return result ? error_set(error, result, "%s", cause.text) : 0;
}

/* A repair from what is left here would replace the bucket's copy, which may well be whole. */
static int check_bucket_is_no_better(const struct store *store, const struct assessment *found,
				     struct error *error)
{
	const struct store_env *env = &store->env;
	if (!env->bucket || env->options.read_only || store->home.found.restoring)
		return 0;
	bool is_behind =
		found->is_rolled_back || found->state.sequence < bucket_reach(env->bucket).sequence;
	if (!is_behind && (found->verdict != VERDICT_SALVAGE || env->options.salvage))
		return 0;
	return error_set(
		error, -EUCLEAN,
		"both copies of the metadata in %s are damaged or out of date. Nothing is changed: "
		"nvtier-ctl restore makes a new store from %s%s",
		store->home.path, store->home.wanted.backing,
		is_behind ? "" : ". The option salvage goes on with what is left here instead");
}

int store_inspect(struct store *store, const char *path, struct opening *opening,
		  struct error *error)
{
	struct store_env *env = &store->env;
	struct error discarded = {0};
	int result = store_find(store, path, error);
	if (!result && env->bucket)
		result = inspect_bucket(store, error);
	if (result || store->home.found.forming)
		return result;
	result = assess(env, &store->home, store->backing, store->database, &opening->found, error);
	/* If the end of the history is gone without trace, only the log tells of it. */
	if (!result && env->host.audits && env->options.salvage)
		opening->found.is_rolled_back |=
			log_shows_lost_commits(&store->home, &opening->found.state);
	if (!result)
		result = check_bucket_is_no_better(store, &opening->found, error);
	if (!result)
		result = recover_log(store->journal, &store->home, &env->options, &opening->found,
				     &discarded, error);
	if (!result)
		result = judge_leftovers(store, opening,
					 discarded.text[0] || store->home.found.restoring, error);
	if (result)
		return result;
	notice_wear(store);
	if (discarded.text[0])
		health_notice(
			env->health,
			"%s; what it held is discarded, and the store goes on from its last checkpoint",
			discarded.text);
	bool lacks_log = env->host.restores && !opening->found.state.clean &&
			 !journal_has_log(store->journal);
	if (lacks_log && env->bucket)
		notice_reach(env);
	else if (lacks_log)
		health_notice(
			env->health,
			"the backing's own store was not unmounted cleanly, and what only its log held is not "
			"restored. If that store still exists, mount it instead, with adopt: once this one has "
			"been mounted, that log is of no use");
	assessment_report(&opening->found, env->health);
	return 0;
}

static int create_database(struct store *store, struct assessment *found, struct error *error)
{
	struct inode root = {.mode = S_IFDIR | 0755,
			     .uid = geteuid(),
			     .gid = getegid(),
			     .links = 2,
			     .device = ROOT_INO};
	clock_gettime(CLOCK_REALTIME, &root.ctime);
	root.atime = root.mtime = root.ctime;
	found->state = (struct store_state){.sequence = 1,
					    .lineage = random_u64(),
					    .clean = true,
					    .next_ino = ROOT_INO + 1,
					    .next_frame = FRAME_LOST + 1,
					    .next_segment = 1,
					    .inodes = 1};
	found->finished_base = found->state.sequence;
	int result = database_open(store->database, DB_CREATE, true, error);
	if (result)
		return result;
	struct db_batch batch = {0};
	db_batch_put_inode(&batch, ROOT_INO, &root);
	db_batch_put_state(&batch, &found->state);
	result = database_commit(store->database, &batch, error);
	db_batch_free(&batch);
	if (!result && (result = persist_sync_directory(store->home.path)))
		error_format_errno(error, result, "cannot sync %s", store->home.path);
	if (!result)
		result = base_write(store->backing, store->env.salt,
				    database_handle(store->database), &found->state, error);
	return result ? result : catalog_load(&found->catalog, store->backing, error);
}

static int open_database(struct store *store, struct assessment *found, struct error *error)
{
	int trouble;
	int result = ready_database(found, journal_has_log(store->journal), &trouble, error);
	/* A new log is of no use until a commit has named it. */
	if (result || (trouble && !journal_has_log(store->journal)))
		return result ? result : trouble;
	if (trouble)
		health_note_outcome(store->env.health, trouble, error);
	return 0;
}

static int prepare_devices(struct store *store, const struct store_state *state,
			   struct error *error)
{
	struct home *home = &store->home;
	struct device *first = &home->devices[0];
	if (!journal_has_log(store->journal)) {
		int result =
			device_format(home, 0, &store->env.options, state->log_position, error);
		if (result)
			return result;
		journal_reset(store->journal, &first->media, &first->label, state->log_position);
	}
	journal_log(store->journal)->label.owner = home->owner;
	for (unsigned i = 1; i < home->device_count; i++) {
		int result = device_prepare_spare(home, i, &store->env.options, error);
		if (result && !home->devices[i].remembered)
			return result;
		if (result)
			health_report(store->env.health, LOG_WARNING, "%s; going on without it",
				      error->text);
	}
	return log_start(journal_log(store->journal), error);
}

static int remember(struct store *store, struct error *error)
{
	store->home.wanted.forming = false;
	int result = home_remember(&store->home, error);
	if (result != -ENOSPC)
		return result;
	reserve_lend_generously(store->reserve);
	return home_remember(&store->home, error);
}

/* The label only helps to tell copies apart, so a mount can do without. */
static uint64_t begin_lineage(struct store *store, const struct store_state *state)
{
	struct backing_label *label = &store->home.label;
	struct error error;
	uint64_t lineage = random_u64();
	backing_label_extend(label, state->sequence, state->lineage);
	backing_label_extend(label, state->sequence + 1, lineage);
	label->sequence = state->sequence;
	if (home_relabel(&store->home, &error))
		health_report(store->env.health, LOG_NOTICE, "%s", error.text);
	return lineage;
}

static int prepare_for_writing(struct store *store, struct assessment *found, struct error *error)
{
	struct home *home = &store->home;
	if (!home->found.forming && !found->state.sequence)
		health_report(store->env.health, LOG_NOTICE,
			      "upgrading %s to format %d, which earlier releases cannot open",
			      home->path, FORMAT_VERSION);
	struct bucket *bucket = store->env.bucket;
	bool is_new_server =
		!store->env.host.restores && !superblock_same_backing(&home->found, &home->wanted);
	int result =
		bucket && (is_new_server || home->found.forming) ? bucket_probe(bucket, error) : 0;
	if (!result)
		result = home_prepare(home, error);
	if (!result && bucket && home->found.forming)
		result = bucket_claim(bucket, error);
	if (!result)
		result = home->found.forming ? create_database(store, found, error)
					     : open_database(store, found, error);
	if (!result)
		result = prepare_devices(store, &found->state, error);
	return result ? result : remember(store, error);
}

int store_prepare(struct store *store, struct opening *opening, struct error *error)
{
	struct assessment *found = &opening->found;
	bool read_only = store->env.options.read_only;
	int result = read_only ? open_database(store, found, error)
			       : prepare_for_writing(store, found, error);
	if (result)
		return result;
	history_start(store->history,
		      &(struct history_start){
			      .catalog = &found->catalog,
			      .state = &found->state,
			      .base = found->finished_base,
			      .lineage = read_only || store_is_only_made(store, &found->state)
						 ? 0
						 : begin_lineage(store, &found->state),
			      .is_damaged = found->history_is_damaged});
	return 0;
}
