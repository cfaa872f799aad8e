#include "output/table.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "output/readable.h"
#include "util/text.h"

#define TIME_CELLS       8
#define NAME_CELLS       17 /* the name and the port share them */
#define ROOMY_NAME_CELLS 22
#define ROOMY_WIDTH      100
#define MAX_NOTE_BYTES   384
#define CONTINUATION     "  "

enum column {
	STATUS,
	OUTLOOK,
	MEAN,
	P50,
	P99,
	MAX,
	QUEUE,
	RATE,
	CAPACITY,
	FULL_IN,
	ERRORS,
	UNANSWERED,
	IN_FLIGHT,
	FORECAST,
	TREND,
	PROTOCOL,
	GATE,
	REFUSED,
	COLUMNS,
};

static const struct {
	const char *title;
	int cells;      /* negative for text, which starts at the left */
	int from_width; /* the narrowest table that has it */
} columns[COLUMNS] = {
	[STATUS] = {"STATUS", -10, 80}, [FULL_IN] = {"FULL-IN", 7, 149},
	[OUTLOOK] = {"OUTLOOK", 6, 80}, [MEAN] = {"MEAN", 6, 80},
	[P50] = {"P50", 6, 122},        [P99] = {"P99", 6, 80},
	[MAX] = {"MAX", 6, 141},        [QUEUE] = {"QUEUE", 6, 129},
	[RATE] = {"REQ/S", 6, 80},      [CAPACITY] = {"CAP/S", 5, 80},
	[ERRORS] = {"ERRORS", 6, 106},  [UNANSWERED] = {"NO-REPLY", 8, 115},
	[IN_FLIGHT] = {"IN-FL", 5, 94}, [FORECAST] = {"FORECAST", 8, 158},
	[TREND] = {"TREND", 7, 166},    [PROTOCOL] = {"PROTOCOL", -8, 175},
	[GATE] = {"GATE", -8, 80},      [REFUSED] = {"REFUSED", 7, 88},
};

static int name_cells(int width)
{
	return width >= ROOMY_WIDTH ? ROOMY_NAME_CELLS : NAME_CELLS;
}

/* Without a locale: East Asian scripts and pictures, from U+3000 on, take two cells. */
static int cells_of_byte(char byte)
{
	return (byte & 0xc0) == 0x80 ? 0 : (unsigned char)byte >= 0xe3 ? 2 : 1;
}

static int cells_of(const char *text)
{
	int cells = 0;

	for (; *text; text++)
		cells += cells_of_byte(*text);
	return cells;
}

/* Fills `cells` exactly. A text that is cut ends in '+'. */
static void write_fitted(FILE *out, const char *text, int cells)
{
	bool is_cut = cells_of(text) > cells;

	for (cells -= is_cut; *text && cells_of_byte(*text) <= cells; text++) {
		cells -= cells_of_byte(*text);
		fputc(*text, out);
	}
	fprintf(out, "%s%*s", is_cut ? "+" : "", cells, "");
}

static struct short_text words(const char *text)
{
	struct short_text cell;

	snprintf(cell.text, sizeof(cell.text), "%s", text ? text : "-");
	return cell;
}

static struct short_text service_cell(const struct service_row *row, enum column column)
{
	const struct outlook *outlook = &row->outlook;

	switch (column) {
	case STATUS:
		return readable_status(outlook);
	case FULL_IN:
		return readable_seconds(outlook->saturates ? outlook->saturates_in_s : NAN);
	case OUTLOOK:
		return readable_latency(outlook->next_mean_ns > 0 ? outlook->next_mean_ns : NAN);
	case P50:
		return readable_latency(row->p50_ns);
	case P99:
		return readable_latency(row->p99_ns);
	case QUEUE:
		return readable_latency(partial_mean_ns(row->queue));
	case CAPACITY:
		return readable_rate(outlook->capacity > 0 ? outlook->capacity : NAN);
	case IN_FLIGHT:
		return readable_count(row->in_flight);
	case FORECAST:
		return readable_latency(row->forecast_ns);
	case TREND:
		return readable_trend(row->trend_ns);
	case PROTOCOL:
		return words(row->protocol);
	case GATE:
		return words(lc_gate_state_name(row->gate));
	default:
		return readable_count(row->refused_total + row->shed_requests_total);
	}
}

static struct short_text cell_of(const struct subject *subject, enum column column)
{
	struct figures own = subject_figures(subject);

	switch (column) {
	case MEAN:
		return readable_latency(own.mean_ns);
	case MAX:
		return readable_latency(own.max_ns);
	case RATE:
		return readable_request_rate(own.rate, own.requests, own.turns);
	case ERRORS:
		return own.knows_errors ? readable_count(own.errors) : words(NULL);
	case UNANSWERED:
		return readable_count(own.unanswered.samples);
	default:
		return subject->part ? words("") : service_cell(subject->row, column);
	}
}

/*
 * Blanks are held back until text follows, so that no line ends in them. A title that is wider than
 * its column takes the spare blanks before it.
 */
struct line {
	FILE *out;
	int cells, blanks;
};

static void add_cell(struct line *line, int cells, const char *text)
{
	int length = (int)strlen(text), padding = MAX(MAX(cells, -cells) - length, 0);

	line->blanks += 1 + (cells > 0 ? padding : 0);
	if (cells > 0 && length > cells)
		line->blanks = MAX(line->blanks + cells - length, 1);
	if (length) {
		fprintf(line->out, "%*s%s", line->blanks, "", text);
		line->cells += line->blanks + length;
		line->blanks = 0;
	}
	line->blanks += cells > 0 ? 0 : padding;
}

void table_write_header(FILE *out, int width)
{
	struct line line = {.out = out};

	fprintf(out, "%-*s %-*sPORT", TIME_CELLS, "UTC", name_cells(width) - 4, "SERVICE");
	for (enum column column = 0; column < COLUMNS; column++)
		if (width >= columns[column].from_width)
			add_cell(&line, columns[column].cells, columns[column].title);
	fputc('\n', out);
}

static bool has_lookalike(const struct snapshot *snapshot, const struct service_row *row)
{
	for (size_t i = 0; i < snapshot->row_count; i++)
		if (&snapshot->rows[i] != row && snapshot->rows[i].port == row->port &&
		    snapshot->rows[i].side == row->side)
			return true;
	return false;
}

/* What tells a service from another on its port, and what makes its figures incomplete. */
static void describe(const struct service_row *row, const char *container, char *note)
{
	int length = 0;

	note[0] = '\0';
	if (*container)
		length += sprintf(note + length, " container=%s", container);
	if (*row->address)
		length += sprintf(note + length, " address=%s", row->address);
	if (row->netns && !*row->container)
		length += sprintf(note + length, " netns=%" PRIu64, row->netns);
	if (row->lost_total)
		sprintf(note + length, " lost=%" PRIu64, row->lost_total);
}

/* A container's name stands in for the process's if it fits, and else goes into the note. */
static int write_service_name(FILE *out, int width, const struct subject *subject, char *note)
{
	const struct service_row *row = subject->row;
	struct short_text port = readable_port(row->side, row->port);
	int room = name_cells(width) - (int)strlen(port.text) - 1;
	char container[sizeof(row->container)];
	bool fits;

	memcpy(container, row->container, sizeof(container));
	text_make_printable(container);
	fits = *container && cells_of(container) <= room;
	fprintf(out, "%.*s ", TIME_CELLS, strchr(subject->time, 'T') + 1);
	write_fitted(out, fits ? container : *row->name ? row->name : "-", room);
	fprintf(out, " %s", port.text);
	describe(row, fits ? "" : container, note);
	return TIME_CELLS + 1 + name_cells(width);
}

/* It takes the room of the columns before MEAN, which a part does not have. */
static int write_part_name(FILE *out, int width, const struct subject *subject, char *note)
{
	struct figures own = subject_figures(subject);
	int cells = TIME_CELLS + 1 + name_cells(width);

	for (enum column column = 0; column < MEAN; column++)
		if (width >= columns[column].from_width)
			cells += 1 + MAX(columns[column].cells, -columns[column].cells);
	fputs(CONTINUATION, out);
	write_fitted(out, subject->part->name, cells - (int)strlen(CONTINUATION));
	if (own.errors && width < columns[ERRORS].from_width)
		note += sprintf(note, " errors=%s", readable_count(own.errors).text);
	if (own.unanswered.samples && width < columns[UNANSWERED].from_width)
		sprintf(note, " no-reply=%s", readable_count(own.unanswered.samples).text);
	return cells;
}

void table_write_row(FILE *out, int width, const struct snapshot *snapshot,
                     const struct subject *subject)
{
	char note[MAX_NOTE_BYTES] = "";
	struct line line = {
		.out = out,
		.cells = subject->part ? write_part_name(out, width, subject, note)
	                               : write_service_name(out, width, subject, note),
	};

	for (enum column column = subject->part ? MEAN : 0; column < COLUMNS; column++)
		if (width >= columns[column].from_width)
			add_cell(&line, columns[column].cells, cell_of(subject, column).text);
	if (line.cells + cells_of(note) <= width) {
		fputs(note, out);
	} else if (*note && (subject->part || subject->row->lost_total || !subject->row->port ||
	                     has_lookalike(snapshot, subject->row))) {
		int indent = MAX(MIN(TIME_CELLS, width - cells_of(note)), 0);

		fprintf(out, "\n%*s", indent, "");
		write_fitted(out, note, MIN(cells_of(note), width));
	}
	fputc('\n', out);
}
