#include "tiers/store/recovery/upkeep.h"

#include <errno.h>
#include <syslog.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/reopen.h"
#include "tiers/store/rebuild/rebuild.h"

#define STEP_BYTES MIB
#define URGENT_STEPS 8 /* in one, while the backing has no whole copy */
#define FIRST_DELAY (10 * SECOND)
#define LONGEST_DELAY (3600 * SECOND)

struct backoff {
	uint64_t until_ns, delay_ns;
};

struct upkeep {
	struct upkeep_parts uses;
	struct backoff rebuilds, bases;
	bool has_untold_rebuild;
};

struct upkeep *upkeep_create(struct upkeep_parts parts)
{
	struct upkeep *upkeep = must_calloc(1, sizeof *upkeep);
	upkeep->uses = parts;
	return upkeep;
}

void upkeep_destroy(struct upkeep *upkeep)
{
	free(upkeep);
}

static void back_off(struct backoff *backoff)
{
	backoff->delay_ns = MIN(LONGEST_DELAY, MAX(FIRST_DELAY, 2 * backoff->delay_ns));
	backoff->until_ns = monotonic_ns() + backoff->delay_ns;
}

static bool may_try(const struct upkeep *upkeep, const struct backoff *backoff, bool is_asked)
{
	return !upkeep->uses.env->options.read_only &&
	       (is_asked || monotonic_ns() >= backoff->until_ns);
}

static int replace_database(const struct upkeep_parts *uses, struct error *error)
{
	struct catalog catalog = {0};
	struct draft draft;
	struct rebuild rebuild = {.env = uses->env,
				  .database = uses->database,
				  .source = history_source(uses->history, &catalog),
				  .base = history_base(uses->history),
				  .last = views_current(uses->views)->state.sequence};
	int result = catalog_load(&catalog, uses->backing, error);
	if (!result)
		result = rebuild_draft(&rebuild, &draft, error);
	catalog_free(&catalog);
	if (result)
		return result;
	history_abandon_base(uses->history);
	views_withdraw(uses->views);
	result = database_adopt_draft(uses->database, &draft, true, error);
	struct error later;
	int opened = committer_recover(uses->committer, result ? &later : error);
	return result ? result : opened;
}

int upkeep_database(struct upkeep *upkeep, bool is_asked, struct error *error)
{
	const struct upkeep_parts *uses = &upkeep->uses;
	_Atomic uint64_t *gauge = &uses->env->counters->meta_damaged;
	counter_set(gauge, database_is_damaged(uses->database));
	if (!*gauge || !may_try(upkeep, &upkeep->rebuilds, is_asked))
		return 0;
	int result = replace_database(uses, error);
	upkeep->has_untold_rebuild |= !result;
	/* After a success too: a disk that spoils every new database must not keep it at this. */
	back_off(&upkeep->rebuilds);
	counter_set(gauge, database_is_damaged(uses->database));
	if (result)
		health_report(uses->env->health, LOG_ERR,
			      "cannot rebuild the metadata database: %s", error->text);
	else
		health_report(uses->env->health, LOG_WARNING,
			      "the metadata database was damaged, and is rebuilt from the backing");
	return result ? result : 1;
}

bool upkeep_take_rebuild(struct upkeep *upkeep)
{
	bool has_rebuilt = upkeep->has_untold_rebuild;
	upkeep->has_untold_rebuild = false;
	return has_rebuilt;
}

static int advance_base(const struct upkeep_parts *uses, struct error *error)
{
	bool was_damaged = history_is_damaged(uses->history);
	uint64_t bytes = MIN(STEP_BYTES, uses->env->options.segment_size / 32) *
			 (was_damaged ? URGENT_STEPS : 1);
	int result = committer_recover(uses->committer, error);
	if (!result && history_needs_number(uses->history, &views_current(uses->views)->state))
		result = commit_nothing(uses->committer, error);
	if (!result)
		reserve_lend_to_metadata(uses->reserve, 4 * bytes);
	if (!result)
		result = history_advance_base(uses->history, database_handle(uses->database),
					      &views_current(uses->views)->state, bytes, error);
	if (result == -EUCLEAN)
		database_note_damage(uses->database);
	return !result && was_damaged ? commit_nothing(uses->committer, error) : result;
}

int upkeep_base(struct upkeep *upkeep, bool is_asked, struct error *error)
{
	const struct upkeep_parts *uses = &upkeep->uses;
	const struct store_state *state = &views_current(uses->views)->state;
	if (state->needs_repair ||
	    !history_wants_base(uses->history, state, log_used(uses->log) == 0) ||
	    !may_try(upkeep, &upkeep->bases, is_asked))
		return 0;
	int result = advance_base(uses, error);
	if (result == 0)
		upkeep->bases = (struct backoff){0};
	if (result >= 0)
		return result;
	back_off(&upkeep->bases);
	health_report(uses->env->health, LOG_WARNING, "cannot copy the metadata to the backing: %s",
		      error->text);
	return result;
}
