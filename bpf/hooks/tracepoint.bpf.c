/* The tracepoint backend for Linux 6.2 and later, whose cast costs no instruction. */
#include "hooks/tracepoints.h"
