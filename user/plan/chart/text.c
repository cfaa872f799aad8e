/* Draws a chart in character cells. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "plan/chart/axes.h"
#include "plan/chart/chart.h"
#include "util/environment.h"

#define ROWS        17
#define MIN_COLUMNS 20
#define MAX_COLUMNS 140

static const char glyphs[MAX_TRACES] = {'.', '*', 'o', '+', 'x', '#', '=', '~'};
static const int colours[MAX_TRACES] = {90, 34, 33, 32, 35, 31, 36, 94};

struct canvas {
	int columns;
	bool colour;
	/*
	 * A Braille cell has 2 by 4 dots. It is used only with colour, since otherwise all traces
	 * would look alike.
	 */
	bool braille;
	struct {
		uint8_t dots, trace;
	} cells[ROWS][MAX_COLUMNS];
};

static int terminal_width(FILE *out)
{
	struct winsize size;

	return !ioctl(fileno(out), TIOCGWINSZ, &size) && size.ws_col ? size.ws_col : 80;
}

static bool has_colour(FILE *out)
{
	const char *term = getenv("TERM");

	return isatty(fileno(out)) && term && strcmp(term, "dumb") != 0 &&
	       environment_allows_color();
}

/* `x` and `y` are from 0 to 1. */
static void plot(struct canvas *canvas, int trace, double x, double y)
{
	static const uint8_t bits[4][2] = {{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}};
	/* The axes end in the middle of their last cells, where the tick marks are. */
	int across = (int)(1 + x * (canvas->columns - 1) * 2);
	int down = (int)(2 + (1 - y) * (ROWS - 1) * 4);
	__auto_type cell = &canvas->cells[down / 4][across / 2];

	if (cell->trace != trace)
		cell->dots = 0;
	cell->trace = (uint8_t)trace;
	cell->dots |= bits[down % 4][across % 2];
}

static void draw(struct canvas *canvas, const struct axes *axes, const struct trace *trace,
                 int number)
{
	double last_x = NAN, last_y = NAN, x, y;

	for (size_t i = 0; i < trace->count; i++) {
		int steps = 0;

		if (!axes_place(axes, trace, i, &x, &y))
			continue;
		if (trace->style != TRACE_DOTS && !isnan(last_x))
			steps = (int)fmax(fabs(x - last_x) * canvas->columns * 2,
			                  fabs(y - last_y) * ROWS * 4);
		for (int step = 1; step <= steps; step++) {
			double share = (double)step / (steps + 1);
			double at_x = last_x + share * (x - last_x);

			if (trace->style == TRACE_LINE || (int)(at_x * canvas->columns) % 3 != 2)
				plot(canvas, number, at_x, last_y + share * (y - last_y));
		}
		plot(canvas, number, x, y);
		last_x = x;
		last_y = y;
	}
}

static void put_cell(FILE *out, const struct canvas *canvas, int trace, int dots)
{
	if (canvas->colour)
		fprintf(out, "\033[%dm", colours[trace]);
	if (canvas->braille)
		fprintf(out, "\xe2%c%c", 0xa0 | dots >> 6, 0x80 | (dots & 0x3f));
	else
		fputc(glyphs[trace], out);
	if (canvas->colour)
		fputs("\033[0m", out);
}

static void put_row(FILE *out, const struct canvas *canvas, const struct axis *y, int row,
                    int margin)
{
	const char *label = "";
	int end = canvas->columns;

	for (int i = 0; i < y->tick_count; i++)
		if (lround((1 - y->ticks[i].position) * (ROWS - 1)) == row)
			label = y->ticks[i].label;
	fprintf(out, "%*s %c", margin, label, *label ? '+' : '|');
	while (end && !canvas->cells[row][end - 1].dots)
		end--;
	for (int column = 0; column < end; column++) {
		__auto_type cell = &canvas->cells[row][column];

		if (cell->dots)
			put_cell(out, canvas, cell->trace, cell->dots);
		else
			fputc(' ', out);
	}
	fputc('\n', out);
}

static void put_x_axis(FILE *out, const struct canvas *canvas, const struct axes *axes, int margin)
{
	char rule[MAX_COLUMNS + 1] = "";
	int written = 0;

	memset(rule, '-', (size_t)canvas->columns);
	for (int i = 0; i < axes->x.tick_count; i++)
		rule[lround(axes->x.ticks[i].position * (canvas->columns - 1))] = '+';
	fprintf(out, "%*s +%s\n", margin, "", rule);
	for (int i = 0; i < axes->x.tick_count; i++) {
		const struct tick *tick = &axes->x.ticks[i];
		int length = (int)strlen(tick->label);
		int start = margin + 2 + (int)lround(tick->position * (canvas->columns - 1)) -
		            length / 2;

		if (start > written && start + length <= margin + 3 + canvas->columns)
			written += fprintf(out, "%*s%s", start - written, "", tick->label);
	}
	fputc('\n', out);
	if (*axes->x_label)
		fprintf(out, "%*s\n", margin + 2 + canvas->columns, axes->x_label);
}

static void put_legend(FILE *out, const struct canvas *canvas, const struct chart *chart,
                       int margin)
{
	int used = 0;

	for (int t = 0; t < chart->trace_count; t++) {
		int length = 4 + (int)strlen(chart->traces[t].name);

		if (used && used + length > canvas->columns) {
			fputc('\n', out);
			used = 0;
		}
		fprintf(out, "%*s", used ? 2 : margin + 2, "");
		put_cell(out, canvas, t, 0x36);
		fprintf(out, " %s", chart->traces[t].name);
		used += length;
	}
	fputc('\n', out);
}

void chart_write_text(FILE *out, const struct chart *chart)
{
	struct canvas canvas = {.colour = has_colour(out)};
	int width = terminal_width(out), margin = 0;
	struct axes axes;

	canvas.braille = canvas.colour && environment_asks_for_utf8();
	axes_fit(chart, width < 60 ? 3 : 5, 6, &axes);
	for (int i = 0; i < axes.y.tick_count; i++)
		margin = (int)fmax(margin, (double)strlen(axes.y.ticks[i].label));
	canvas.columns = (int)fmin(fmax(width - margin - 3, MIN_COLUMNS), MAX_COLUMNS);
	for (int t = 0; t < chart->trace_count; t++)
		draw(&canvas, &axes, &chart->traces[t], t);

	fprintf(out, "%s\n", chart->title);
	for (int row = 0; row < ROWS; row++)
		put_row(out, &canvas, &axes.y, row, margin);
	put_x_axis(out, &canvas, &axes, margin);
	put_legend(out, &canvas, chart, margin);
}
