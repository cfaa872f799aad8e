/* The files of the protocols in protocols/registry.h. */
#ifndef LATCAST_PROTOCOLS_DECODERS_H
#define LATCAST_PROTOCOLS_DECODERS_H

#include "protocols/http/http.h"
#include "protocols/http2/http2.h"
#include "protocols/mysql/mysql.h"
#include "protocols/postgres/postgres.h"
#include "protocols/proxy/proxy.h"
#include "protocols/redis/redis.h"
#include "protocols/tls/tls.h"
#include "protocols/websocket/websocket.h"

#endif
