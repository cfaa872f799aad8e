#include "plan/series/timestamp.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

struct date {
	int year, month, day;
};

/* Takes up to `most` digits, and says how many. */
static int take_digits(const char **at, int most, int *value)
{
	int count = 0;

	for (*value = 0; count < most && isdigit((unsigned char)**at); count++)
		*value = *value * 10 + *(*at)++ - '0';
	return count;
}

static inline bool take(const char **at, const char *word)
{
	if (tolower((unsigned char)**at) != *word ||
	    (word[1] && strncasecmp(*at, word, strlen(word)) != 0))
		return false;
	*at += strlen(word);
	return true;
}

static void skip_spaces(const char **at)
{
	/* Newer locales put a narrow no-break space before AM and PM. */
	while (take(at, " ") || take(at, "\xe2\x80\xaf"))
		;
}

/* Takes a word of three letters or more that begins one of the names. Returns its number, or 0. */
static int take_name(const char **at, const char *const *names, int count)
{
	size_t length = 0;

	while (isalpha((unsigned char)(*at)[length]))
		length++;
	for (int i = 0; length >= 3 && i < count; i++) {
		if (!strncasecmp(*at, names[i], length)) {
			*at += length;
			return i + 1;
		}
	}
	return 0;
}

static bool take_month_name(const char **at, int *month)
{
	static const char *const names[] = {"january",   "february", "march",    "april",
	                                    "may",       "june",     "july",     "august",
	                                    "september", "october",  "november", "december"};

	*month = take_name(at, names, 12);
	return *month;
}

static void skip_weekday(const char **at)
{
	static const char *const names[] = {"monday", "tuesday",  "wednesday", "thursday",
	                                    "friday", "saturday", "sunday"};

	if (take_name(at, names, 7)) {
		take(at, ",");
		skip_spaces(at);
	}
}

static bool take_date(const char **at, enum date_order order, struct date *date)
{
	int field[3], digits[3], named = -1;
	char separator = 0;

	if (strspn(*at, "0123456789") == 8 && (*at)[8] == 'T')
		return take_digits(at, 4, &date->year) && take_digits(at, 2, &date->month) &&
		       take_digits(at, 2, &date->day);

	for (int i = 0; i < 3; i++) {
		digits[i] = take_digits(at, 4, &field[i]);
		if (!digits[i] && (i == 2 || named >= 0 || !take_month_name(at, &field[i])))
			return false;
		if (!digits[i])
			named = i;
		if (i == 2)
			break;
		if (!**at || !strchr("-/., ", **at) || (i && named < 0 && **at != separator))
			return false;
		separator = *(*at)++;
		if (named >= 0)
			skip_spaces(at);
	}
	if (named < 0 && (separator == ' ' || separator == ','))
		return false;
	if (digits[0] == 4) {
		*date = (struct date){field[0], field[1], field[2]};
		return digits[2] <= 2;
	}
	/*
	 * Only 1/2/24 and 1-Feb-24 may have a two-digit year: 1.2.24 may be a version, and 24-02-01
	 * is ambiguous.
	 */
	if (digits[2] == 2 && (separator == '/' || named >= 0))
		field[2] += field[2] < 70 ? 2000 : 1900;
	else if (digits[2] != 4)
		return false;

	if (named >= 0 || separator == '.')
		order = named == 0 ? DATES_MONTH_FIRST : DATES_DAY_FIRST;
	*date = (struct date){field[2], field[order == DATES_DAY_FIRST],
	                      field[order != DATES_DAY_FIRST]};
	return order != DATES_UNKNOWN;
}

/* timegm() would do, but it takes a lock, is slow, and accepts the 31st of February. */
static bool days_since_1970(struct date date, int *days)
{
	static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
	bool leap = date.year % 4 == 0 && (date.year % 100 || date.year % 400 == 0);
	int past = date.year - 1;

	if (date.year < 1000 || date.month < 1 || date.month > 12 || date.day < 1 ||
	    date.day > before[date.month] - before[date.month - 1] + (leap && date.month == 2))
		return false;
	*days = past * 365 + past / 4 - past / 100 + past / 400 - 719162 + before[date.month - 1] +
	        (leap && date.month > 2) + date.day - 1;
	return true;
}

static bool take_clock(const char **at, double *ms)
{
	int hour, minute, second = 0;
	double fraction_ms = 0, place_ms = 1000;
	bool colons, pm;

	if (!take_digits(at, 2, &hour))
		return false;
	colons = take(at, ":");
	if (take_digits(at, 2, &minute) != 2)
		return false;
	if (colons ? take(at, ":") : isdigit((unsigned char)**at)) {
		if (take_digits(at, 2, &second) != 2)
			return false;
		if ((**at == '.' || **at == ',') && isdigit((unsigned char)(*at)[1]))
			for (++*at; isdigit((unsigned char)**at); ++*at)
				fraction_ms += (**at - '0') * (place_ms /= 10);
	} else if (!colons) {
		return false; /* "2024-01-02 1234" is a date and a value */
	}
	skip_spaces(at);
	pm = take(at, "pm");
	if (pm || take(at, "am")) {
		if (hour < 1 || hour > 12)
			return false;
		hour = hour % 12 + (pm ? 12 : 0);
	}
	*ms = ((hour * 60 + minute) * 60 + second) * 1000.0 + fraction_ms;
	return minute < 60 && second <= 60 && (hour < 24 || *ms == MS_PER_DAY);
}

static bool take_zone(const char **at, double *offset_ms)
{
	int sign, hours, minutes = 0, digits;
	bool named;

	skip_spaces(at);
	if (take(at, "z"))
		return true;
	named = take(at, "utc") || take(at, "gmt");
	if (!**at || **at == ']')
		return true;
	sign = take(at, "-") ? -1 : take(at, "+");
	digits = take_digits(at, 2, &hours);
	if (!sign || digits < (named ? 1 : 2))
		return false;
	if ((take(at, ":") || isdigit((unsigned char)**at)) && take_digits(at, 2, &minutes) != 2)
		return false;
	*offset_ms = sign * (hours * 60 + minutes) * 60000.0;
	skip_spaces(at);
	/* The zone's name may follow: JavaScript's "(Central European Time)", or Go's "CET". */
	if (**at == '(' && (*at)[strlen(*at) - 1] == ')')
		*at += strlen(*at);
	else if (!take(at, "utc"))
		*at += strspn(*at, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
	return hours < 24 && minutes < 60;
}

/* The form of ctime() and date(1), after its weekday: "Mar  1 12:00:00 UTC 2024". */
static bool parse_year_last(const char *text, double *unix_ms)
{
	struct date date;
	double clock_ms;
	int days;

	if (!take_month_name(&text, &date.month))
		return false;
	skip_spaces(&text);
	if (!take_digits(&text, 2, &date.day) || !take(&text, " ") || !take_clock(&text, &clock_ms))
		return false;
	if (take(&text, "utc") || take(&text, "gmt"))
		skip_spaces(&text);
	if (take_digits(&text, 4, &date.year) != 4 || *text || !days_since_1970(date, &days))
		return false;
	*unix_ms = days * MS_PER_DAY + clock_ms;
	return true;
}

bool timestamp_parse(const char *text, enum date_order order, double *unix_ms)
{
	double clock_ms = 0, offset_ms = 0;
	struct date date;
	/* An access log has [31/Jan/2024:12:00:00 +0100]. */
	bool bracket = take(&text, "[");
	int days;

	if (isalpha((unsigned char)*text)) {
		skip_weekday(&text);
		if (parse_year_last(text, unix_ms))
			return true;
	}
	if (!take_date(&text, order, &date) || !days_since_1970(date, &days))
		return false;
	if (*text) {
		if (!take(&text, "t") && !take(&text, " ") && !take(&text, ", ") &&
		    !(bracket && take(&text, ":")))
			return false;
		skip_spaces(&text);
		if (!take_clock(&text, &clock_ms) || !take_zone(&text, &offset_ms) ||
		    strcmp(text, bracket && *text ? "]" : "") != 0)
			return false;
	}
	*unix_ms = days * MS_PER_DAY + clock_ms - offset_ms;
	return true;
}

double epoch_unit_ms(double number)
{
	/* Accept 1979 to 2286. The gaps between the ranges exclude dates such as 202401021200. */
	static const struct {
		double per_second, unit_ms;
	} units[] = {{1, 1e3}, {1e3, 1}, {1e6, 1e-3}, {1e9, 1e-6}};

	for (int i = 0; i < 4; i++)
		if (number >= 3e8 * units[i].per_second && number < 1e10 * units[i].per_second)
			return units[i].unit_ms;
	return 0;
}
