#include "output/dashboard/canvas.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#include "util/environment.h"

#define DEFAULT_COLOR  (-1)
#define MAX_TEXT_BYTES 512

static const struct {
	short foreground, background;
	attr_t with_color, without_color;
} inks[INKS] = {
	[INK_PLAIN] = {DEFAULT_COLOR, DEFAULT_COLOR, A_NORMAL, A_NORMAL},
	[INK_FAINT] = {DEFAULT_COLOR, DEFAULT_COLOR, A_DIM, A_NORMAL},
	[INK_STRONG] = {DEFAULT_COLOR, DEFAULT_COLOR, A_BOLD, A_BOLD},
	[INK_BAR] = {COLOR_BLACK, COLOR_CYAN, A_NORMAL, A_REVERSE},
	[INK_BAR_STRONG] = {COLOR_BLACK, COLOR_WHITE, A_NORMAL, A_REVERSE | A_UNDERLINE},
	[INK_OBSERVED] = {COLOR_CYAN, DEFAULT_COLOR, A_NORMAL, A_NORMAL},
	[INK_FORECAST] = {COLOR_MAGENTA, DEFAULT_COLOR, A_BOLD, A_BOLD},
	[INK_OUTLOOK] = {COLOR_YELLOW, DEFAULT_COLOR, A_BOLD, A_BOLD},
	[INK_THRESHOLD] = {COLOR_RED, DEFAULT_COLOR, A_NORMAL, A_NORMAL},
	[INK_GOOD] = {COLOR_GREEN, DEFAULT_COLOR, A_NORMAL, A_NORMAL},
	[INK_WARNING] = {COLOR_YELLOW, DEFAULT_COLOR, A_NORMAL, A_BOLD},
	[INK_ALARM] = {COLOR_RED, DEFAULT_COLOR, A_BOLD, A_BOLD},
};

static bool has_utf8, has_color;

static bool locale_is_utf8(const char *name)
{
	return setlocale(LC_CTYPE, name) && strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

/* LC_CTYPE alone: another category would put decimal commas into the recording. */
void canvas_choose_locale(void)
{
	has_utf8 = locale_is_utf8("") || (environment_asks_for_utf8() && locale_is_utf8("C.UTF-8"));
}

void canvas_choose_colors(void)
{
	has_color = environment_allows_color() && has_colors() && start_color() == OK &&
	            use_default_colors() == OK;
	for (short ink = 0; has_color && ink < INKS; ink++)
		init_pair((short)(ink + 1), inks[ink].foreground, inks[ink].background);
}

struct area canvas_whole(void)
{
	return (struct area){.height = LINES, .width = COLS};
}

struct area canvas_cut_top(struct area *area, int lines)
{
	struct area part = *area;

	part.height = MAX(MIN(lines, area->height), 0);
	area->top += part.height;
	area->height -= part.height;
	return part;
}

struct area canvas_cut_bottom(struct area *area, int lines)
{
	struct area part = *area;

	*area = canvas_cut_top(&part, area->height - lines);
	return part;
}

struct area canvas_cut_right(struct area *area, int cells, int gap)
{
	struct area part = *area;

	part.width = MIN(cells, area->width);
	part.left += area->width - part.width;
	area->width = MAX(area->width - part.width - gap, 0);
	return part;
}

/* The fonts of Linux's console have none. */
bool canvas_has_braille(void)
{
	return has_utf8 && strncmp(termname(), "linux", strlen("linux")) != 0;
}

const char *canvas_symbol(enum symbol symbol)
{
	static const char *const symbols[][2] = {
		[SYMBOL_RULE] = {"-", "─"},      [SYMBOL_AXIS] = {"|", "│"},
		[SYMBOL_AXIS_TICK] = {"+", "┤"}, [SYMBOL_AXIS_CORNER] = {"+", "└"},
		[SYMBOL_OUTLOOK] = {"o", "◆"},   [SYMBOL_THRESHOLD] = {"-", "╌"},
		[SYMBOL_SHEDDING] = {"!", "▲"},  [SYMBOL_CLOSED] = {"X", "X"},
		[SYMBOL_BAR] = {"#", "■"},       [SYMBOL_LINE] = {"*", "⠒"},
		[SYMBOL_DOTS] = {".", "⠂"},      [SYMBOL_KNEE] = {":", "┊"},
		[SYMBOL_NOW] = {"@", "●"},       [SYMBOL_FORECAST] = {"~", "⠤"},
		[SYMBOL_OUTAGE] = {"#", "▒"},
	};
	bool is_braille =
		symbol == SYMBOL_LINE || symbol == SYMBOL_FORECAST || symbol == SYMBOL_DOTS;

	return symbols[symbol][is_braille ? canvas_has_braille() : has_utf8];
}

const char *canvas_level(int eighths)
{
	static const char *const levels[2][9] = {
		{" ", "_", "_", ".", ".", ":", ":", "#", "#"},
		{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"},
	};

	return levels[has_utf8][eighths < 0 ? 0 : eighths > 8 ? 8 : eighths];
}

/* Takes one character off `*text`. One that would not fill a cell or two becomes '?'. */
static wchar_t next_character(const char **text)
{
	wchar_t character = (unsigned char)**text;

	if (character >= 0x80 &&
	    (!has_utf8 || mbrtowc(&character, *text, MB_CUR_MAX, &(mbstate_t){0}) > MB_CUR_MAX))
		character = L'?';
	do
		++*text;
	while ((**text & 0xc0) == 0x80);
	return wcwidth(character) > 0 ? character : L'?';
}

int canvas_width(const char *text)
{
	int width = 0;

	while (*text)
		width += wcwidth(next_character(&text));
	return width;
}

static int put(struct area area, int y, int x, enum ink ink, const char *text)
{
	attr_t attributes = has_color ? inks[ink].with_color : inks[ink].without_color;

	while (*text) {
		wchar_t character[2] = {next_character(&text)};
		int end = x + wcwidth(character[0]);
		cchar_t cell;

		if (y >= 0 && y < area.height && x >= 0 && end <= area.width &&
		    setcchar(&cell, character, attributes, has_color ? (short)(ink + 1) : 0,
		             NULL) == OK)
			mvadd_wch(area.top + y, area.left + x, &cell);
		x = end;
	}
	return x;
}

int canvas_print(struct area area, int y, int x, enum ink ink, const char *format, ...)
{
	char text[MAX_TEXT_BYTES];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	return put(area, y, x, ink, text);
}

int canvas_print_whole(struct area area, int y, int x, enum ink ink, const char *format, ...)
{
	char text[MAX_TEXT_BYTES];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	return x >= 0 && x + canvas_width(text) <= area.width ? put(area, y, x, ink, text) : x;
}

void canvas_print_cut(struct area area, int y, int x, int cells, enum ink ink, const char *text)
{
	bool is_cut = canvas_width(text) > cells;
	struct area inner = area;

	inner.width = MIN(area.width, x + cells - is_cut);
	put(inner, y, x, ink, text);
	if (is_cut && cells > 0)
		put(area, y, x + cells - 1, INK_FAINT, "+");
}

int canvas_repeat(struct area area, int y, int x, enum ink ink, const char *text, int count)
{
	while (count-- > 0)
		x = put(area, y, x, ink, text);
	return x;
}

int canvas_wrap(struct area area, int y, enum ink ink, const char *text)
{
	int x = 0;

	while (*text) {
		int length = (int)strcspn(text, " ");

		if (x && x + length > area.width) {
			x = 0;
			y++;
		}
		x = canvas_print(area, y, x, ink, "%.*s ", length, text);
		text += length + (text[length] == ' ');
	}
	return y + 1;
}
