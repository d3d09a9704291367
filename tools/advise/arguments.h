/* The command line. */
#pragma once

#include "tools/advise/model/advice.h"

enum { EXIT_USAGE = 2 };
enum verb { VERB_SIMULATE = 1, VERB_RECOMMEND = 2 };

struct request {
	enum verb verb;
	const char *trace, *prices, *html;
	struct layout layout; /* of no width without --columns */
	struct setup setup;
	struct hierarchy hierarchy;
	struct goal goal;
	bool is_exact, as_json;
};

/* Exits after --help, --version or a mistake. */
struct request parse_arguments(int argc, char **argv);
