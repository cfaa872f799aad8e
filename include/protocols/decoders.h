/* The files of the protocols in protocols/table.h. */
#ifndef LATCAST_PROTOCOLS_DECODERS_H
#define LATCAST_PROTOCOLS_DECODERS_H

#include "protocols/tls.h"

#endif
