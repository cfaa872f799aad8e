#include "plan/series/layout.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "util/units.h"

/* Spreadsheets turn "mean_us" into "Mean Us". */
static bool same_name(const char *a, const char *b)
{
	for (; *a && *b; a++, b++)
		if (tolower((unsigned char)*a) != tolower((unsigned char)*b) &&
		    !(strchr(" _", *a) && strchr(" _", *b)))
			return false;
	return *a == *b;
}

int column_named(const struct cells *names, const char *name)
{
	for (int i = 0; name && i < names->count; i++)
		if (same_name(names->text[i], name))
			return i;
	return NO_COLUMN;
}

int layout_find_column(const struct layout *layout, const char *wanted)
{
	int column = column_named(&layout->names, wanted);
	uint64_t number;

	if (column == NO_COLUMN && parse_count(wanted, &number) && number >= 1 &&
	    number <= (uint64_t)layout->width)
		return (int)number - 1;
	return column;
}

bool name_is_among(const char *name, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (same_name(name, names[i]))
			return true;
	return false;
}

bool name_ends_in(const char *name, const char *word)
{
	size_t length = strlen(name), start = length - strlen(word);

	if (length < strlen(word) || strcasecmp(name + start, word) != 0)
		return false;
	return !start || !isalpha((unsigned char)name[start - 1]) ||
	       (islower((unsigned char)name[start - 1]) && isupper((unsigned char)name[start]));
}

bool names_identifier(const char *name)
{
	static const char *const names[] = {"itemid", "hostid", "pid", "tid", "uid"};

	return name_ends_in(name, "id") || name_is_among(name, names, ARRAY_SIZE(names));
}

bool layout_is_time(const struct layout *layout, int column)
{
	return layout->time != NO_COLUMN && column >= layout->time &&
	       column < layout->time + layout->time_cells;
}
