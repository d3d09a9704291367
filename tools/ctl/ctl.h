#pragma once

#include "fs/control/client.h"
#include "tiers/options/options.h"

enum { EXIT_USAGE = 2 };

struct invocation {
	const char *verb;
	char **operands; /* ends with NULL */
	bool json, has_options;
	struct options options;
};

/* Each does one kind of verb. */
MUST_CHECK int ctl_drain(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_gc(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_scrub(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_set(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_snapshot(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_place(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_trace(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_umount(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_restore(const struct invocation *invocation, struct error *error);
MUST_CHECK int ctl_restart(const struct invocation *invocation, struct error *error);
