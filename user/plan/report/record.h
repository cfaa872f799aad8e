/* Writes results to standard output as JSON lines or CSV rows, from one description. */
#ifndef LATCAST_PLAN_REPORT_RECORD_H
#define LATCAST_PLAN_REPORT_RECORD_H

#include <stdbool.h>

/*
 * Set `csv`, zero the rest, and for each record do
 *
 *	do { record_number(...); ... } while (record_again(&writer));
 *
 * The first CSV record is described twice: once for the header.
 */
struct record_writer {
	bool csv;
	bool header_written;
	bool has_field; /* at the present depth */
	int depth;
	const char *group;
};

/*
 * A NULL text and a number that is not finite are null in JSON and empty in CSV. A text is one of
 * our own words, never the file's: CSV gets it unquoted.
 */
void record_text(struct record_writer *writer, const char *name, const char *text);
void record_number(struct record_writer *writer, const char *name, double number);
/* A number that is already written out. */
void record_digits(struct record_writer *writer, const char *name, const char *digits);
void record_time(struct record_writer *writer, const char *name, double unix_ms);

/*
 * An object, whose fields in CSV are named NAME_FIELD. One that is not `present` is null in JSON:
 * then this returns false, and the caller gives no fields and no record_close().
 */
bool record_open(struct record_writer *writer, const char *name, bool present);
void record_close(struct record_writer *writer);
/* JSON only: an array of objects, each opened with a NULL name. */
void record_open_list(struct record_writer *writer, const char *name);
void record_close_list(struct record_writer *writer);

/* Ends the line. True if that was the header. */
bool record_again(struct record_writer *writer);

#endif
