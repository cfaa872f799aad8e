/* The words for why requests were lost. */
#ifndef LATCAST_KERNEL_LOSSES_H
#define LATCAST_KERNEL_LOSSES_H

#include "states.h"

/* A clause that can follow a count and a colon. */
const char *loss_reason(enum lc_loss loss);

#endif
