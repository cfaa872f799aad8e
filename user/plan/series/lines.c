#include "plan/series/lines.h"

#include <errno.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "util/units.h"

#define CHUNK_BYTES     65536
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define MAX_GIB         4

struct lines {
	gzFile file;
	const char *name;
	size_t number;
	uint64_t bytes_read;
	int unit_bytes; /* 1, or 2 for UTF-16, or 4 for UTF-32; 0 before the first read */
	bool big_endian;
	uint32_t high_surrogate;
	bool after_cr, at_end;
	size_t start, end; /* the unread part of `text` */
	unsigned char chunk[CHUNK_BYTES];
	/*
	 * Room for an unfinished line and one chunk, which grows by at most half when decoded to
	 * UTF-8.
	 */
	char text[MAX_LINE_BYTES + 2 * CHUNK_BYTES];
};

void log_at(const char *name, size_t line, const char *format, ...)
{
	char cause[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	if (line)
		log_message("%s:%zu: %s", name, line, cause);
	else
		log_message("%s: %s", name, cause);
}

struct lines *lines_open(int fd, const char *name)
{
	struct lines *lines = calloc(1, sizeof(*lines));

	if (lines)
		lines->file = gzdopen(fd, "rb");
	if (!lines || !lines->file) {
		log_at(name, 0, "out of memory");
		free(lines);
		close(fd);
		return NULL;
	}
	lines->name = name;
	return lines;
}

void lines_close(struct lines *lines)
{
	gzclose(lines->file);
	free(lines);
}

static bool detect_encoding(struct lines *lines, size_t size)
{
	static const struct {
		const char *magic, *what;
	} foreign[] = {
		{"PK\3\4", "a zip archive or a spreadsheet; unpack it or save it as CSV"},
		{"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"},
		{"\3757zXZ", "compressed with xz; pipe it through xzcat"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through zstdcat"},
		{"BZh9", "compressed with bzip2; pipe it through bzcat"},
	};
	const unsigned char *head = lines->chunk;

	for (size_t i = 0; i < ARRAY_SIZE(foreign); i++)
		if (size > 4 && !memcmp(head, foreign[i].magic, strlen(foreign[i].magic)))
			return FAIL_AT(lines->name, 0, "this is %s", foreign[i].what);

	/*
	 * Without a byte-order mark, UTF-16 is recognised by the zero byte in each ASCII character.
	 */
	lines->unit_bytes = 1;
	if (size >= 4 && (!memcmp(head, "\xff\xfe\0\0", 4) || !memcmp(head, "\0\0\xfe\xff", 4)))
		lines->unit_bytes = 4;
	else if ((size >= 2 && (!memcmp(head, "\xff\xfe", 2) || !memcmp(head, "\xfe\xff", 2))) ||
	         (size >= 4 && !head[0] == !head[2] && !head[1] == !head[3] &&
	          !head[0] != !head[1]))
		lines->unit_bytes = 2;
	lines->big_endian = !head[0] || head[0] == 0xfe;
	return true;
}

static void append_utf8(struct lines *lines, uint32_t code)
{
	static const unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
	int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

	lines->text[lines->end++] = (char)(lead[more] | code >> 6 * more);
	while (more--)
		lines->text[lines->end++] = (char)(0x80 | (code >> 6 * more & 0x3f));
}

static bool decode_wide(struct lines *lines, size_t size)
{
	size_t unit = (size_t)lines->unit_bytes;
	bool valid = size % unit == 0;

	for (size_t at = 0; valid && at < size; at += unit) {
		uint32_t code = 0;

		for (size_t i = 0; i < unit; i++)
			code = code << 8 |
			       lines->chunk[at + (lines->big_endian ? i : unit - 1 - i)];
		valid = code <= 0x10ffff && (code >> 10 == 0x37) == !!lines->high_surrogate;
		if (code >> 10 == 0x36) {
			lines->high_surrogate = code;
			continue;
		}
		if (lines->high_surrogate)
			code = 0x10000 + ((lines->high_surrogate & 0x3ff) << 10 | (code & 0x3ff));
		lines->high_surrogate = 0;
		append_utf8(lines, code);
	}
	return valid || FAIL_AT(lines->name, 0, "the UTF-%zu text is damaged or cut off", 8 * unit);
}

static bool refill(struct lines *lines)
{
	/* zlib returns a whole chunk until the end, so no code unit straddles two. */
	int size = gzread(lines->file, lines->chunk, CHUNK_BYTES);
	int error;

	gzerror(lines->file, &error);
	if (error == Z_ERRNO)
		return FAIL_AT(lines->name, 0, "cannot read: %s", strerror(errno));
	if (error != Z_OK || size < 0)
		return FAIL_AT(lines->name, 0, "the gzip data is damaged or cut off");
	lines->bytes_read += (size_t)size;
	if (lines->bytes_read > (uint64_t)MAX_GIB << 30)
		return FAIL_AT(lines->name, 0, "longer than the limit of %d GiB", MAX_GIB);
	if (!lines->unit_bytes && !detect_encoding(lines, (size_t)size))
		return false;

	lines->at_end = size < CHUNK_BYTES;
	lines->end -= lines->start;
	memmove(lines->text, lines->text + lines->start, lines->end);
	lines->start = 0;
	if (lines->unit_bytes > 1) {
		if (!decode_wide(lines, (size_t)size))
			return false;
	} else {
		memcpy(lines->text + lines->end, lines->chunk, (size_t)size);
		lines->end += (size_t)size;
	}
	lines->text[lines->end] = '\0';
	return true;
}

/* Makes the whole next line available, and gives its length. */
static bool find_line_end(struct lines *lines, size_t *length)
{
	for (;;) {
		if (lines->after_cr && lines->start < lines->end) {
			lines->start += lines->text[lines->start] == '\n';
			lines->after_cr = false;
		}
		*length = strcspn(lines->text + lines->start, "\r\n");
		if (*length > MAX_LINE_BYTES)
			return FAIL_AT(lines->name, lines->number + 1,
			               "the line is longer than the limit of %d bytes",
			               MAX_LINE_BYTES);
		if (lines->start + *length < lines->end)
			return lines->text[lines->start + *length] ||
			       FAIL_AT(lines->name, lines->number + 1,
			               "a NUL byte: the file is damaged or not text");
		if (lines->at_end)
			return true;
		if (!refill(lines))
			return false;
	}
}

int lines_next(struct lines *lines, struct line *line)
{
	size_t length;

	if (!find_line_end(lines, &length))
		return -1;
	if (lines->start == lines->end)
		return 0;
	if (++lines->number > MAX_LINES) {
		log_at(lines->name, 0, "more than the limit of %d lines", MAX_LINES);
		return -1;
	}
	line->text = lines->text + lines->start;
	line->number = lines->number;
	line->unterminated = !line->text[length];
	lines->after_cr = line->text[length] == '\r';
	lines->start += length + !line->unterminated;
	line->text[length] = '\0';
	/* Skip a byte-order mark on any line, since concatenated files each have one. */
	while (!strncmp(line->text, BYTE_ORDER_MARK, 3))
		line->text += 3;
	return 1;
}

const char *lines_peek(struct lines *lines)
{
	if (!refill(lines))
		return NULL;
	if (!strncmp(lines->text, BYTE_ORDER_MARK, 3))
		lines->start = 3;
	return lines->text + lines->start;
}

int lines_next_block(struct lines *lines, const char **block, size_t *length)
{
	if (lines->start == lines->end && !lines->at_end && !refill(lines))
		return -1;
	*block = lines->text + lines->start;
	*length = lines->end - lines->start;
	lines->start = lines->end;
	return *length > 0;
}
