/* Rows on standard output. A reader that falls far behind loses rows, and is told how many. */
#ifndef LATCAST_OUTPUT_STREAM_H
#define LATCAST_OUTPUT_STREAM_H

#include "output/outputs.h"
#include "output/rows.h"

struct stream;

/* Writes the header. `controls` must outlive the stream. */
struct stream *stream_open(struct event_base *loop, const struct row_layout *layout,
                           const struct output_controls *controls);
void stream_publish(struct stream *stream, const struct snapshot *snapshot);
/* False unless every row was written. */
bool stream_close(struct stream *stream);

#endif
