#include "tools/advise/output/chart.h"

#include <math.h>

enum { WIDTH = 860, HEIGHT = 320, LEFT = 72, RIGHT = 824, TOP = 12, BOTTOM = 270 };

struct scales {
	double low, high; /* of x, as logarithms to the chart's base */
	double y_step;
	int y_steps;
};

static double logarithm(const struct chart *chart, double x)
{
	return log2(x) / log2(chart->x_base);
}

static struct scales fit(const struct chart *chart)
{
	struct scales scales = {.low = INFINITY, .high = -INFINITY};
	double top = 0;
	for (size_t i = 0; i < chart->series_count; i++) {
		for (size_t j = 0; j < chart->series[i].count; j++) {
			const struct point *point = &chart->series[i].points[j];
			scales.low = fmin(scales.low, floor(logarithm(chart, point->x)));
			scales.high = fmax(scales.high, ceil(logarithm(chart, point->x)));
			top = fmax(top, point->y);
		}
	}
	scales.high = fmax(scales.high, scales.low + 1);
	top = top > 0 ? top : 1;
	double decade = pow(10, floor(log10(top / 6))), share = top / 6 / decade;
	scales.y_step = decade * (share <= 1 ? 1 : share <= 2 ? 2 : share <= 5 ? 5 : 10);
	scales.y_steps = (int)ceil(top / scales.y_step - 1e-9);
	return scales;
}

static double across(const struct scales *scales, double exponent)
{
	return LEFT + (RIGHT - LEFT) * (exponent - scales->low) / (scales->high - scales->low);
}

static double down(const struct scales *scales, double y)
{
	return BOTTOM - (BOTTOM - TOP) * y / (scales->y_step * scales->y_steps);
}

static void write_x_tick(FILE *file, const struct chart *chart, const struct scales *scales,
			 double value)
{
	double x = across(scales, logarithm(chart, value));
	fprintf(file,
		"<path class=\"grid\" d=\"M%.1f %dV%d\"/>"
		"<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n",
		x, TOP, BOTTOM, x, BOTTOM + 20, chart->x.label(value).text);
}

static void write_axes(FILE *file, const struct chart *chart, const struct scales *scales)
{
	for (int i = 0; i <= scales->y_steps; i++) {
		double y = down(scales, i * scales->y_step);
		fprintf(file,
			"<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
			"<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%s</text>\n",
			LEFT, y, RIGHT, LEFT - 8, y + 4, chart->y.label(i * scales->y_step).text);
	}
	int low = (int)scales->low, high = (int)scales->high;
	for (int exponent = low; exponent <= high; exponent += 1 + (high - low) / 11) {
		double value = pow(chart->x_base, exponent);
		write_x_tick(file, chart, scales, value);
		if (chart->x_base > 5 && high - low <= 3 && exponent < high) {
			write_x_tick(file, chart, scales, 2 * value);
			write_x_tick(file, chart, scales, 5 * value);
		}
	}
	fprintf(file,
		"<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text>\n"
		"<text transform=\"translate(14 %d) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
		(LEFT + RIGHT) / 2, HEIGHT - 6, chart->x.title, (TOP + BOTTOM) / 2, chart->y.title);
}

static void write_series(FILE *file, const struct chart *chart, const struct scales *scales,
			 const struct series *series)
{
	const struct point *end = series->points + series->count;
	fprintf(file, "<g class=\"%s\">", series->style);
	if (series->is_joined) {
		fputs("<polyline points=\"", file);
		for (const struct point *point = series->points; point < end; point++)
			fprintf(file, "%.1f,%.1f ", across(scales, logarithm(chart, point->x)),
				down(scales, point->y));
		fputs("\"/>\n", file);
	}
	for (const struct point *point = series->points; point < end; point++)
		fprintf(file,
			"<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\"><title>%s: %s</title></circle>\n",
			across(scales, logarithm(chart, point->x)), down(scales, point->y),
			point->tip.text, chart->y.label(point->y).text);
	fputs("</g>\n", file);
}

void chart_write(FILE *file, const struct chart *chart)
{
	struct scales scales = fit(chart);
	fprintf(file, "<h2>%s</h2>\n<p class=\"legend\">", chart->title);
	for (size_t i = 0; i < chart->series_count; i++)
		fprintf(file, "<span><b class=\"%s\">&#9679;</b> %s</span> ",
			chart->series[i].style, chart->series[i].name);
	fprintf(file,
		"</p>\n<div class=\"wide\"><svg viewBox=\"0 0 %d %d\" role=\"img\" "
		"aria-label=\"%s\">\n",
		WIDTH, HEIGHT, chart->title);
	write_axes(file, chart, &scales);
	for (size_t i = 0; i < chart->series_count; i++)
		write_series(file, chart, &scales, &chart->series[i]);
	fputs("</svg></div>\n", file);
}
