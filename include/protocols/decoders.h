/* The files of the protocols in protocols/table.h. */
#ifndef LATCAST_PROTOCOLS_DECODERS_H
#define LATCAST_PROTOCOLS_DECODERS_H

#include "protocols/http.h"
#include "protocols/http2.h"
#include "protocols/mysql.h"
#include "protocols/postgres.h"
#include "protocols/proxy.h"
#include "protocols/redis.h"
#include "protocols/tls.h"
#include "protocols/websocket.h"

#endif
