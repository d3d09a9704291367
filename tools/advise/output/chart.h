/* A chart in inline SVG, with a logarithmic x axis. Its text is written as it is, unescaped. */
#pragma once

#include "tools/advise/output/output.h"

struct point {
	double x, y; /* x above 0; y not below */
	struct sentence tip;
};

struct series {
	const char *name;
	const char *style; /* a class of the page, which sets the colour and the marks' size */
	bool is_joined;
	const struct point *points;
	size_t count;
};

struct axis {
	const char *title;
	struct words (*label)(double value);
};

struct chart {
	const char *title;
	struct axis x, y;
	double x_base; /* ticks stand at its powers */
	const struct series *series;
	size_t series_count;
};

void chart_write(FILE *file, const struct chart *chart);
