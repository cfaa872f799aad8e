#include "plan/series/quantity.h"

#include <ctype.h>
#include <string.h>

#include "plan/series/cells.h"
#include "util/order.h"
#include "util/units.h"

/* There is no "m", which may mean minutes or thousandths. */
const struct unit known_units[] = {
	{"", "", 1},
	{"%", "%", 1},
	{"ns", "ns", 1},
	{"us", "ns", 1e3},
	{"ms", "ns", 1e6},
	{"s", "ns", 1e9},
	{"min", "ns", 60e9},
	{"hour", "ns", 3600e9},
	{"day", "ns", 86400e9},
	{"/s", "/s", 60},
	{"/min", "/s", 1},
	{"B", "B", 1},
	{"kB", "B", 1e3},
	{"MB", "B", 1e6},
	{"GB", "B", 1e9},
	{"TB", "B", 1e12},
	{"KiB", "B", 0x1p10},
	{"MiB", "B", 0x1p20},
	{"GiB", "B", 0x1p30},
	{"TiB", "B", 0x1p40},
	{"B/s", "b/s", 8},
	{"kB/s", "b/s", 8e3},
	{"MB/s", "b/s", 8e6},
	{"GB/s", "b/s", 8e9},
	{"KiB/s", "b/s", 0x1p13},
	{"MiB/s", "b/s", 0x1p23},
	{"GiB/s", "b/s", 0x1p33},
	{"b/s", "b/s", 1},
	{"kb/s", "b/s", 1e3},
	{"Mb/s", "b/s", 1e6},
	{"Gb/s", "b/s", 1e9},
};

_Static_assert(ARRAY_SIZE(known_units) <= UNIT_COUNT, "callers count units by their index");

const struct unit *unit_named(const char *name)
{
	static const char *const spellings[][2] = {
		{"µs", "us"},        {"μs", "us"},      {"\xb5s", "us"},   {"sec", "s"},
		{"mins", "min"},     {"h", "hour"},     {"hours", "hour"}, {"days", "day"},
		{"KB", "kB"},        {"KB/s", "kB/s"},  {"Kb/s", "kb/s"},  {"bps", "b/s"},
		{"kbps", "kb/s"},    {"Kbps", "kb/s"},  {"Mbps", "Mb/s"},  {"Gbps", "Gb/s"},
		{"req/s", "/s"},     {"reqps", "/s"},   {"rps", "/s"},     {"qps", "/s"},
		{"ops/s", "/s"},     {"ops", "/s"},     {"c/s", "/s"},     {"p/s", "/s"},
		{"rd/s", "/s"},      {"wr/s", "/s"},    {"io/s", "/s"},    {"req/m", "/min"},
		{"req/min", "/min"}, {"ops/m", "/min"}, {"c/m", "/min"},   {"rpm", "/min"},
	};

	for (size_t i = 0; *name && i < ARRAY_SIZE(spellings); i++)
		if (*name == *spellings[i][0] && !strcmp(name, spellings[i][0]))
			name = spellings[i][1];
	for (size_t i = 0; i < ARRAY_SIZE(known_units); i++)
		if (*name == *known_units[i].name && !strcmp(name, known_units[i].name))
			return &known_units[i];
	return NULL;
}

static const char *skip_space(const char *at)
{
	if (!strncmp(at, "\xe2\x80\xaf", 3))
		return at + 3;
	return !strncmp(at, "\xc2\xa0", 2) ? at + 2 : at + (*at == ' ');
}

static const struct unit *take_suffix(const char *suffix, double *value)
{
	static const struct {
		const char *name;
		double size;
	} multipliers[] = {{"Mil", 1e6}, {"Bil", 1e9}, {"Tri", 1e12}, {"K", 1e3},
	                   {"k", 1e3},   {"M", 1e6},   {"G", 1e9}};
	const struct unit *unit = unit_named(suffix);

	for (size_t i = 0; !unit && i < ARRAY_SIZE(multipliers); i++) {
		size_t length = strlen(multipliers[i].name);

		if (strncmp(suffix, multipliers[i].name, length) != 0)
			continue;
		unit = unit_named(skip_space(suffix + length));
		/*
		 * Only counts and rates take a multiplier. "5Ms" is more likely a typo than
		 * megaseconds.
		 */
		if (unit && *unit->base && *unit->base != '/')
			return NULL;
		if (unit)
			*value = round_to_digits(*value * multipliers[i].size, 15);
	}
	return unit;
}

bool cell_quantity(const char *cell, char decimal, double *value, const struct unit **unit)
{
	size_t length = 0;
	char number[64];

	*unit = known_units;
	if (cell_number(cell, decimal, value))
		return true;
	for (size_t i = 0; i < sizeof(number) - 1 && cell[i]; i++) {
		/* A space within a number groups its thousands, as an apostrophe does. */
		number[i] = cell[i] == ' ' ? '\'' : cell[i];
		if (isdigit((unsigned char)cell[i]))
			length = i + 1;
	}
	number[length] = '\0';
	if (!cell_number(number, decimal, value))
		return false;
	*unit = take_suffix(skip_space(cell + length), value);
	return *unit;
}

bool unit_convert(const struct unit *from, const struct unit *to, double *value)
{
	if (from == to || (from == known_units && *value == 0))
		return true;
	if (strcmp(from->base, to->base) != 0)
		return false;
	*value = round_to_digits(*value * from->size / to->size, 15);
	return true;
}
