/* FastCGI's records, and the state of a connection. */
#ifndef LATCAST_PROTOCOLS_FASTCGI_FASTCGI_STATE_H
#define LATCAST_PROTOCOLS_FASTCGI_FASTCGI_STATE_H

#include "protocols/cgi/variables.h"
#include "protocols/sql/database.h"

#define LC_FASTCGI_HEADER  8
#define LC_FASTCGI_VERSION 1

enum lc_fastcgi_type {
	LC_FASTCGI_BEGIN_REQUEST = 1,
	LC_FASTCGI_ABORT_REQUEST,
	LC_FASTCGI_END_REQUEST,
	LC_FASTCGI_PARAMS,
	LC_FASTCGI_STDIN,
	LC_FASTCGI_STDOUT,
	LC_FASTCGI_STDERR,
	LC_FASTCGI_DATA,
	LC_FASTCGI_GET_VALUES,
};

/* Where the parser stands in a pair of the PARAMS stream. */
enum lc_fastcgi_pair_phase {
	LC_FASTCGI_AT_NAME_LENGTH,
	LC_FASTCGI_AT_VALUE_LENGTH,
	LC_FASTCGI_IN_NAME,
	LC_FASTCGI_IN_VALUE,
};

struct lc_fastcgi_record {
	__u64 header;
	__u32 left; /* of the content, without the padding */
	__u8 held;  /* bytes of the header */
	bool in_content;
	bool is_skipped; /* the engine is skipping its rest */
};

struct lc_fastcgi {
	struct lc_fastcgi_record client, server;
	struct lc_cgi cgi;
	__u32 length;     /* the one that is being read; then the value's */
	__u16 pending_id; /* of the request whose PARAMS are being read; or 0 */
	__u8 length_left; /* bytes that are still to come of a length of four */
	__u8 pair_phase;  /* enum lc_fastcgi_pair_phase */
};

LC_INLINE __u8 lc_fastcgi_type_of(__u64 header)
{
	return (__u8)(header >> 8);
}

/* This is also the request's id in the engine. 0 is for management records. */
LC_INLINE __u16 lc_fastcgi_id_of(__u64 header)
{
	return __builtin_bswap16((__u16)(header >> 16));
}

LC_INLINE __u16 lc_fastcgi_length_of(__u64 header)
{
	return __builtin_bswap16((__u16)(header >> 32));
}

/* Reads a record's header. Returns true once it is whole and valid. */
LC_INLINE bool lc_fastcgi_record_begins(struct lc_fastcgi_record *record, struct lc_input *in)
{
	if (!lc_db_gather(in, &record->header, &record->held, LC_FASTCGI_HEADER))
		return false;
	if ((__u8)record->header != LC_FASTCGI_VERSION)
		return lc_lose_sync(in);
	record->left = lc_fastcgi_length_of(record->header);
	record->in_content = true;
	return true;
}

/* Skips the rest of the record and its padding. Returns true once its last byte has gone by. */
LC_INLINE bool lc_fastcgi_record_ends(struct lc_conversation *c, struct lc_input *in,
                                      struct lc_fastcgi_record *record)
{
	__u32 count = record->is_skipped ? 0 : record->left + (__u8)(record->header >> 48);

	record->left = 0;
	record->is_skipped = record->in_content = !lc_db_skip(c, in, count);
	return !record->in_content;
}

#endif
