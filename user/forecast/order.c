#include "forecast/order.h"
