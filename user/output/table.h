/* Rows for people: as many columns as the width holds, and 80 cells hold the main ones. */
#ifndef LATCAST_OUTPUT_TABLE_H
#define LATCAST_OUTPUT_TABLE_H

#include <stdio.h>

#include "output/fields.h"

#define MIN_TABLE_WIDTH 80

void table_write_header(FILE *out, int width);
void table_write_row(FILE *out, int width, const struct snapshot *snapshot,
                     const struct subject *subject);

#endif
