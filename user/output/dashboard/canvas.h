/* Clipped text and symbols, in whatever colours and characters the terminal has. */
#ifndef LATCAST_OUTPUT_DASHBOARD_CANVAS_H
#define LATCAST_OUTPUT_DASHBOARD_CANVAS_H

#include <stdbool.h>

#include "util/log.h"

struct area {
	int top, left, height, width;
};

enum ink {
	INK_PLAIN,
	INK_FAINT,
	INK_STRONG,
	INK_BAR,
	INK_BAR_STRONG,
	INK_OBSERVED,
	INK_FORECAST,
	INK_OUTLOOK,
	INK_THRESHOLD,
	INK_GOOD,
	INK_WARNING,
	INK_ALARM,
	INKS,
};

enum symbol {
	SYMBOL_RULE,
	SYMBOL_AXIS,
	SYMBOL_AXIS_TICK,
	SYMBOL_AXIS_CORNER,
	SYMBOL_OUTLOOK,
	SYMBOL_THRESHOLD,
	SYMBOL_SHEDDING,
	SYMBOL_CLOSED,
	SYMBOL_BAR,
	SYMBOL_OUTAGE,
	SYMBOL_LINE,
	SYMBOL_FORECAST,
	SYMBOL_DOTS,
	SYMBOL_KNEE,
	SYMBOL_NOW,
};

/* Before and after ncurses starts. */
void canvas_choose_locale(void);
void canvas_choose_colors(void);

struct area canvas_whole(void);
/* Each takes its part off `area`. */
struct area canvas_cut_top(struct area *area, int lines);
struct area canvas_cut_bottom(struct area *area, int lines);
struct area canvas_cut_right(struct area *area, int cells, int gap);
bool canvas_has_braille(void);
const char *canvas_symbol(enum symbol symbol);
/* A cell filled from below, by 0 to 8 eighths. */
const char *canvas_level(int eighths);
/* The cells that UTF-8 `text` takes. */
int canvas_width(const char *text);

/* At line `y` and cell `x` of the area, and nowhere outside it. Each returns the next `x`. */
int canvas_print(struct area area, int y, int x, enum ink ink, const char *format, ...)
	PRINTF_LIKE(5, 6);
int canvas_repeat(struct area area, int y, int x, enum ink ink, const char *text, int count);
/* All of `text` or, if it does not fit, none: a figure cut short would be a wrong one. */
int canvas_print_whole(struct area area, int y, int x, enum ink ink, const char *format, ...)
	PRINTF_LIKE(5, 6);
/* `text`, with a '+' for its end if it takes more than `cells`. */
void canvas_print_cut(struct area area, int y, int x, int cells, enum ink ink, const char *text);
/* Breaks lines between words. Returns the next `y`. */
int canvas_wrap(struct area area, int y, enum ink ink, const char *text);

#endif
