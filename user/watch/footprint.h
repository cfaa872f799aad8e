/* Keeps the loader's memory small. */
#ifndef LATCAST_WATCH_FOOTPRINT_H
#define LATCAST_WATCH_FOOTPRINT_H

/* Call before loading the programs, and after. */
void footprint_loosen(void);
void footprint_tighten(void);

#endif
