#include "row/row.h"
