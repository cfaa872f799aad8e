#include "plan/series/layout.h"

#include <ctype.h>
#include <string.h>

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
