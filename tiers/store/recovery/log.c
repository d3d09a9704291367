#include "tiers/store/recovery/log.h"

#include <errno.h>

#include "tiers/store/home/devices.h"

static bool holds_log(const struct device *device)
{
	return device->content == DEVICE_LABELLED && device->label.log_size;
}

static bool log_is_ahead(const struct device *device, const struct store_state *state)
{
	return holds_log(device) && device->label.checkpointed > state->log_position;
}

bool log_shows_lost_commits(const struct home *home, const struct store_state *state)
{
	return log_is_ahead(&home->devices[0], state);
}

static int check_continuity(const struct home *home, const struct store_state *state,
			    struct error *error)
{
	const struct device *device = &home->devices[0];
	const struct label *label = &device->label;
	const char *fault = NULL;
	if (device->content == DEVICE_DAMAGED)
		fault = "is damaged";
	else if (!holds_log(device))
		fault = "is missing";
	else if (log_is_ahead(device, state))
		fault = "is newer than the store's metadata";
	else if (label->format_id != state->log_id ||
		 label->sequence + label->maybe_older < state->label_sequence)
		fault = "is stale: it is older than the store, or was replaced";
	return fault ? error_set(error, -EUCLEAN, "the log in %s %s", device->path, fault) : 0;
}

static bool has_records(struct journal *journal, const struct device *device,
			const struct store_state *state)
{
	struct error ignored;
	return journal_replay(journal, &device->media, &device->label, state, &ignored) ||
	       log_used(journal_log(journal));
}

/* The backing went on with another log, and may never have had the last records of this one. */
static bool was_left_behind(struct journal *journal, const struct device *device,
			    const struct assessment *found)
{
	if (device->label.format_id == found->state.log_id)
		return false;
	if (!found->has_former)
		return has_records(
			journal, device,
			&(struct store_state){.log_position = device->label.checkpointed});
	return found->former.log_id == device->label.format_id &&
	       has_records(journal, device, &found->former);
}

int recover_log(struct journal *journal, const struct home *home, const struct options *options,
		const struct assessment *assessment, struct error *discarded, struct error *error)
{
	const struct store_state *state = &assessment->state;
	const struct device *device = &home->devices[0];
	const struct log *log = journal_log(journal);
	struct error cause;
	int result = check_continuity(home, state, &cause);
	/* The database may call itself clean because it lost, or never took, what came after. */
	bool is_needed = (!state->clean && !home->found.restoring) || log_is_ahead(device, state);
	if (!result) {
		result = journal_replay(journal, &device->media, &device->label, state, &cause);
		is_needed |= result || log_used(log);
	} else if (!is_needed && holds_log(device)) {
		/* Among what it lost may be the very commit that named this log. */
		is_needed = has_records(journal, device, state) ||
			    was_left_behind(journal, device, assessment);
	}
	if (result && is_needed && !options->discard_log && !assessment->is_rolled_back)
		return error_set(error, result,
				 "%s, and the store is not known to be cleanly unmounted. Restore "
				 "what is lost, or add the option discard_log to mount at the last "
				 "checkpoint and lose what came after",
				 cause.text);
	if (result && is_needed)
		*discarded = cause;

	bool reshaped = !options->read_only && !device_has_shape(home, 0);
	if (!result && reshaped && is_needed)
		return error_set(error, -EINVAL,
				 "nvm_size and log_size can change only after a clean unmount; "
				 "mount with the old sizes and unmount first");
	if (result || reshaped)
		journal_reset(journal, NULL, &(struct label){0}, state->log_position);
	return 0;
}
