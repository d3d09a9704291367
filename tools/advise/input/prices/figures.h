/* Prices, latencies and bandwidths as people write them. */
#pragma once

#include "meta/util/base.h"

/* In dollars a GiB, nanoseconds and bytes a second. */
enum property { PRICE, READ_LATENCY, WRITE_LATENCY, BANDWIDTH, PROPERTIES };

struct unit {
	double scale;	    /* to the property's own unit; 0 if there is no unit */
	char name[32];	    /* as it was understood */
	const char *caveat; /* where the writer may have meant something else; or NULL */
	bool is_per_size;   /* a price that says what it buys, as $/GB does and $ does not */
	bool is_cents;
};

/* An empty text is a unit too: dollars a GiB for a price, and none for the rest. */
MUST_CHECK bool parse_unit(enum property property, const char *text, struct unit *unit);
/* `unit` starts as that of a bare number, and ends as the one that was used. */
MUST_CHECK bool parse_figure(enum property property, const char *text, struct unit *unit,
			     double *value);
/* What parse_figure takes, for a message. */
const char *figure_syntax(enum property property);

/* Such as 12, 0.5 or $1.25. */
MUST_CHECK bool parse_dollars(const char *text, double *dollars);
