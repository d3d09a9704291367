#include "tiers/store/rebuild/assess.h"

#include <errno.h>

#include "meta/tally.h"

struct assessing {
	const struct home *home;
	struct assessment *found;
	struct store_state base_state;
	uint32_t newest_segment; /* that it needs, and believes to be sound */
	uint64_t newest_segment_size;
	struct history_walk tail; /* from the database's commit on */
};

static int note_segment(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct assessing *assessing = context;
	struct assessment *found = assessing->found;
	struct segment_usage usage;
	if (key.kind != KEY_SEGMENT || segment_usage_decode(value, length, &usage) || !usage.live ||
	    usage.flags & (SEGMENT_MISSING | SEGMENT_DAMAGED))
		return 0;
	found->lacks_segments |= !numbers_contain(&found->catalog.of[OBJECT_SEGMENT], key.index);
	assessing->newest_segment = (uint32_t)key.index;
	assessing->newest_segment_size = usage.size;
	return 0;
}

/* A mount reads only what it cannot do without. Other damage is mended when it is met. */
static int sound_out(struct assessing *assessing, struct db *db)
{
	struct assessment *found = assessing->found;
	struct db_snapshot *snapshot = db_snapshot_take(db);
	int result = db_scan(snapshot, FIRST_KEY, inode_key(ROOT_INO), note_segment, assessing);
	db_snapshot_release(snapshot);
	bool agrees = true;
	if (!result && found->rebuild.env->host.audits && !found->former.needs_repair)
		result = db_vouch(db, &found->former, &agrees);
	if (result)
		return error_errno(&found->fault, result, "cannot read the metadata database");
	return agrees ? 0
		      : error_set(&found->fault, -EUCLEAN,
				  "the records in the metadata database do not match its totals");
}

/* Fails only for what is not damage. */
static int open_former(struct assessing *assessing, struct error *error)
{
	struct assessment *found = assessing->found;
	struct database *database = found->rebuild.database;
	int result = database_open(database, DB_READ, true, &found->fault);
	if (!result)
		result = db_get_state(database_handle(database), &found->former, &found->fault);
	found->has_former = result == 0;
	if (!result)
		result = sound_out(assessing, database_handle(database));
	if (result && result != -EUCLEAN)
		*error = found->fault;
	return result == -EUCLEAN ? 0 : result;
}

static int refuse_backing(const struct assessing *assessing, const char *fault, struct error *error)
{
	return error_set(
		error, -EUCLEAN,
		"the backing directory %s %s. Nothing is changed: put the right one in its place, or "
		"have nvtier-ctl restore make a new store from this one",
		assessing->home->backing, fault);
}

static int refuse_diverged(const struct assessing *assessing, struct error *error)
{
	return refuse_backing(
		assessing, "has diverged from the store: each holds changes that the other lacks",
		error);
}

/* Tells an old copy of the backing from one in which only the history is damaged. */
static bool backing_is_behind(const struct assessing *assessing)
{
	const struct backing_label *label = &assessing->home->label;
	const struct store_state *former = &assessing->found->former;
	struct backing *backing = assessing->found->rebuild.source.backing;
	uint64_t size = 0;
	/* Until its first base, a store goes on without a history that does not fit. */
	bool is_upgrading = former->history_is_damaged && !assessing->found->finished_base;
	if (!assessing->home->label_loss.text[0] && !is_upgrading &&
	    (backing_label_lineage(label, former->sequence) != former->lineage ||
	     (former->clean && label->sequence < former->sequence)))
		return true;
	return assessing->newest_segment &&
	       (backing->ops->size(backing, segment_object(assessing->newest_segment), &size) ||
		size < assessing->newest_segment_size);
}

static int check_ancestry(struct assessing *assessing, uint64_t seen_lineage, struct error *error)
{
	struct assessment *found = assessing->found;
	const struct store_state *former = &found->former;
	uint64_t lineage =
		seen_lineage ? seen_lineage
			     : backing_label_lineage(&assessing->home->label, former->sequence);
	bool has_later = MAX(assessing->tail.newest, found->finished_base) > former->sequence;
	found->former_is_ancestor = lineage == former->lineage;
	if (!seen_lineage && !has_later && former->sequence && backing_is_behind(assessing))
		return refuse_backing(assessing,
				      "is behind the store: it is an older copy, or has diverged",
				      error);
	return lineage && !found->former_is_ancestor && (seen_lineage || has_later)
		       ? refuse_diverged(assessing, error)
		       : 0;
}

static int read_tail(struct assessing *assessing, struct error *error)
{
	struct assessment *found = assessing->found;
	struct history_walk *tail = &assessing->tail;
	*tail = (struct history_walk){
		.source = found->rebuild.source, .is_strict = true, .state = found->former};
	int result = history_read_changes(tail, error);
	if (result)
		return result;
	if (found->finished_base && found->former.sequence == found->finished_base) {
		tail->own_lineage = assessing->base_state.lineage;
		tail->own_is_whole = true;
	}
	found->state = tail->state;
	found->unused_sequence = MAX(tail->newest, found->former.sequence) + 1;
	found->history_is_damaged =
		!tail->own_is_whole || tail->is_worn || tail->state.history_is_damaged;
	return check_ancestry(assessing, tail->own_lineage, error);
}

/* Where the base is not there, the changes say which it was. */
static uint64_t choose_base(const struct assessment *found)
{
	const struct numbers *files = &found->catalog.of[OBJECT_CHANGES];
	return found->finished_base || !files->count ? found->finished_base : files->items[0] - 1;
}

static bool base_is_continued(const struct assessment *found)
{
	uint64_t base = found->finished_base;
	return base && base >= found->state.kept_before &&
	       history_is_continuous(&found->rebuild.source, base, found->state.sequence);
}

bool assessment_uses_former(const struct assessment *found)
{
	return found->has_former && found->former.sequence >= found->finished_base;
}

static const char *reason_to_rebuild(const struct assessment *found)
{
	return found->fault.text[0] ? found->fault.text
				    : "the metadata database is older than its backing";
}

static int judge_remains(struct assessing *assessing, const struct history_walk *whole,
			 struct error *error)
{
	struct assessment *found = assessing->found;
	const struct store_env *env = found->rebuild.env;
	const char *backing = assessing->home->backing;
	const struct history_walk *reach = assessment_uses_former(found) ? &assessing->tail : whole;
	found->history_is_damaged = true;
	found->state = reach->state;
	if (!reach->state.lineage)
		return error_set(error, -EUCLEAN,
				 "%s; the backing directory %s has no copy of it%s",
				 reason_to_rebuild(found), backing,
				 env->host.audits ? "" : ". fsck.nvtierfs -y saves what it can");
	if (reach->is_cut_short && !(env->host.audits && env->options.salvage))
		return error_set(
			error, -EUCLEAN,
			"the metadata in %s cannot be read beyond commit %ju, and no database here makes up for it. If "
			"its own store is sound, mount and scrub that. Otherwise put back what is missing, or give up "
			"all that came later with the option salvage to fsck.nvtierfs -y or restore",
			backing, (uintmax_t)reach->state.sequence);
	if (env->host.audits) {
		found->verdict = VERDICT_SALVAGE;
		found->is_rolled_back = reach->is_cut_short;
		return 0;
	}
	if (reach == whole || reach->is_lossy)
		return error_set(error, -EUCLEAN,
				 "%s, and its copy in %s is damaged; run fsck.nvtierfs -y",
				 reason_to_rebuild(found), backing);
	database_note_damage(found->rebuild.database);
	return 0;
}

static int judge_rebuilding(struct assessing *assessing, struct error *error)
{
	struct assessment *found = assessing->found;
	bool uses_former = assessment_uses_former(found);
	struct history_walk whole = {.source = found->rebuild.source,
				     .last = uses_former ? found->state.sequence : 0};
	int result = history_read_base(&whole, found->rebuild.base, error);
	if (!result)
		result = history_read_changes(&whole, error);
	if (result)
		return result;
	found->unused_sequence =
		MAX(found->unused_sequence,
		    MAX(whole.newest, catalog_newest(&found->catalog, OBJECT_BASE)) + 1);
	if (whole.is_lossy || whole.is_cut_short || (uses_former && assessing->tail.is_cut_short))
		return judge_remains(assessing, &whole, error);
	found->verdict = VERDICT_REBUILD;
	found->state = whole.state;
	found->history_is_damaged = whole.is_worn;
	return 0;
}

void assessment_report(const struct assessment *found, struct health *health)
{
	if (found->verdict == VERDICT_KEEP && found->fault.text[0])
		health_notice(health, "%s, and the backing has no whole copy of it",
			      found->fault.text);
	else if (found->verdict != VERDICT_KEEP && !found->rebuild.env->host.restores)
		health_notice(health, "%s; it is rebuilt from the backing",
			      reason_to_rebuild(found));
	else if (found->has_former && found->state.sequence > found->former.sequence + 1)
		health_notice(
			health,
			"the metadata database is %ju commits behind its backing; it is rolled forward",
			(uintmax_t)(found->state.sequence - found->former.sequence));
	if (found->is_rolled_back)
		health_notice(
			health,
			"all that came after commit %ju is given up: files may be missing, or as they were earlier",
			(uintmax_t)found->state.sequence);
	if (found->history_is_damaged && found->state.sequence)
		health_notice(health,
			      "the backing's copy of the metadata is damaged or incomplete");
}

static int judge(struct assessing *assessing, struct error *error)
{
	struct assessment *found = assessing->found;
	int result = 0;
	if (assessment_uses_former(found))
		result = read_tail(assessing, error);
	else if (found->has_former)
		result = check_ancestry(assessing, 0, error);
	if (result)
		return result;
	if (!assessment_uses_former(found) || found->fault.text[0] || assessing->tail.is_lossy ||
	    assessing->tail.is_cut_short)
		result = judge_rebuilding(assessing, error);
	found->history_is_damaged |= !base_is_continued(found);
	found->rebuild.last = found->state.sequence;
	if (!result && found->state.needs_repair && !found->rebuild.env->host.audits)
		return error_set(error, -EUCLEAN,
				 "a repair of the store did not finish; run fsck.nvtierfs -y");
	return result;
}

int assess(const struct store_env *env, const struct home *home, struct backing *backing,
	   struct database *database, struct assessment *found, struct error *error)
{
	struct assessing assessing = {.home = home, .found = found};
	found->rebuild = (struct rebuild){
		.env = env,
		.database = database,
		.source = {backing, env->salt, &found->catalog, home->label.sequence}};
	int result = catalog_load(&found->catalog, backing, error);
	if (!result)
		result = history_find_base(&found->rebuild.source, &assessing.base_state, error);
	if (result)
		return result;
	found->finished_base = assessing.base_state.sequence;
	found->rebuild.base = choose_base(found);
	if (home->label_loss.text[0] && !found->finished_base)
		return error_set(error, -ENOENT, "%s", home->label_loss.text);
	result = open_former(&assessing, error);
	return result ? result : judge(&assessing, error);
}

void assessment_free(struct assessment *assessment)
{
	catalog_free(&assessment->catalog);
}
