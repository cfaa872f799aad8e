/* Moved. */
#include "util/order.h"
