#include "tiers/store/recovery/unsent.h"

#include "tiers/bucket/bucket.h"

uint64_t unsent_age_ns(const struct store_env *env, struct journal *journal,
		       const struct store_state *state)
{
	struct bucket_reach reach = bucket_reach(env->bucket);
	bool has_any = reach.as_of_ns &&
		       (state->sequence > reach.sequence || log_used(journal_log(journal)));
	return has_any ? MAX(saturating_sub(realtime_ns(), reach.as_of_ns), 1) : 0;
}

void unsent_recall_age(const struct store_env *env, struct journal *journal,
		       const struct history *history, const struct store_state *state)
{
	uint64_t age_ns = unsent_age_ns(env, journal, state);
	if (!age_ns)
		return;
	journal_note_pending(journal, monotonic_ns() - age_ns);
	history_share(history, state, age_ns);
}

void unsent_check_history(const struct store_env *env, struct history *history,
			  const struct catalog *catalog, const struct store_state *state)
{
	uint64_t sent = bucket_reach(env->bucket).sequence;
	if (!sent || sent >= state->sequence || history_is_damaged(history))
		return;
	struct error ignored;
	struct history_walk walk = {.source = history_source(history, catalog),
				    .last = state->sequence,
				    .state.sequence = sent};
	int result = history_base(history) > sent
			     ? history_read_base(&walk, history_base(history), &ignored)
			     : 0;
	if (result || history_read_changes(&walk, &ignored) || walk.is_worn)
		history_note_damage(history);
}
