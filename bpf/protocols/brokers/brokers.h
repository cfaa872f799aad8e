/*
 * Protocols that are recognised but not decoded, because their turns would mislead: a publisher
 * expects no reply, and a delivery is no reply to the acknowledgement before it.
 *
 * AMQP 0-9-1: https://www.rabbitmq.com/resources/specs/amqp0-9-1.pdf, section 4.2
 * MQTT:       https://docs.oasis-open.org/mqtt/mqtt/v5.0/mqtt-v5.0.html, sections 2 and 3
 * NATS:       https://docs.nats.io/reference/reference-protocols/nats-protocol
 * MongoDB:    https://www.mongodb.com/docs/manual/reference/mongodb-wire-protocol/
 */
#ifndef LATCAST_PROTOCOLS_BROKERS_BROKERS_H
#define LATCAST_PROTOCOLS_BROKERS_BROKERS_H

#include "protocols/engine/turns.h"
#include "protocols/engine/word_scan.h"

#define LC_AMQP_METHOD      1
#define LC_AMQP_CLASS_BASIC 60 /* publish, acknowledge and the like */
#define LC_AMQP_WRAPPING    8  /* a frame's header and its end byte */

#define LC_MQTT_CONNECT 0x10
#define LC_MQTT_PUBLISH 0x30 /* the low four bits are flags */
#define LC_MQTT_PUBACK  0x40
#define LC_MQTT_PINGREQ 0xc0
#define LC_MQTT_MORE    0x80 /* the length has another byte */

#define LC_MONGODB_OP_MSG          2013
#define LC_MONGODB_EXHAUST_ALLOWED (1U << 16)

/* The protocol header of any version, a heartbeat, or a method that handles a message. */
LC_INLINE bool lc_is_amqp(struct lc_input *in)
{
	__u64 first = lc_peek_word(in, 0);

	if ((__u32)first == LC_WORD("AMQP"))
		return lc_remaining(in) >= 8 && lc_peek(in, 4) <= 3;
	if (first == LC_WORD("\x08\0\0\0\0\0\0\xce"))
		return true;
	return lc_peek(in, 0) == LC_AMQP_METHOD && !lc_peek(in, 3) && !lc_peek(in, 4) &&
	       !lc_peek(in, 7) && lc_peek(in, 8) == LC_AMQP_CLASS_BASIC && !lc_peek(in, 9) &&
	       (__u32)(lc_peek(in, 5) << 8 | lc_peek(in, 6)) + LC_AMQP_WRAPPING <= lc_remaining(in);
}

/* CONNECT; or, on a connection older than latcast, a packet that fills its segment exactly. */
LC_INLINE bool lc_is_mqtt(struct lc_input *in)
{
	__u32 type = lc_peek(in, 0), length = lc_peek(in, 1), header = 2, topic_length;
	__u64 body = lc_peek_word(in, 2);

	if (length & LC_MQTT_MORE) {
		length = (length & ~LC_MQTT_MORE) | lc_peek(in, 2) << 7;
		body = lc_peek_word(in, 3);
		header = 3;
	}
	if (type == LC_MQTT_CONNECT)
		return body << 16 == LC_WORD("\0\0\0\4MQTT") || body == LC_WORD("\0\6MQIsdp");
	if (in->at_start || !lc_starts_segment(in) || header + length != lc_remaining(in))
		return false;
	if ((type & 0xf0) != LC_MQTT_PUBLISH)
		return (type == LC_MQTT_PUBACK && length == 2) ||
		       (type == LC_MQTT_PINGREQ && !length);
	topic_length = (__u8)(body >> 8);
	return !(__u8)body && topic_length && topic_length + 2 <= length &&
	       (__u8)(body >> 16) > ' ' && (__u8)(body >> 16) <= '~';
}

/* A driver's monitoring connection, whose `hello` the server holds until its state changes. */
LC_INLINE bool lc_is_mongodb_monitor(struct lc_input *in)
{
	return (__u32)lc_peek_word(in, 0) == lc_remaining(in) &&
	       lc_peek_word(in, 12) ==
	               ((__u64)LC_MONGODB_EXHAUST_ALLOWED << 32 | LC_MONGODB_OP_MSG);
}

/* Looks at the bytes at the cursor, which no decoder has recognised. */
LC_FUNCTION int lc_look_for_broker(struct lc_conversation *c, struct lc_input *in)
{
	if (!c || !in || !lc_available(in))
		return 0;
	if (in->direction == LC_FROM_SERVER ? lc_peek_word(in, 0) == LC_WORD("INFO {\"s") /* NATS */
	                                    : lc_is_amqp(in) || lc_is_mqtt(in)) {
		c->traits |= LC_BROKER;
		lc_out_pushes(c, in, LC_EVIDENCE_BROKER);
	} else if (in->direction == LC_FROM_SERVER || !lc_is_mongodb_monitor(in)) {
		return 0;
	}
	c->traits |= LC_TURNS_IN_DOUBT;
	if (lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_VOID);
	return 0;
}

#endif
