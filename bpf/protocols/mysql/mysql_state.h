/*
 * The state of a MySQL or MariaDB connection. Nothing in it depends on the capabilities that the
 * log-in agrees, so a connection that is older than latcast is read in the same way.
 */
#ifndef LATCAST_PROTOCOLS_MYSQL_MYSQL_STATE_H
#define LATCAST_PROTOCOLS_MYSQL_MYSQL_STATE_H

#include "protocols/sql/prepared.h"
#include "protocols/sql/sql.h"

#define LC_MYSQL_HEADER      4
#define LC_MYSQL_FULL_PACKET 0xffffff /* a packet of this length continues in the next */
#define LC_MYSQL_TLS_REQUEST 32       /* the length of an SSLRequest */

enum lc_mysql_capability {
	LC_MYSQL_ZLIB = 1 << 5,
	LC_MYSQL_PROTOCOL_41 = 1 << 9,
	LC_MYSQL_TLS = 1 << 11,
	LC_MYSQL_ZSTD = 1 << 26,
};

/* A request's tag is its command, perhaps with LC_DB_UNNAMED. A log-in is like a change of user. */
enum lc_mysql_command {
	LC_MYSQL_QUIT = 0x01,
	LC_MYSQL_INIT_DB = 0x02,
	LC_MYSQL_QUERY = 0x03,
	LC_MYSQL_FIELD_LIST = 0x04,
	LC_MYSQL_STATISTICS = 0x09,
	LC_MYSQL_PING = 0x0e,
	LC_MYSQL_LOGIN = 0x11,
	LC_MYSQL_BINLOG_DUMP = 0x12,
	LC_MYSQL_PREPARE = 0x16,
	LC_MYSQL_EXECUTE = 0x17,
	LC_MYSQL_LONG_DATA = 0x18,
	LC_MYSQL_CLOSE = 0x19,
	LC_MYSQL_RESET_STATEMENT = 0x1a,
	LC_MYSQL_FETCH = 0x1c,
	LC_MYSQL_BINLOG_DUMP_GTID = 0x1e,
	LC_MYSQL_RESET_CONNECTION = 0x1f,
	LC_MYSQL_LAST_COMMAND = 0x21,
	LC_MYSQL_REPLICA_ACK = 0xef,
	LC_MYSQL_BULK_EXECUTE = 0xfa,
};

enum lc_mysql_client_phase {
	LC_MYSQL_CLIENT_HEADER,
	LC_MYSQL_CLIENT_COMMAND,
	LC_MYSQL_CLIENT_CAPABILITIES,
	LC_MYSQL_CLIENT_ATTRIBUTES,
	LC_MYSQL_CLIENT_SQL,
	LC_MYSQL_CLIENT_STATEMENT_ID,
	LC_MYSQL_CLIENT_STARTS_TLS,
};

enum lc_mysql_server_phase {
	LC_MYSQL_SERVER_HEADER,
	LC_MYSQL_SERVER_TYPE,
	LC_MYSQL_SERVER_ERROR,
	LC_MYSQL_SERVER_ROW_COUNT,
	LC_MYSQL_SERVER_INSERT_ID,
	LC_MYSQL_SERVER_STATUS,
	LC_MYSQL_SERVER_INFO,
	LC_MYSQL_SERVER_EOF,
	LC_MYSQL_SERVER_STATEMENT,
	LC_MYSQL_SERVER_REST,
};

/* Where in a reply the next packet stands. */
enum lc_mysql_part {
	LC_MYSQL_AT_REPLY,
	LC_MYSQL_AT_RESULT, /* at the start of a further result */
	LC_MYSQL_IN_COLUMNS,
	LC_MYSQL_IN_ROWS,
	LC_MYSQL_IN_DEFINITIONS, /* of a statement's parameters and columns */
};

/* What the reply to an unnamed execution shows of its statement. */
enum lc_mysql_verb {
	LC_MYSQL_VERB_UNNEEDED,
	LC_MYSQL_VERB_UNKNOWN, /* a DELETE's OK is like that of an INSERT which generates no id */
	LC_MYSQL_VERB_SELECT,  /* it has rows */
	LC_MYSQL_VERB_INSERT,
	LC_MYSQL_VERB_UPDATE,
};

struct lc_mysql {
	__u64 client_field, server_field; /* the fields that are being read */
	struct lc_sql sql;
	__u32 client_left, server_left;
	__u32 definitions;
	__u32 epoch; /* offsets statement ids anew after lost bytes, which may have reused one */
	__u8 client_held, server_held;
	__u8 client_phase; /* enum lc_mysql_client_phase */
	__u8 server_phase; /* enum lc_mysql_server_phase */
	__u8 part;         /* enum lc_mysql_part */
	__u8 verb;         /* enum lc_mysql_verb */
	__u8 command;
	bool unnamed;  /* the command executes a statement whose kind is not known */
	__u8 sequence; /* of the server's last packet */
	__u8 events;   /* enum lc_reply, for the end of this packet */
	bool client_continues, server_continues;
	bool prompted, uploads, compresses, replicates, escapes;
};

/*
 * MariaDB's id for "the statement prepared last", which lets a client execute it without waiting
 * for its real id.
 */
#define LC_MYSQL_LAST_PREPARED LC_U32_MAX

LC_INLINE __u32 lc_mysql_statement_key(const struct lc_mysql *my, __u32 statement)
{
	return my->epoch + statement;
}

/* The key under which a statement's kind is stored until the reply brings its id. */
LC_INLINE __u32 lc_mysql_prepare_key(const struct lc_mysql *my, __u32 request_id)
{
	return lc_mysql_statement_key(my,
	                              LC_MYSQL_LAST_PREPARED - 1 - request_id % LC_RING_ENTRIES);
}

#endif
