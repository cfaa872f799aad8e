/* FastCGI, from the web server. A request opens at the end of its PARAMS, which hold its kind. */
#ifndef LATCAST_PROTOCOLS_FASTCGI_FASTCGI_CLIENT_H
#define LATCAST_PROTOCOLS_FASTCGI_FASTCGI_CLIENT_H

#include "protocols/fastcgi/fastcgi_state.h"

/* Takes a byte of a length, which has one, or four with the top bit set. True with the last. */
LC_INLINE bool lc_fastcgi_length(struct lc_fastcgi *fcgi, struct lc_input *in)
{
	__u8 byte;

	if (!fcgi->client.left || !lc_available(in))
		return false;
	fcgi->client.left--;
	byte = lc_take(in);
	if (fcgi->length_left) {
		fcgi->length = fcgi->length << 8 | byte;
		return !--fcgi->length_left;
	}
	fcgi->length = byte & 0x7f;
	fcgi->length_left = (byte >> 7) * 3;
	return !fcgi->length_left;
}

/* Reads up to one name and value. A record may end anywhere in them. */
LC_FUNCTION int lc_fastcgi_pair(struct lc_fastcgi *fcgi, struct lc_input *in)
{
	if (!fcgi || !in)
		return 0;
	if (fcgi->pair_phase == LC_FASTCGI_AT_NAME_LENGTH) {
		if (!lc_fastcgi_length(fcgi, in))
			return 0;
		lc_cgi_name_begins(&fcgi->cgi, in, fcgi->length);
		fcgi->pair_phase = LC_FASTCGI_AT_VALUE_LENGTH;
	}
	if (fcgi->pair_phase == LC_FASTCGI_AT_VALUE_LENGTH) {
		if (!lc_fastcgi_length(fcgi, in))
			return 0;
		fcgi->pair_phase = LC_FASTCGI_IN_NAME;
	}
	if (fcgi->pair_phase == LC_FASTCGI_IN_NAME) {
		fcgi->client.left -= (__u32)lc_cgi_take(&fcgi->cgi, in, fcgi->client.left);
		if (fcgi->cgi.left)
			return 0;
		lc_cgi_value_begins(&fcgi->cgi, in, fcgi->length);
		fcgi->pair_phase = LC_FASTCGI_IN_VALUE;
	}
	fcgi->client.left -= (__u32)lc_cgi_take(&fcgi->cgi, in, fcgi->client.left);
	if (!fcgi->cgi.left)
		fcgi->pair_phase = LC_FASTCGI_AT_NAME_LENGTH;
	return 0;
}

/* Opens the request whose PARAMS have ended, or have been interrupted by another request. */
LC_INLINE void lc_fastcgi_open_request(struct lc_conversation *c, struct lc_input *in,
                                       struct lc_fastcgi *fcgi)
{
	lc_cgi_kind_ends(&fcgi->cgi, in);
	/* An id is free again after its END_REQUEST, so that must have gone by unseen. */
	if (unlikely(lc_tag_of(c, fcgi->pending_id) >= 0))
		lc_request_dropped(c, in, fcgi->pending_id, LC_LOST);
	lc_request_begins(c, in, fcgi->pending_id, 0, 0);
	fcgi->pending_id = 0;
}

/*
 * A record of the body begins. As in lc_request_goes_on(), the pause before it was the client's if
 * the server has read all earlier bytes. The record's header may have begun in an earlier segment.
 */
LC_FUNCTION int lc_fastcgi_upload_goes_on(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	struct lc_request *request;
	__u32 record_at;

	if (!c || !in)
		return 0;
	lc_request_goes_on(c, in, id);
	record_at = lc_position(in) - LC_FASTCGI_HEADER;
	request = lc_request_of(c, id);
	if (request && !lc_beyond(record_at, in->server_read))
		lc_resume_clock(c, in, request, record_at);
	return 0;
}

LC_INLINE void lc_fastcgi_client_header(struct lc_conversation *c, struct lc_input *in,
                                        struct lc_fastcgi *fcgi)
{
	__u8 type = lc_fastcgi_type_of(fcgi->client.header);
	__u16 id = lc_fastcgi_id_of(fcgi->client.header);

	if (fcgi->pending_id &&
	    (type == LC_FASTCGI_BEGIN_REQUEST ||
	     (id == fcgi->pending_id && (type != LC_FASTCGI_PARAMS || !fcgi->client.left))))
		lc_fastcgi_open_request(c, in, fcgi);
	if (type == LC_FASTCGI_BEGIN_REQUEST) {
		fcgi->cgi = (struct lc_cgi){0};
		fcgi->pending_id = id;
		fcgi->length_left = 0;
		fcgi->pair_phase = LC_FASTCGI_AT_NAME_LENGTH;
	} else if (type == LC_FASTCGI_ABORT_REQUEST) {
		lc_request_dropped(c, in, id, LC_UNANSWERED);
	} else if ((type == LC_FASTCGI_STDIN || type == LC_FASTCGI_DATA) && fcgi->client.left) {
		lc_fastcgi_upload_goes_on(c, in, id);
	}
}

/* One record a step, unless its PARAMS are being read. */
LC_FUNCTION int lc_fastcgi_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_fastcgi_record *record;
	struct lc_fastcgi *fcgi;

	if (!c || !in)
		return 0;
	fcgi = LC_STATE(struct lc_fastcgi, c);
	record = &fcgi->client;
	lc_path_resume(&fcgi->cgi.path, in);
	if (!record->in_content) {
		if (!lc_fastcgi_record_begins(record, in))
			return 0;
		lc_fastcgi_client_header(c, in, fcgi);
	}
	if (in->wants_kinds && record->left && fcgi->pending_id &&
	    lc_fastcgi_type_of(record->header) == LC_FASTCGI_PARAMS &&
	    lc_fastcgi_id_of(record->header) == fcgi->pending_id) {
		lc_fastcgi_pair(fcgi, in);
		lc_path_pause(&fcgi->cgi.path, in);
		if (record->left)
			return 0;
	}
	if (lc_fastcgi_record_ends(c, in, record))
		lc_request_sent(c);
	return 0;
}

#endif
