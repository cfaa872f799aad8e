#include "output/dashboard/keys.h"

#include <curses.h>
#include <string.h>
#include <sys/param.h>

#include "output/dashboard/terminal.h"
#include "policy_state.h"
#include "util/units.h"

#define KEY_ESCAPE 27
#define KEY_RUBOUT 127
#define KEY_CTRL_L 12

static void quit(struct view *view, int key)
{
	(void)key;
	view->controls->stop(view->controls->context, false);
}

static void show_help(struct view *view, int key)
{
	(void)key;
	view->mode = VIEW_HELP;
}

static void repaint(struct view *view, int key)
{
	(void)view, (void)key;
	terminal_repaint();
}

static void move_selection(struct view *view, int key)
{
	const struct board *board = view_board(view);
	size_t selected = view_arrange(view);
	size_t distance = 1;

	if (!view->matching)
		return;
	if (key == KEY_PPAGE || key == KEY_NPAGE)
		distance = MAX(view->listed, 1);
	if (key == KEY_HOME || key == KEY_END)
		distance = view->matching;
	if (key == KEY_UP || key == 'k' || key == KEY_PPAGE || key == KEY_HOME)
		selected -= MIN(distance, selected);
	else
		selected = MIN(selected + distance, view->matching - 1);
	view->selected_id = board->services[selected]->id;
}

static void open_selected(struct view *view, int key)
{
	(void)key;
	view->is_open = !view->is_open && view->matching;
	view->part_filter[0] = '\0';
}

static void go_back(struct view *view, int key)
{
	if (key == KEY_ESCAPE && *view_filter(view))
		*view_filter(view) = '\0';
	else
		view->is_open = false;
}

static void ask_filter(struct view *view, int key)
{
	(void)key;
	view->mode = VIEW_TYPING_FILTER;
}

static void change_sort(struct view *view, int key)
{
	view->sort_reversed = key == 'r' && !view->sort_reversed;
	if (key != 'r')
		view->sort_key = (view->sort_key + (key == 'S' ? SORT_KEYS - 1 : 1)) % SORT_KEYS;
}

static void toggle_pause(struct view *view, int key)
{
	(void)key;
	view->paused = !view->paused && board_copy(&view->frozen, &view->live);
	if (!view->paused)
		board_clear(&view->frozen);
}

static void change_zoom(struct view *view, int key)
{
	if (key == '-' && view->zoom + 1 < HISTORY_ZOOMS)
		view->zoom++;
	else if (key != '-' && view->zoom)
		view->zoom--;
}

/* Makes the selected service the target of the next prompt, if it has a gate. */
static bool ask_about_selected(struct view *view)
{
	const struct board *board = view_board(view);
	size_t selected = board_index_of(board, view->selected_id);

	if (selected == board->count)
		return false;
	view->asked_id = view->selected_id;
	view_title(board->services[selected], view->asked_title, sizeof(view->asked_title));
	if (!board->services[selected]->has_gate)
		view_say(view, "%s has no gate: name it with %s.", view->asked_title,
		         board->services[selected]->side == LC_UPSTREAM
		                 ? "--shed-port"
		                 : "--port, --pid or --process");
	return board->services[selected]->has_gate;
}

/* Keeps the reason, if `watch` logged one. */
static void say_refused(struct view *view)
{
	if (!*view->status)
		view_say(view, "Could not change %s: is it still watched?", view->asked_title);
}

static void set_override(struct view *view, enum lc_override override)
{
	static const char *const outcomes[] = {
		[LC_OVERRIDE_AUTO] = "is automatic again",
		[LC_OVERRIDE_OPEN] = "is held open; a releases it",
		[LC_OVERRIDE_CLOSE] = "is held closed; a releases it",
	};

	if (view->controls->set_override(view->controls->context, view->asked_id, override))
		view_say(view, "The gate of %s %s.", view->asked_title, outcomes[override]);
	else
		say_refused(view);
}

static void move_gate(struct view *view, int key)
{
	if (!ask_about_selected(view))
		return;
	if (key == 'c')
		view->mode = VIEW_CONFIRMING_CLOSE;
	else
		set_override(view, key == 'o' ? LC_OVERRIDE_OPEN : LC_OVERRIDE_AUTO);
}

static void ask_threshold(struct view *view, int key)
{
	(void)key;
	if (!ask_about_selected(view))
		return;
	view->typed[0] = '\0';
	view->mode = VIEW_TYPING_THRESHOLD;
}

static void set_threshold(struct view *view)
{
	bool is_auto = strcmp(view->typed, "auto") == 0;
	uint64_t threshold_ns = is_auto ? LC_AUTO : 0;

	if (!is_auto && strcmp(view->typed, "off") != 0 &&
	    !parse_duration(view->typed, &threshold_ns))
		view_say(view, "'%s' is not a duration such as 800us or 50ms; nothing changed.",
		         view->typed);
	else if (!view->controls->set_threshold(view->controls->context, view->asked_id,
	                                        threshold_ns))
		say_refused(view);
	else if (is_auto)
		view_say(view, "The threshold of %s now follows its baseline latency.",
		         view->asked_title);
	else if (threshold_ns)
		view_say(view, "%s now sheds above %s.", view->asked_title,
		         format_duration((double)threshold_ns).text);
	else
		view_say(view, "%s now has no threshold.", view->asked_title);
}

static bool is_enter(int key)
{
	return key == '\n' || key == '\r' || key == KEY_ENTER;
}

static void edit(char *text, size_t size, int key)
{
	size_t length = strlen(text);

	if (key == KEY_BACKSPACE || key == KEY_RUBOUT || key == '\b') {
		text[length ? length - 1 : 0] = '\0';
	} else if (key >= ' ' && key < KEY_RUBOUT && length + 1 < size) {
		text[length] = (char)key;
		text[length + 1] = '\0';
	}
}

static void type_threshold(struct view *view, int key)
{
	if (key == KEY_ESCAPE || is_enter(key))
		view->mode = VIEW_BROWSING;
	if (is_enter(key) && *view->typed)
		set_threshold(view);
	else if (key != ' ')
		edit(view->typed, sizeof(view->typed), key);
}

static void type_filter(struct view *view, int key)
{
	if (key == KEY_ESCAPE || is_enter(key))
		view->mode = VIEW_BROWSING;
	if (key == KEY_ESCAPE)
		*view_filter(view) = '\0';
	else if (key == KEY_UP || key == KEY_DOWN)
		move_selection(view, key);
	else
		edit(view_filter(view), FILTER_SIZE, key);
}

/* clang-format off */
const struct binding bindings[] = {
	{{'q', KEY_F(10)}, quit, "q", "quit", "q F10", "quit; the gate goes with latcast"},
	{{'?', 'h', KEY_F(1)}, show_help, "F1", "help", "F1 ?", "this help"},
	{{'\n', '\r', KEY_ENTER}, open_selected, "Enter", "more", "Enter",
	 "open the service: kinds, clients, waiting, concurrency"},
	{{KEY_ESCAPE, KEY_LEFT}, go_back, NULL, NULL, "Esc", "clear the filter, or go back to the list"},
	{{'/', KEY_F(3), KEY_F(4)}, ask_filter, "/", "filter", "/",
	 "filter the services, or an open one's kinds and clients"},
	{{KEY_UP, KEY_DOWN, 'k', 'j'}, move_selection, NULL, NULL,
	 "Up Down k j", "select a service"},
	{{KEY_PPAGE, KEY_NPAGE, KEY_HOME, KEY_END}, move_selection, NULL, NULL,
	 "PgUp PgDn Home End", "the same, by a page or to either end"},
	{{'p', ' '}, toggle_pause, "p", "pause",
	 "p Space", "pause the screen; measuring and the gate go on"},
	{{'t'}, ask_threshold, "t", "threshold", "t", "change the threshold for shedding"},
	{{'c'}, move_gate, "c", "close", "c", "close the gate to new connections (asks first)"},
	{{'o'}, move_gate, "o", "open", "o", "hold the gate open"},
	{{'a'}, move_gate, "a", "auto", "a", "return the gate to automatic load shedding"},
	{{'s', 'S', 'r', KEY_F(6)}, change_sort, "s", "sort",
	 "s S r", "sort by the next or the previous column; reverse"},
	{{'+', '=', '-'}, change_zoom, "+-", "zoom", "+ -", "zoom in time"},
	{{KEY_CTRL_L}, repaint, NULL, NULL, "Ctrl-L", "repaint"},
	{{0}, NULL, NULL, NULL, NULL, NULL},
};
/* clang-format on */

static void browse(struct view *view, int key)
{
	view->user_selected = view_board(view)->count > 0;
	for (const struct binding *binding = bindings; binding->act; binding++)
		for (size_t i = 0; i < ARRAY_SIZE(binding->keys); i++)
			if (key && binding->keys[i] == key)
				binding->act(view, key);
}

void keys_press(struct view *view, int key)
{
	view->status[0] = '\0';
	if (key == KEY_F(10))
		view->mode = VIEW_BROWSING;
	switch (view->mode) {
	case VIEW_BROWSING:
		browse(view, key);
		break;
	case VIEW_HELP:
		view->mode = VIEW_BROWSING;
		if (key == 'q')
			quit(view, key);
		break;
	case VIEW_CONFIRMING_CLOSE:
		view->mode = VIEW_BROWSING;
		if (key == 'y' || key == 'Y')
			set_override(view, LC_OVERRIDE_CLOSE);
		else
			view_say(view, "The gate of %s is unchanged.", view->asked_title);
		break;
	case VIEW_TYPING_THRESHOLD:
		type_threshold(view, key);
		break;
	case VIEW_TYPING_FILTER:
		type_filter(view, key);
		break;
	}
}
