/*
 * The CGI variables in which FastCGI and uwsgi carry an HTTP request. Three are read:
 * REQUEST_METHOD and REQUEST_URI make the kind, and CONTENT_LENGTH delimits uwsgi's body. All
 * others are skipped. The protocol reads the lengths of each name and value, and passes their bytes
 * to lc_cgi_take(). https://www.rfc-editor.org/rfc/rfc3875#section-4.1
 */
#ifndef LATCAST_PROTOCOLS_CGI_VARIABLES_H
#define LATCAST_PROTOCOLS_CGI_VARIABLES_H

#include "protocols/http/method.h"

#define LC_CGI_LENGTH_BITS 56

enum lc_cgi_variable {
	LC_CGI_OTHER,
	LC_CGI_URI,
	LC_CGI_METHOD,
	LC_CGI_CONTENT_LENGTH,
};

/* Zeros at the start of a request. */
struct lc_cgi {
	__u64 method; /* see protocols/http/method.h */
	__u64 content_length;
	__u32 left; /* of the name or the value */
	struct lc_path path;
	__u8 variable; /* enum lc_cgi_variable; within a name, the one that it may still be */
	__u8 at;       /* bytes of the name or the method so far */
	bool in_value;
};

LC_INLINE void lc_cgi_name_begins(struct lc_cgi *cgi, const struct lc_input *in, __u32 length)
{
	cgi->left = length;
	cgi->at = 0;
	cgi->in_value = false;
	if (length == sizeof("REQUEST_URI") - 1 && in->wants_kinds)
		cgi->variable = LC_CGI_URI;
	else
		cgi->variable =
			length == sizeof("REQUEST_METHOD") - 1 ? LC_CGI_METHOD : LC_CGI_OTHER;
}

/* If a variable comes twice, the last one counts. */
LC_INLINE void lc_cgi_value_begins(struct lc_cgi *cgi, struct lc_input *in, __u32 length)
{
	cgi->left = length;
	cgi->at = 0;
	cgi->in_value = true;
	if (cgi->variable == LC_CGI_URI) {
		cgi->path = (struct lc_path){0};
		in->kind.length = 0;
	} else if (cgi->variable == LC_CGI_METHOD) {
		cgi->method = 0;
	} else if (cgi->variable == LC_CGI_CONTENT_LENGTH) {
		cgi->content_length = 0;
	}
}

/* Compares `count` bytes of a name, at most 8. */
LC_INLINE void lc_cgi_match_name(struct lc_cgi *cgi, __u64 word, __u32 count)
{
	static const __u8 names[][24] = {
		[LC_CGI_URI] = "REQUEST_URI",
		[LC_CGI_METHOD] = "REQUEST_METHOD",
		[LC_CGI_CONTENT_LENGTH] = "CONTENT_LENGTH",
	};
	__u64 variable, at = cgi->at;

	/* These two names have the same length. */
	if (!at && cgi->variable == LC_CGI_METHOD && (__u8)word == 'C')
		cgi->variable = LC_CGI_CONTENT_LENGTH;
	variable = cgi->variable;
	barrier_var(variable);
	barrier_var(at);
	if ((word ^ lc_word_at(names[variable & 3] + (at & 15))) & lc_first_bytes(count))
		cgi->variable = LC_CGI_OTHER;
	cgi->at += count;
}

/* Reads up to `count` bytes of a value that matters, at most 8. Returns how many it took. */
LC_INLINE __u32 lc_cgi_read_value(struct lc_cgi *cgi, struct lc_input *in, __u64 word, __u32 count)
{
	__u8 byte = (__u8)word, digit = byte - '0';
	bool matters;

	if (cgi->variable == LC_CGI_URI) {
		count = cgi->path.stage < LC_PATH_DONE
		                ? (__u32)lc_path_put(&cgi->path, in, word, count)
		                : 0;
		if (count == cgi->left && cgi->path.stage < LC_PATH_DONE)
			lc_path_put(&cgi->path, in, ' ', 1);
		matters = cgi->path.stage < LC_PATH_DONE;
	} else if (cgi->variable == LC_CGI_METHOD) {
		count = 1;
		matters = lc_method_append(&cgi->method, cgi->at++, byte);
	} else {
		count = 1;
		matters = digit < 10 && !(cgi->content_length >> LC_CGI_LENGTH_BITS);
		if (matters)
			cgi->content_length = cgi->content_length * 10 + digit;
	}
	if (!matters)
		cgi->variable = LC_CGI_OTHER;
	return count;
}

/* Takes up to `most` bytes of the name or the value, and returns how many. */
LC_FUNCTION int lc_cgi_take(struct lc_cgi *cgi, struct lc_input *in, __u32 most)
{
	__u32 count;

	if (!cgi || !in)
		return 0;
	count = (__u32)lc_min(most, cgi->left);
	if (cgi->variable == LC_CGI_OTHER) {
		count = lc_pass(in, count);
	} else {
		count = (__u32)lc_min(lc_min(count, lc_available(in)), 8);
		if (!count)
			return 0;
		if (cgi->in_value)
			count = lc_cgi_read_value(cgi, in, lc_peek_word(in, 0), count);
		else
			lc_cgi_match_name(cgi, lc_peek_word(in, 0), count);
		lc_advance(in, count);
	}
	cgi->left -= count;
	return (int)count;
}

/* Completes in->kind after the last variable. */
LC_INLINE void lc_cgi_kind_ends(const struct lc_cgi *cgi, struct lc_input *in)
{
	if (in->wants_kinds)
		lc_prepend_method(in, cgi->method,
		                  in->kind.length ? cgi->path.stage : LC_PATH_UNKNOWN);
}

#endif
