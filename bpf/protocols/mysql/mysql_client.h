/* MySQL and MariaDB, from the client: which packets open a request, and what its kind is. */
#ifndef LATCAST_PROTOCOLS_MYSQL_MYSQL_CLIENT_H
#define LATCAST_PROTOCOLS_MYSQL_MYSQL_CLIENT_H

#include "protocols/mysql/mysql_state.h"

LC_INLINE void lc_mysql_name_command(struct lc_input *in, __u8 command)
{
	if (command == LC_MYSQL_LOGIN)
		LC_KIND_SET(in, "(login)");
	else if (command == LC_MYSQL_PING)
		LC_KIND_SET(in, "(ping)");
	else if (command == LC_MYSQL_PREPARE)
		LC_KIND_SET(in, "(prepare)");
	else if (command == LC_MYSQL_INIT_DB)
		LC_KIND_SET(in, "USE");
	else if (command == LC_MYSQL_FETCH)
		LC_KIND_SET(in, "FETCH");
	else if (command == LC_MYSQL_RESET_STATEMENT || command == LC_MYSQL_RESET_CONNECTION)
		LC_KIND_SET(in, "(reset)");
	else
		LC_KIND_SET(in, "(command)");
}

LC_INLINE void lc_mysql_client_header(struct lc_conversation *c, struct lc_input *in,
                                      struct lc_mysql *my)
{
	bool continues = my->client_continues, first = !my->epoch;
	__u8 sequence = (__u8)(my->client_field >> 24);

	my->client_left = my->client_field & LC_MYSQL_FULL_PACKET;
	my->client_continues = my->client_left == LC_MYSQL_FULL_PACKET;
	if (first)
		my->epoch = (__u32)lc_mix(lc_position(in), 1) | 1;
	if (continues)
		return;
	if (my->uploads || (my->prompted && sequence)) {
		my->uploads &= my->client_left != 0;
		if (!my->uploads)
			lc_db_supplied(c, in);
	} else if (!sequence && my->client_left) {
		my->client_phase = LC_MYSQL_CLIENT_COMMAND;
	} else if (first && my->client_left >= LC_MYSQL_TLS_REQUEST) {
		my->client_phase = LC_MYSQL_CLIENT_CAPABILITIES;
	} else {
		lc_lose_sync(in);
	}
}

/* This and the next two functions return whether a request begins. */
LC_INLINE bool lc_mysql_capabilities(struct lc_input *in, struct lc_mysql *my)
{
	if (!lc_db_gather(in, &my->client_field, &my->client_held, 4))
		return false;
	my->client_phase = LC_MYSQL_CLIENT_HEADER;
	my->client_left -= 4;
	if (!(my->client_field & LC_MYSQL_PROTOCOL_41))
		return lc_lose_sync(in);
	if (my->client_field & LC_MYSQL_TLS && my->client_left == LC_MYSQL_TLS_REQUEST - 4) {
		my->client_phase = LC_MYSQL_CLIENT_STARTS_TLS;
		return false;
	}
	my->compresses = my->client_field & (LC_MYSQL_ZLIB | LC_MYSQL_ZSTD);
	my->command = LC_MYSQL_LOGIN;
	if (in->wants_kinds)
		lc_mysql_name_command(in, LC_MYSQL_LOGIN);
	return true;
}

LC_INLINE bool lc_mysql_command(struct lc_input *in, struct lc_mysql *my)
{
	__u8 command = my->command = lc_take(in);

	my->client_phase = LC_MYSQL_CLIENT_HEADER;
	my->client_left--;
	my->unnamed = false;
	my->replicates = command == LC_MYSQL_BINLOG_DUMP || command == LC_MYSQL_BINLOG_DUMP_GTID ||
	                 command == LC_MYSQL_REPLICA_ACK;
	if (my->replicates || command == LC_MYSQL_QUIT || command == LC_MYSQL_CLOSE ||
	    command == LC_MYSQL_LONG_DATA)
		return false;
	if (command > LC_MYSQL_LAST_COMMAND && command != LC_MYSQL_BULK_EXECUTE)
		return lc_lose_sync(in);
	if (!in->wants_kinds)
		return true;
	if (command == LC_MYSQL_QUERY || command == LC_MYSQL_PREPARE) {
		my->client_phase =
			my->client_left > 2 ? LC_MYSQL_CLIENT_ATTRIBUTES : LC_MYSQL_CLIENT_SQL;
		lc_sql_begins(&my->sql, in, true, my->escapes);
	} else if ((command == LC_MYSQL_EXECUTE || command == LC_MYSQL_BULK_EXECUTE) &&
	           my->client_left >= 4) {
		my->client_phase = LC_MYSQL_CLIENT_STATEMENT_ID;
	} else {
		lc_mysql_name_command(in, command);
	}
	return my->client_phase == LC_MYSQL_CLIENT_HEADER;
}

LC_FUNCTION int lc_mysql_statement(struct lc_mysql *my, struct lc_input *in)
{
	return my && in && lc_sql_read(&my->sql, in, &my->client_left);
}

LC_INLINE bool lc_mysql_follow_kind(struct lc_conversation *c, struct lc_input *in,
                                    struct lc_mysql *my)
{
	/* MySQL 8 counts a query's attributes first. If there are any, no verb will be found. */
	if (my->client_phase == LC_MYSQL_CLIENT_ATTRIBUTES) {
		if (!lc_available(in))
			return false;
		if (my->client_held || !lc_peek(in, 0)) {
			if (!lc_db_gather(in, &my->client_field, &my->client_held, 2))
				return false;
			my->client_left -= 2;
		}
		my->client_phase = LC_MYSQL_CLIENT_SQL;
	}
	if (my->client_phase == LC_MYSQL_CLIENT_STATEMENT_ID) {
		__u32 key;

		if (!lc_db_gather(in, &my->client_field, &my->client_held, 4))
			return false;
		my->client_left -= 4;
		key = lc_mysql_statement_key(my, (__u32)my->client_field);
		my->unnamed = lc_db_load_kind(c, in, lc_recall(c, key), key, my->epoch);
	} else if (!lc_mysql_statement(my, in)) {
		return false;
	} else if (my->command == LC_MYSQL_PREPARE) {
		__u64 handle = lc_kind_save(in);

		lc_remember(c, lc_mysql_prepare_key(my, lc_next_id(c)), handle);
		lc_remember(c, lc_mysql_statement_key(my, LC_MYSQL_LAST_PREPARED), handle);
		lc_mysql_name_command(in, LC_MYSQL_PREPARE);
	}
	my->client_phase = LC_MYSQL_CLIENT_HEADER;
	return true;
}

/* One packet a step, unless its kind is being read. */
LC_FUNCTION int lc_mysql_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_mysql *my;
	bool begins = false;

	if (!c || !in)
		return 0;
	my = LC_STATE(struct lc_mysql, c);
	if (my->replicates)
		return lc_db_ignore(c, in);
	if (my->client_phase == LC_MYSQL_CLIENT_STARTS_TLS) {
		lc_start_over(c);
		return 0;
	}
	if (my->client_phase == LC_MYSQL_CLIENT_HEADER) {
		if (!my->client_continues)
			lc_db_between_messages(c, in, my->prompted || my->uploads);
		if (!lc_db_gather(in, &my->client_field, &my->client_held, LC_MYSQL_HEADER))
			return 0;
		lc_mysql_client_header(c, in, my);
	}
	if (my->client_phase == LC_MYSQL_CLIENT_CAPABILITIES)
		begins = lc_mysql_capabilities(in, my);
	else if (my->client_phase == LC_MYSQL_CLIENT_COMMAND && lc_available(in))
		begins = lc_mysql_command(in, my);
	if (my->client_phase >= LC_MYSQL_CLIENT_ATTRIBUTES &&
	    my->client_phase <= LC_MYSQL_CLIENT_STATEMENT_ID)
		begins = lc_mysql_follow_kind(c, in, my);
	if (in->sync_lost)
		return 0;
	if (begins)
		lc_request_begins(c, in, lc_next_id(c), 0,
		                  my->command | my->unnamed * LC_DB_UNNAMED);
	if (my->client_phase == LC_MYSQL_CLIENT_STARTS_TLS)
		lc_skip(c, in, my->client_left);
	else if (my->client_phase == LC_MYSQL_CLIENT_HEADER && lc_db_skip(c, in, my->client_left) &&
	         !my->client_continues)
		lc_request_sent(c);
	return 0;
}

#endif
