/* The files of the protocols in protocols/registry.h. */
#ifndef LATCAST_PROTOCOLS_DECODERS_H
#define LATCAST_PROTOCOLS_DECODERS_H

#include "protocols/fastcgi/fastcgi.h"
#include "protocols/http/http.h"
#include "protocols/http2/http2.h"
#include "protocols/mysql/mysql.h"
#include "protocols/postgres/postgres.h"
#include "protocols/proxy/proxy.h"
#include "protocols/redis/redis.h"
#include "protocols/tls/tls.h"
#include "protocols/uwsgi/uwsgi.h"
#include "protocols/websocket/websocket.h"

/* The one way in which the engine tells a layer of anything but bytes. */
LC_INLINE void lc_tell_layer(struct lc_conversation *c, struct lc_input *in,
                             enum lc_layer_event event, __u32 count)
{
#define LC_TELL(name)                                                                              \
	if (unlikely(c->decoder == LC_DECODER_##name))                                             \
		lc_##name##_on_event(c, in, event, count);
	LC_LAYERS(LC_TELL)
}

#endif
