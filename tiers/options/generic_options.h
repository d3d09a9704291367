/* The options that mount(8) and fstab give to every filesystem. Private to options.c. */
#pragma once

#include "tiers/options/options.h"

/* `value` is NULL if there was no '='. -ENOENT, with `error` untouched, for another name. */
MUST_CHECK int generic_option_apply(struct options *options, const char *name, const char *value,
				    struct error *error);
