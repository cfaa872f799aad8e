/* The state of a TLS connection, as far as the five-byte headers of its records show it. */
#ifndef LATCAST_PROTOCOLS_TLS_TLS_STATE_H
#define LATCAST_PROTOCOLS_TLS_TLS_STATE_H

#include "protocols/engine/turns.h"

enum lc_tls_phase {
	LC_TLS_HELLO,          /* until the client's Finished */
	LC_TLS_FIRST_EXCHANGE, /* of TLS 1.3, while tickets may come */
	LC_TLS_12,
	LC_TLS_13,
	LC_TLS_ABANDONED, /* the client left during the handshake */
};

struct lc_tls_records {
	__u32 header; /* its bytes so far, the latest in the low bits */
	__u16 left;   /* of the record's body */
	__u8 have;    /* bytes of the header */
	bool changed_cipher;
};

struct lc_tls {
	struct lc_turns turns;
	struct lc_tls_records records[2]; /* by enum lc_direction */
	__u64 mark_ns;       /* when the server read Finished, or sent what may be a ticket */
	__u32 fingerprint;   /* a hash of the hellos' lengths */
	__u16 first_length;  /* of the client's first encrypted record */
	__u16 ticket_length; /* of the first possible ticket */
	__u16 padded_length; /* of the client's Finished, if that fills blocks */
	__u8 phase;          /* enum lc_tls_phase */
	__u8 asks;           /* the turn's flags, if the client's present record is a part of it */
	__u8 alert_length;   /* of the client's, padded; 0 if unknown */
	__u8 client_records; /* encrypted ones, counted to 3 */
	__u8 server_records; /* after the handshake, counted to LC_TLS_EARLY_RECORDS */
	__u8 tickets;        /* records that may be tickets */
	__u8 after_finished; /* 1 + records since the server's Finished; or 0 */
	__u8 until_suite;    /* 1 more than the bytes before the next field of the ServerHello */
	__u16 in_hello : 1;  /* the client's present record is its hello */
	__u16 offers_h2 : 1;
	__u16 server_hello : 1;
	__u16 past_session_id : 1;
	__u16 sha384 : 1;
	__u16 finished_read : 1;
	__u16 may_be_reply : 1; /* the last of `tickets` may be the reply instead */
	__u16 surely_ticket : 1;
	__u16 late_ticket : 1;
	__u16 only_last_late : 1;
	__u16 answered : 1;
	__u16 answered_promptly : 1;
	__u16 client_left : 1; /* its last record was an alert */
	__u16 turn_may_be_alert : 1;
	__u16 doubtful_reply : 1; /* it may be an alert; it came at turns.spoke_ns */
	__u16 asks_briefly : 1;   /* its first request was as short as a QUIT */
};

#endif
