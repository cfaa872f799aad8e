/*
 * The state of a PostgreSQL connection. Its messages form groups, each of which the server ends
 * with ReadyForQuery: the log-in, a Query, or everything up to a Sync. A request's tag holds its
 * group's number, so a Sync needs no entry among the open requests.
 */
#ifndef LATCAST_PROTOCOLS_POSTGRES_POSTGRES_STATE_H
#define LATCAST_PROTOCOLS_POSTGRES_POSTGRES_STATE_H

#include "protocols/sql/prepared.h"
#include "protocols/sql/sql.h"

#define LC_POSTGRES_HEADER          5
#define LC_POSTGRES_STARTUP_HEADER  8 /* a length and a code, but no type */
#define LC_POSTGRES_LONGEST         0x40000000U
#define LC_POSTGRES_LONGEST_STARTUP 10000
#define LC_POSTGRES_VERSION         3
#define LC_POSTGRES_CANCEL          80877102
#define LC_POSTGRES_SSL             80877103
#define LC_POSTGRES_GSS             80877104

/* A request's tag is its group's number, its role, and perhaps LC_DB_UNNAMED. */
#define LC_POSTGRES_GROUP 0x0fff
#define LC_POSTGRES_ROLE  0x7000

enum lc_postgres_role {
	/* These two end their group. A Sync after a Parse, Bind or Describe is like a Query. */
	LC_POSTGRES_QUERY = 0x0000,
	LC_POSTGRES_LOGIN = 0x1000,

	LC_POSTGRES_EXECUTE = 0x2000,
	/* A Flush after one of these messages. The reply is that message's acknowledgement. */
	LC_POSTGRES_PARSE = 0x3000,
	LC_POSTGRES_BIND = 0x4000,
	LC_POSTGRES_DESCRIBE = 0x5000,
};

enum lc_postgres_client_phase {
	LC_POSTGRES_CLIENT_HEADER,
	LC_POSTGRES_CLIENT_NAME,
	LC_POSTGRES_CLIENT_BOUND_NAME,
	LC_POSTGRES_CLIENT_SQL,
};

enum lc_postgres_server_phase {
	LC_POSTGRES_SERVER_HEADER,
	LC_POSTGRES_SERVER_AUTH_METHOD, /* of authentication */
	LC_POSTGRES_SERVER_COMMAND_TAG,
	LC_POSTGRES_SERVER_READY,
	LC_POSTGRES_SERVER_ENCRYPTION, /* the one-byte answer to an SSLRequest or GSSENCRequest */
};

struct lc_postgres {
	__u64 client_field, server_field; /* the header or field that is being read */
	__u64 first_row_at_ns; /* of an unnamed Execute, whose verb comes after its rows; or 0 */
	struct lc_sql sql;
	__u32 client_left, server_left;
	__u32 name;   /* a hash of the name that is being read */
	__u32 portal; /* a hash of the name of the portal that a Bind creates */
	__u32 epoch;  /* seeds those hashes anew after lost bytes, which may have reused a name */
	__u16 groups_sent, groups_answered;
	__u8 client_held, server_held;
	__u8 client_phase; /* enum lc_postgres_client_phase */
	__u8 server_phase; /* enum lc_postgres_server_phase */
	__u8 preparing;    /* the type of the last Parse, Bind or Describe that no request covers */
	bool in_sync;      /* the server's next byte is known to begin a message */
	bool rows_begun;
	bool prompted : 1, copy_sent : 1;
};

LC_INLINE __u32 lc_postgres_number(__u64 bytes)
{
	return __builtin_bswap32((__u32)bytes);
}

LC_INLINE enum lc_postgres_role lc_postgres_role_of(int tag)
{
	return (enum lc_postgres_role)(tag & LC_POSTGRES_ROLE);
}

LC_INLINE bool lc_postgres_is_one_of(__u8 type, const __u64 types)
{
	return type >> 6 == 1 && types >> (type & 63) & 1;
}

/* A set of up to eight letters, from a literal. */
#define LC_POSTGRES_TYPES(text)                                                                    \
	((LC_POSTGRES_NTH(text, 0) | LC_POSTGRES_NTH(text, 1) | LC_POSTGRES_NTH(text, 2) |         \
	  LC_POSTGRES_NTH(text, 3) | LC_POSTGRES_NTH(text, 4) | LC_POSTGRES_NTH(text, 5) |         \
	  LC_POSTGRES_NTH(text, 6) | LC_POSTGRES_NTH(text, 7)) &                                   \
	 ~1ULL)
#define LC_POSTGRES_NTH(text, i) (1ULL << ((text "\0\0\0\0\0\0\0\0")[i] & 63))

#endif
