/* --record: a CSV file that grows by whole rows, across restarts, rotations and full disks. */
#ifndef LATCAST_OUTPUT_RECORDING_H
#define LATCAST_OUTPUT_RECORDING_H

#include "output/rows.h"

struct recording;

/* Refuses, and leaves whole, a file of another kind or one that another latcast records to. */
struct recording *recording_open(const char *path, const struct row_layout *layout);
/* Rows that cannot be written are counted and reported. A full disk must not end the watch. */
void recording_append(struct recording *recording, const struct snapshot *snapshot);
/* Moves to the file that now has the path, or stays with the old one if that is refused. */
void recording_reopen(struct recording *recording);
/* False unless every row was recorded. */
bool recording_close(struct recording *recording);

#endif
