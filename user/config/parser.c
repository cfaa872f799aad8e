#include "config/parser.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/options/topic.h"
#include "util/array.h"

#define MAX_FILE_BYTES (1 << 20)
#define BLANKS         " \t"
#define UTF8_MARK      "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"

struct parser {
	struct entries *entries;
	const char *path;
	const char *next, *end;
	unsigned line;
	size_t section;
	bool awaits_key; /* the current line is neither empty nor a heading */
	bool failed;
};

/* Logs why the file is invalid, and evaluates to false. */
#define REFUSE(...) (log_message(__VA_ARGS__), false)

void entries_point_at(const char *path, unsigned line)
{
	char location[400];

	snprintf(location, sizeof(location), line ? "%.380s:%u" : "%.380s", path ? path : "", line);
	log_set_place(path ? location : NULL);
}

bool entries_add(struct entries *entries, struct entry entry)
{
	if (!ARRAY_MAKE_ROOM(entries->items, entries->count, entries->capacity))
		return REFUSE("out of memory");
	if (entry.text && !(entry.text = strdup(entry.text)))
		return REFUSE("out of memory");
	entries->items[entries->count++] = entry;
	return true;
}

void entries_free(struct entries *entries)
{
	for (size_t i = 0; i < entries->count; i++)
		free(entries->items[i].text);
	free(entries->items);
	free(entries->headings);
	*entries = (struct entries){0};
}

static char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	for (length = strlen(text); length && strchr(BLANKS, text[length - 1]); length--)
		text[length - 1] = '\0';
	return text;
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || !strchr("\"'", text[0]) || strchr(text + 1, text[0]) != text + length - 1)
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

/* Headings are parsed here: inih reports none until its first key, and merges two of one name. */
static bool take_heading(struct parser *parser, char *line)
{
	struct entries *entries = parser->entries;
	struct heading heading = {.line = parser->line};
	char *close = strchr(line, ']');
	const char *name;

	if (!close || close[1])
		return REFUSE("a section's name goes between [ and ], alone on its line");
	*close = '\0';
	name = trim(line + 1);
	if (strcasecmp(name, "latcast") == 0) {
		parser->section = GENERAL_SECTION;
		return true;
	}
	if (!name[0] || strlen(name) >= sizeof(heading.name))
		return REFUSE("a section's name has 1 to %zu bytes", sizeof(heading.name) - 1);
	for (size_t i = 0; i < entries->heading_count; i++)
		if (strcmp(entries->headings[i].name, name) == 0)
			return REFUSE("there is a section [%s] on line %u already", name,
			              entries->headings[i].line);
	if (entries->heading_count == MAX_SECTIONS)
		return REFUSE("a file can have at most %d sections", MAX_SECTIONS);
	if (!ARRAY_MAKE_ROOM(entries->headings, entries->heading_count, entries->heading_capacity))
		return REFUSE("out of memory");
	snprintf(heading.name, sizeof(heading.name), "%s", name);
	parser->section = entries->heading_count;
	entries->headings[entries->heading_count++] = heading;
	return true;
}

static bool starts_with(const struct parser *parser, const char *text)
{
	size_t length = strlen(text);

	return (size_t)(parser->end - parser->next) >= length &&
	       memcmp(parser->next, text, length) == 0;
}

/* Copies a line without its indent and comment. To inih, an indent would continue a value. */
static bool copy_line(struct parser *parser, char *line, size_t size)
{
	bool is_comment = false;
	size_t length = 0;

	if (starts_with(parser, UTF8_MARK))
		parser->next += strlen(UTF8_MARK);
	for (; parser->next < parser->end && *parser->next != '\n' && *parser->next != '\r';
	     parser->next++) {
		char byte = *parser->next;

		if (starts_with(parser, NO_BREAK_SPACE)) {
			parser->next++;
			byte = ' ';
		}
		if (!byte)
			return REFUSE("this is not plain text; if it is UTF-16, save it as UTF-8");
		is_comment |= (byte == '#' || byte == ';') &&
		              (!length || isblank((unsigned char)line[length - 1]));
		if (is_comment || (isblank((unsigned char)byte) && (!length || length == size - 1)))
			continue;
		if (iscntrl((unsigned char)byte) && byte != '\t')
			return REFUSE("the line holds a control character (0x%02x)", byte);
		if (length == size - 1)
			return REFUSE("a line can have at most %zu bytes; a list can go on under "
			              "the same key",
			              size - 1);
		line[length++] = byte;
	}
	line[length] = '\0';
	if (parser->next < parser->end)
		parser->next += starts_with(parser, "\r\n") ? 2 : 1;
	return true;
}

static char *next_line(char *line, int size, void *context)
{
	struct parser *parser = context;

	if (parser->awaits_key)
		parser->failed =
			!REFUSE("expected 'key = value' or '[section]'; a switch takes '= yes'");
	if (parser->failed || parser->next == parser->end)
		return NULL;
	entries_point_at(parser->path, ++parser->line);
	/* Newer versions of inih take a full buffer for a line that was cut. */
	parser->failed = !copy_line(parser, line, (size_t)size - 2);
	if (!parser->failed && trim(line)[0] == '[') {
		parser->failed = !take_heading(parser, line);
		line[0] = '\0';
	}
	parser->awaits_key = !parser->failed && line[0];
	return parser->failed ? NULL : line;
}

static bool take_switch(struct parser *parser, struct entry entry, const char *value)
{
	static const char *const words[] = {"no", "yes", "false", "true", "off",
	                                    "on", "0",   "1",     NULL};

	for (int i = 0; words[i]; i++)
		if (strcasecmp(value, words[i]) == 0)
			return i % 2 == 0 || entries_add(parser->entries, entry);
	return REFUSE("%s takes yes or no, not '%s'", entry.option->name, value);
}

/* A name or a pattern in quotes may have a comma of its own. */
static bool takes_list(const struct watch_option *option, bool is_quoted)
{
	return strstr(option->value, "CIDR") ||
	       (!is_quoted && (option->scope == SCOPE_TARGET || strstr(option->value, "GLOB") ||
	                       strstr(option->value, "PATTERN")));
}

static bool take_value(struct parser *parser, struct entry entry, char *value)
{
	char *rest = unquote(value);

	if (!entry.option->value)
		return take_switch(parser, entry, rest);
	if (!rest[0])
		return REFUSE("%s needs a value", entry.option->name);
	if (!takes_list(entry.option, rest != value) || !strchr(rest, ',')) {
		entry.text = rest;
		return entries_add(parser->entries, entry);
	}
	if (option_has_port_prefix(entry.option, rest))
		return REFUSE("a value with PORT= needs a line of its own");
	for (char *item; (item = strsep(&rest, ","));) {
		entry.text = unquote(trim(item));
		if (entry.text[0] && !entries_add(parser->entries, entry))
			return false;
	}
	return true;
}

static bool take_pair(struct parser *parser, const char *key, const char *value)
{
	struct entry entry = {.section = parser->section, .line = parser->line};
	char name[32], *copy;
	bool taken;

	snprintf(name, sizeof(name), "%s", key + strspn(key, "-"));
	for (char *c = name; *c; c++)
		*c = (char)(*c == '_' ? '-' : tolower((unsigned char)*c));
	entry.option = option_named(name);
	if (!entry.option || entry.option->scope == SCOPE_COMMAND)
		return REFUSE(
			"unknown key '%s'; the keys are the long options in 'latcast watch --help'",
			key);
	if (entry.option->scope == SCOPE_GENERAL && entry.section != GENERAL_SECTION)
		return REFUSE("%s is the same for all services, so it belongs under [latcast]",
		              name);
	copy = strdup(value ? value : "");
	taken = copy ? take_value(parser, entry, copy) : REFUSE("out of memory");
	free(copy);
	return taken;
}

/* NOLINTNEXTLINE(bugprone-easily-swappable-parameters): inih sets the order */
static int on_pair(void *context, const char *section __attribute__((unused)), const char *key,
                   const char *value)
{
	struct parser *parser = context;

	parser->awaits_key = false;
	parser->failed = !take_pair(parser, key, value);
	return !parser->failed;
}

bool entries_parse(struct entries *entries, const char *text, size_t length, const char *path)
{
	struct parser parser = {entries, path, text, text + length, .section = GENERAL_SECTION};

	if (ini_parse_stream(next_line, &parser, on_pair, &parser) != 0 && !parser.failed)
		parser.failed = !REFUSE("expected 'key = value' or '[section]'");
	entries_point_at(NULL, 0);
	return !parser.failed;
}

/* Returns the length, or -1 with errno. */
static ssize_t read_all(int fd, char *text, size_t size)
{
	size_t length = 0;
	ssize_t got = 0;

	while (length < size && (got = read(fd, text + length, size - length)) > 0)
		length += (size_t)got;
	return got < 0 ? -1 : (ssize_t)length;
}

/* UTF-16 that holds only ASCII, as Notepad may save it, loses its zeros. Returns the length. */
static size_t narrow(char *text, size_t length)
{
	bool is_big_endian = length >= 2 && memcmp(text, "\xfe\xff", 2) == 0;
	size_t low = is_big_endian ? 1 : 0;

	if (length < 2 || length % 2 || (!is_big_endian && memcmp(text, "\xff\xfe", 2) != 0))
		return length;
	for (size_t i = 2; i < length; i += 2)
		if (text[i + 1 - low] || !isascii(text[i + low]))
			return length;
	for (size_t i = 2; i < length; i += 2)
		text[i / 2 - 1] = text[i + low];
	return length / 2 - 1;
}

bool entries_read_file(struct entries *entries, const char *path, bool only_regular)
{
	char *text = malloc(MAX_FILE_BYTES + 1);
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (only_regular ? O_NONBLOCK : 0));
	bool parsed = false;
	struct stat about;
	ssize_t length;

	if (fd >= 0 && only_regular && fstat(fd, &about) == 0 && !S_ISREG(about.st_mode))
		log_message("cannot read %s again: it is not a regular file", path);
	else if (fd < 0 || !text || (length = read_all(fd, text, MAX_FILE_BYTES + 1)) < 0)
		log_message("cannot read %s: %s", path, strerror(errno));
	else if (length > MAX_FILE_BYTES)
		log_message("%s is larger than the limit of 1 MiB", path);
	else
		parsed = entries_parse(entries, text, narrow(text, (size_t)length), path);
	if (fd >= 0)
		close(fd);
	free(text);
	return parsed;
}
