/* Finds the columns whose values may tell several series apart. */
#ifndef LATCAST_PLAN_SERIES_LABEL_COLUMNS_H
#define LATCAST_PLAN_SERIES_LABEL_COLUMNS_H

#include "plan/series/layout.h"

/* The most columns with the role LABEL_NUMBER. */
#define MAX_NUMBER_LABELS 6

/* Sets the layout's label columns and their roles, once its other columns are chosen. */
void label_columns_find(struct sample *sample, const struct layout_probe *probe,
                        struct layout *layout);

#endif
