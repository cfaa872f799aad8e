#include "plan/series/recording.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "util/units.h"

#define VERSION_COLUMN "latcast_recording"
#define KNOWN_VERSION  1

bool recording_is_header(const struct cells *cells)
{
	return column_named(cells, VERSION_COLUMN) != NO_COLUMN ||
	       (column_named(cells, "port") != NO_COLUMN &&
	        column_named(cells, "side") != NO_COLUMN &&
	        column_named(cells, "mean_us") != NO_COLUMN);
}

bool recording_check_version(const char *name, size_t line, const struct layout *layout,
                             const struct cells *cells)
{
	const char *cell = cell_at(cells, layout->version);
	double version = 0;

	if (layout->version == NO_COLUMN ||
	    (cell_number(cell, '.', &version) && version == KNOWN_VERSION))
		return true;
	if (version > KNOWN_VERSION)
		return FAIL_AT(name, line,
		               "this recording has format version %.20s, and this latcast reads "
		               "version %d; use a newer latcast",
		               cell, KNOWN_VERSION);
	return FAIL_AT(name, line, "'%.40s' is not a recording's format version", cell);
}

/* These columns are missing from recordings of earlier versions. */
static void find_later_columns(struct layout *layout)
{
	static const char *const parts[] = {"kind", "client"};
	const struct cells *names = &layout->names;

	layout->address = layout->container = NO_COLUMN;
	layout->label_count = 0;
	if (!layout->is_recording)
		return;
	layout->address = column_named(names, "address");
	layout->container = column_named(names, "container");
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		layout->labels[layout->label_count] = column_named(names, parts[i]);
		layout->label_roles[layout->label_count] = LABEL_SERIES;
		layout->label_count += layout->labels[layout->label_count] != NO_COLUMN;
	}
}

bool recording_take_header(struct layout *layout, const struct cells *cells)
{
	struct cells *names = &layout->names;
	char *to = layout->name_text;

	for (int i = 0; i < cells->filled && i < names->filled; i++)
		if (strcasecmp(cells->text[i], names->text[i]) != 0)
			return false;
	layout->min_width = layout->width = cells->filled;
	if (cells->filled <= names->filled)
		return true;
	for (int i = 0; i < cells->filled; i++) {
		names->text[i] = to;
		to = stpcpy(to, cells->text[i]) + 1;
	}
	names->count = names->filled = cells->filled;
	find_later_columns(layout);
	return true;
}

bool recording_find_columns(struct sample *sample, const struct series_request *request,
                            struct layout *layout)
{
	const struct {
		int *column;
		const char *name;
		bool asked;
	} keys[] = {
		{&layout->version, VERSION_COLUMN, false},
		{&layout->port, "port", request->port},
		{&layout->service, "service", request->service},
		{&layout->side, "side", request->side},
		{&layout->netns, "netns", request->netns},
	};
	const struct cells *first = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		int column = column_named(&layout->names, keys[i].name);

		if (keys[i].asked && column == NO_COLUMN)
			return FAIL_AT(sample->name, 0,
			               "--%s chooses among the services of a recording, and this "
			               "file has no '%s' column",
			               keys[i].name, keys[i].name);
		*keys[i].column = layout->is_recording || keys[i].asked ? column : NO_COLUMN;
	}
	find_later_columns(layout);
	/* Check the version before any column, since a later version may have renamed them. */
	if (layout->first_row < sample->count)
		first = sample_split(sample, layout->first_row, layout->delimiter);
	return !first ||
	       recording_check_version(sample->name, sample->lines[layout->first_row].number,
	                               layout, first);
}

static bool is_listed(const struct service_list *list, int among, const struct layout *layout,
                      const struct cells *cells)
{
	for (int i = 0; i < among && i < list->count && i < LISTED_SERVICES; i++) {
		const struct recorded_service *s = &list->services[i];

		if (!strncmp(s->port, cell_at(cells, layout->port), sizeof(s->port) - 1) &&
		    !strncasecmp(s->side, cell_at(cells, layout->side), sizeof(s->side) - 1) &&
		    !strncmp(s->netns, cell_at(cells, layout->netns), sizeof(s->netns) - 1) &&
		    !strncmp(s->address, cell_at(cells, layout->address), sizeof(s->address) - 1))
			return true;
	}
	return false;
}

/* The recorder puts a ' before a name that a spreadsheet would run as a formula. */
static const char *name_at(const struct cells *cells, int column)
{
	const char *name = cell_at(cells, column);

	return name + (*name == '\'');
}

static bool is_called(const char *wanted, const struct layout *layout, const struct cells *cells)
{
	const int columns[] = {layout->service, layout->container, layout->address};

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		if (!strcmp(wanted, name_at(cells, columns[i])) ||
		    !strcmp(wanted, cell_at(cells, columns[i])))
			return true;
	return false;
}

static void add_to_list(struct service_list *list, const struct layout *layout,
                        const struct cells *cells)
{
	if (list->count > LISTED_SERVICES || is_listed(list, LISTED_SERVICES, layout, cells))
		return;
	if (list->count < LISTED_SERVICES) {
		struct recorded_service *s = &list->services[list->count];

		snprintf(s->port, sizeof(s->port), "%s", cell_at(cells, layout->port));
		snprintf(s->side, sizeof(s->side), "%s", cell_at(cells, layout->side));
		snprintf(s->netns, sizeof(s->netns), "%s", cell_at(cells, layout->netns));
		snprintf(s->name, sizeof(s->name), "%s", name_at(cells, layout->service));
		snprintf(s->address, sizeof(s->address), "%s", cell_at(cells, layout->address));
		snprintf(s->container, sizeof(s->container), "%s",
		         name_at(cells, layout->container));
	}
	list->count++;
}

static bool matches(const struct series_request *request, const struct layout *layout,
                    const struct cells *cells)
{
	const char *netns = cell_at(cells, layout->netns);
	double port;

	return (!request->port ||
	        (cell_number(cell_at(cells, layout->port), '.', &port) && port == request->port)) &&
	       (!request->service || is_called(request->service, layout, cells)) &&
	       (!request->side || !strcasecmp(request->side, cell_at(cells, layout->side))) &&
	       (!request->netns || !strcmp(request->netns, *netns ? netns : "own"));
}

bool service_filter_takes(struct service_filter *filter, const struct layout *layout,
                          const struct cells *cells)
{
	bool match = matches(filter->request, layout, cells);

	add_to_list(match ? &filter->chosen : &filter->others, layout, cells);
	return match && is_listed(&filter->chosen, 1, layout, cells);
}

bool service_filter_knows(const struct service_filter *filter, const struct layout *layout,
                          const struct cells *cells)
{
	return is_listed(&filter->chosen, LISTED_SERVICES, layout, cells) ||
	       is_listed(&filter->others, LISTED_SERVICES, layout, cells);
}

static void describe(const struct service_list *list, char *text, size_t size)
{
	size_t used = 0;

	for (int i = 0; i < list->count && i < LISTED_SERVICES && used < size; i++) {
		const struct recorded_service *s = &list->services[i];

		used += snprintf(text + used, size - used, "%s%s%sport %s %s%s%s%s%s%s%s",
		                 i ? "; " : "", s->name, *s->name ? " " : "", s->port, s->side,
		                 *s->netns ? " netns " : "", s->netns, *s->address ? " at " : "",
		                 s->address, *s->container ? " in " : "", s->container);
	}
	if (list->count > LISTED_SERVICES && used < size)
		snprintf(text + used, size - used, "; and others");
}

bool service_filter_finish(const struct service_filter *filter, const char *name)
{
	char list[800] = "";

	if (filter->chosen.count == 1 || filter->chosen.count + filter->others.count == 0)
		return true;
	describe(filter->chosen.count ? &filter->chosen : &filter->others, list, sizeof(list));
	if (!filter->chosen.count)
		return FAIL_AT(name, 0, "no service matches; it holds: %s", list);
	return FAIL_AT(
		name, 0,
		"several services; choose with --port, --service, --side or --netns among: %s",
		list);
}
