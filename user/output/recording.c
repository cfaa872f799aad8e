#include "output/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/parts.h"
#include "util/log.h"

#define MAX_LINE_BYTES 8192
/* Every recording's header starts with the fields up to this one. */
#define LAST_FIRST_COLUMN ",netns"

struct recording {
	char *path;
	char *header;
	struct row_layout wanted; /* that of a new file */
	struct row_layout layout; /* that of this one */
	int fd;
	bool torn;            /* a failed write may have left part of a row */
	uint64_t missed_rows; /* since the last message about them */
	bool incomplete;
};

/* Cuts off what follows the last newline. Returns the bytes cut, or a negative errno. */
static ssize_t cut_torn_line(int fd)
{
	off_t size = lseek(fd, 0, SEEK_END), end = size;
	char block[MAX_LINE_BYTES];

	if (size < 0)
		return -errno;
	/* After a power cut the tail can be many blocks of zeros. */
	while (end > 0) {
		off_t start = end > (off_t)sizeof(block) ? end - (off_t)sizeof(block) : 0;
		ssize_t length = pread(fd, block, (size_t)(end - start), start);
		const char *newline;

		if (length < 0)
			return -errno;
		newline = memrchr(block, '\n', (size_t)length);
		end = newline ? start + (newline - block) + 1 : start;
		if (newline)
			break;
	}
	return end < size && ftruncate(fd, end) ? -errno : size - end;
}

/*
 * Takes the columns of an existing file, so that its rows stay alike: an earlier release wrote
 * fewer than we have, and a later one more. False if `names` is not such a header.
 */
static bool adopt_columns(struct row_layout *layout, const char *names)
{
	bool has_part[PART_TYPES] = {false};

	for (layout->column_count = 0; *names == ','; layout->column_count++) {
		size_t length = strspn(++names, "abcdefghijklmnopqrstuvwxyz0123456789_");
		size_t field = field_of_column(names, length);

		if (!length || layout->column_count == MAX_COLUMNS)
			return false;
		layout->columns[layout->column_count] = (uint8_t)field;
		for (enum part_type type = 0; type < PART_TYPES && field < field_count; type++)
			has_part[type] |= strcmp(fields[field].column, part_type_name(type)) == 0;
		names += length;
	}
	/* Without its name, a row of --by would be taken for the service's. */
	for (enum part_type type = 0; type < PART_TYPES; type++)
		layout->by[type] &= has_part[type];
	return *names == '\n';
}

static bool is_our_version(const char *start, const char *header, struct row_layout *layout)
{
	size_t first_bytes = strstr(header, LAST_FIRST_COLUMN) + strlen(LAST_FIRST_COLUMN) - header;
	const char *row;

	if (strncmp(start, header, first_bytes) != 0 ||
	    !adopt_columns(layout, start + strlen(RECORDING_COLUMN)))
		return false;
	row = strchr(start, '\n') + 1;
	return !strchr(row, '\n') ||
	       strncmp(row, RECORDING_VERSION ",", strlen(RECORDING_VERSION ",")) == 0;
}

/* Why rows must not be appended to this file, or NULL. A truncated header is accepted. */
static const char *objection_to(int fd, const char *header, struct row_layout *layout)
{
	char start[MAX_LINE_BYTES] = "";
	struct stat status;
	ssize_t length;

	if (fstat(fd, &status))
		return strerror(errno);
	if (!S_ISREG(status.st_mode))
		return "it is not a regular file; for a pipe, use --format csv";
	if (flock(fd, LOCK_EX | LOCK_NB))
		return errno == EWOULDBLOCK
		               ? "another process is recording to it; give each its own file"
		               : strerror(errno);
	length = pread(fd, start, sizeof(start) - 1, 0);
	if (length < 0)
		return strerror(errno);
	if ((size_t)length < strlen(header) && memcmp(start, header, (size_t)length) == 0)
		return NULL;
	if (is_our_version(start, header, layout))
		return NULL;
	/* A spreadsheet puts a byte-order mark or a quote before it, or saves it as UTF-16. */
	if (memmem(start, strlen(RECORDING_COLUMN) + 4, RECORDING_COLUMN,
	           strlen(RECORDING_COLUMN)) ||
	    memcmp(start, "\xff\xfel\0a\0t\0c\0", 10) == 0)
		return "it is a recording of another version, or was edited or saved again by "
		       "another "
		       "program; name a new file";
	return "it exists and is not a latcast recording; name a new file";
}

/* Returns 0 or a negative errno. */
static int write_text(int fd, const char *text)
{
	for (size_t left = strlen(text); left;) {
		ssize_t written = write(fd, text, left);

		if (written < 0 && errno == EINTR)
			continue;
		if (written <= 0)
			return written ? -errno : -EIO;
		text += written;
		left -= (size_t)written;
	}
	return 0;
}

/* Fails if the file was truncated after these rows were formatted for its old columns. */
static int write_header(const struct recording *recording)
{
	if (recording->layout.column_count != recording->wanted.column_count)
		return -EAGAIN;
	return write_text(recording->fd, recording->header);
}

static const char *prepare_file(struct recording *recording, int fd)
{
	struct row_layout layout = recording->wanted;
	const char *objection = objection_to(fd, recording->header, &layout);
	ssize_t cut_bytes;

	if (objection)
		return objection;
	cut_bytes = cut_torn_line(fd);
	if (cut_bytes < 0)
		return strerror((int)-cut_bytes);
	if (cut_bytes)
		log_message("removed an unfinished last row from %s", recording->path);
	if (layout.column_count < recording->wanted.column_count)
		log_message(
			"%s keeps the columns that it was begun with; a new file would also get "
			"the newer fields%s",
			recording->path,
			memcmp(layout.by, recording->wanted.by, sizeof(layout.by)) != 0
				? " and the rows of --by"
				: "");
	recording->layout = layout;
	return NULL;
}

/* O_NONBLOCK keeps a FIFO or a device from hanging the open that finds out what it is. */
static int open_file(struct recording *recording)
{
	int fd = open(recording->path,
	              O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0644);
	const char *objection = fd < 0 ? strerror(errno) : prepare_file(recording, fd);

	if (!objection)
		return fd;
	log_message("cannot record to %s: %s", recording->path, objection);
	if (fd >= 0)
		close(fd);
	return -1;
}

static int append_text(struct recording *recording, const char *text)
{
	int error = recording->torn ? (int)cut_torn_line(recording->fd) : 0;
	off_t size;

	if (error < 0)
		return error;
	size = lseek(recording->fd, 0, SEEK_END);
	if (size < 0)
		return -errno;
	error = size ? 0 : write_header(recording);
	if (!error)
		error = write_text(recording->fd, text);
	/* All of an interval or none, so that the count of missed rows is exact. */
	recording->torn = error && ftruncate(recording->fd, size);
	return error;
}

static void report_missed(struct recording *recording)
{
	if (recording->missed_rows)
		log_message("%" PRIu64 " rows are missing from %s", recording->missed_rows,
		            recording->path);
	recording->missed_rows = 0;
}

static void release(struct recording *recording)
{
	free(recording->header);
	free(recording->path);
	free(recording);
}

struct recording *recording_open(const char *path, const struct row_layout *layout)
{
	struct recording *recording = calloc(1, sizeof(*recording));

	if (!recording) {
		log_message("out of memory");
		return NULL;
	}
	/* A limit on file size then fails the write, as a full disk does. */
	signal(SIGXFSZ, SIG_IGN);
	recording->path = strdup(path);
	recording->wanted = *layout;
	recording->header = rows_header(layout);
	recording->fd = -1;
	if (recording->path && recording->header)
		recording->fd = open_file(recording);
	else
		log_message("out of memory");
	if (recording->fd >= 0)
		return recording;
	release(recording);
	return NULL;
}

void recording_append(struct recording *recording, const struct snapshot *snapshot)
{
	char *text;
	int error;

	if (!snapshot->row_count)
		return;
	/* Checked each time: logrotate's copytruncate empties the file without a signal. */
	if (lseek(recording->fd, 0, SEEK_END) == 0)
		recording->layout = recording->wanted;
	text = rows_text(&recording->layout, snapshot);
	error = text ? append_text(recording, text) : -ENOMEM;
	free(text);
	if (!error) {
		report_missed(recording);
		return;
	}
	if (!recording->missed_rows)
		log_message(
			"cannot write to %s: %s; still watching, and trying again each interval",
			recording->path, strerror(-error));
	recording->missed_rows += rows_count(&recording->layout, snapshot);
	recording->incomplete = true;
}

void recording_reopen(struct recording *recording)
{
	struct stat held, named;
	int fd;

	/* Not rotated: a second open would run into our own lock. */
	if (fstat(recording->fd, &held) == 0 && stat(recording->path, &named) == 0 &&
	    held.st_dev == named.st_dev && held.st_ino == named.st_ino)
		return;
	fd = open_file(recording);
	if (fd < 0) {
		log_message("still recording to the file that was %s", recording->path);
		return;
	}
	close(recording->fd);
	recording->fd = fd;
}

bool recording_close(struct recording *recording)
{
	bool complete;

	if (!recording)
		return true;
	report_missed(recording);
	complete = !recording->incomplete;
	if (close(recording->fd)) {
		log_message("cannot write to %s: %s", recording->path, strerror(errno));
		complete = false;
	}
	release(recording);
	return complete;
}
