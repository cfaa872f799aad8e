/*
 * The decoder of FastCGI, in which a web server passes requests to PHP-FPM and others. This file
 * recognises it, and reads the replies. A reply begins with its first STDOUT, and ends with its
 * END_REQUEST. It is an error if its Status header is 5xx, or if it ends before its headers do.
 * https://fastcgi-archives.github.io/FastCGI_Specification.html
 * https://www.rfc-editor.org/rfc/rfc3875#section-6.3.3
 */
#ifndef LATCAST_PROTOCOLS_FASTCGI_FASTCGI_H
#define LATCAST_PROTOCOLS_FASTCGI_FASTCGI_H

#include "protocols/fastcgi/fastcgi_client.h"

#define LC_FASTCGI_BEGIN_LENGTH 8
#define LC_FASTCGI_LAST_ROLE    3
#define LC_FASTCGI_STEP_BYTES   16

/*
 * Replies may be interleaved, so a request's tag says where its reply's headers stand. Tags below
 * these count the bytes at the start of a line that match "status:".
 */
enum lc_fastcgi_headers {
	LC_FASTCGI_AT_STATUS = sizeof("status:") - 1,
	LC_FASTCGI_IN_OTHER_LINE,
	LC_FASTCGI_HEADERS_DONE,
};

LC_FUNCTION int lc_fastcgi_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u64 header;
	__u16 role;

	if (!c || !in || in->direction != LC_FROM_CLIENT || !in->quiet ||
	    lc_available(in) < LC_FASTCGI_HEADER)
		return false;
	header = lc_peek_word(in, 0);
	if ((__u8)header != LC_FASTCGI_VERSION)
		return false;
	if (lc_fastcgi_type_of(header) == LC_FASTCGI_GET_VALUES) /* two lengths, and a name */
		return !lc_fastcgi_id_of(header) &&
		       (__u32)lc_peek_word(in, LC_FASTCGI_HEADER + 2) == LC_WORD("FCGI");
	role = __builtin_bswap16((__u16)lc_peek_word(in, LC_FASTCGI_HEADER));
	return lc_fastcgi_type_of(header) == LC_FASTCGI_BEGIN_REQUEST && lc_fastcgi_id_of(header) &&
	       lc_fastcgi_length_of(header) == LC_FASTCGI_BEGIN_LENGTH && role &&
	       role <= LC_FASTCGI_LAST_ROLE;
}

/* Takes a byte of a reply's headers, and moves the tag on. Returns whether it shows a 5xx. */
LC_FUNCTION int lc_fastcgi_header_byte(struct lc_request *request, __u8 byte)
{
	__u64 tag;

	if (!request)
		return false;
	tag = request->tag;
	if (byte == '\n') {
		request->tag = tag ? 0 : LC_FASTCGI_HEADERS_DONE;
	} else if (tag < LC_FASTCGI_AT_STATUS && byte != '\r') {
		request->tag = (byte | ' ') == (__u8)(LC_WORD("status:") >> 8 * tag)
		                       ? tag + 1
		                       : LC_FASTCGI_IN_OTHER_LINE;
	} else if (tag == LC_FASTCGI_AT_STATUS && byte > ' ') {
		request->tag = LC_FASTCGI_IN_OTHER_LINE;
		return byte == '5';
	}
	return false;
}

/* Skips to the next line feed, within the record and the window. */
LC_INLINE void lc_fastcgi_skip_line(struct lc_fastcgi_record *record, struct lc_input *in)
{
	__u32 start = in->next, end = in->end;

	in->end = (__u32)lc_min(end, start + record->left);
	lc_find(in, '\n');
	in->end = end;
	record->left -= in->next - start;
}

/* Reads on in a record of STDOUT, while it holds headers. Returns enum lc_reply events. */
LC_FUNCTION int lc_fastcgi_stdout(struct lc_conversation *c, struct lc_input *in,
                                  struct lc_fastcgi_record *record)
{
	struct lc_request *request;

	if (!c || !in || !record)
		return 0;
	request = lc_request_of(c, lc_fastcgi_id_of(record->header));
	if (!request)
		return 0;
	if (request->tag == LC_FASTCGI_IN_OTHER_LINE)
		lc_fastcgi_skip_line(record, in);
	for (int i = 0; i < LC_FASTCGI_STEP_BYTES && record->left && lc_available(in) &&
	                request->tag != LC_FASTCGI_HEADERS_DONE;
	     i++) {
		record->left--;
		if (lc_fastcgi_header_byte(request, lc_take(in)))
			return LC_REPLY_FAILS;
		if (request->tag == LC_FASTCGI_IN_OTHER_LINE)
			break;
	}
	return LC_REPLY_BEGINS;
}

LC_INLINE bool lc_fastcgi_in_headers(struct lc_conversation *c, __u16 id)
{
	int tag = lc_tag_of(c, id);

	return tag >= 0 && tag != LC_FASTCGI_HEADERS_DONE;
}

/* One record a step, or one line of a reply's headers. STDERR is a log, and not the reply. */
LC_FUNCTION int lc_fastcgi_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_fastcgi_record *record;
	__u32 events = 0;
	bool reads_on = false;
	__u16 id;

	if (!c || !in)
		return 0;
	record = &LC_STATE(struct lc_fastcgi, c)->server;
	if (!record->in_content && !lc_fastcgi_record_begins(record, in))
		return 0;
	id = lc_fastcgi_id_of(record->header);
	if (lc_fastcgi_type_of(record->header) == LC_FASTCGI_STDOUT && record->left) {
		events = (__u32)lc_fastcgi_stdout(c, in, record);
		reads_on = record->left && lc_fastcgi_in_headers(c, id);
	}
	if (!reads_on && lc_fastcgi_record_ends(c, in, record) &&
	    lc_fastcgi_type_of(record->header) == LC_FASTCGI_END_REQUEST)
		events = LC_REPLY_ENDS | (lc_fastcgi_in_headers(c, id) ? LC_REPLY_FAILS : 0);
	if (events)
		lc_reply(c, in, id, events);
	return 0;
}

#endif
