/* Each verb is declared once. The help, the completion, the man page and the docs come from it. */
#pragma once

#include "tools/ctl/ctl.h"

struct verb {
	const char *name;
	const char *alias;    /* or NULL */
	const char *operands; /* the completion knows these words */
	int least, most;      /* operands */
	int (*run)(const struct invocation *invocation, struct error *error); /* NULL for help */
	bool prints_json, takes_options;
	const char *summary; /* for the list in --help */
	const char *details; /* plain sentences */
};

/* The verbs in turn; NULL after the last. */
const struct verb *verb_at(size_t index);
/* By name or alias, in any letter case; NULL if there is none. */
const struct verb *verb_find(const char *name);

struct verb_usage {
	char text[96];
};
/* What may follow the verb: its operands and flags. */
struct verb_usage verb_usage(const struct verb *verb);
