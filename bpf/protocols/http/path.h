/*
 * Turns a request's target into the path of its kind. The query, the authority and parameters are
 * dropped, and a segment that looks like a value becomes `*`: one that is all digits, has a digit
 * and 8 bytes or more, has `@`, or is over 40 bytes. The names of gRPC are exempt.
 * https://www.rfc-editor.org/rfc/rfc9112#section-3.2
 */
#ifndef LATCAST_PROTOCOLS_HTTP_PATH_H
#define LATCAST_PROTOCOLS_HTTP_PATH_H

#include "protocols/engine/kind_text.h"
#include "protocols/engine/word_scan.h"
#include "protocols/http/grpc_name.h"
#include "protocols/http/path_state.h"

#define LC_SHORTEST_ID 8 /* from this length on, a digit makes a segment an id */

LC_INLINE void lc_path_pause(struct lc_path *path, const struct lc_input *in)
{
	path->kind_length = (__u8)in->kind.length;
}

/*
 * The start of a kind is kept in an LRU map between TCP segments. If it was evicted, the kind is
 * unknown.
 */
LC_INLINE void lc_path_resume(struct lc_path *path, const struct lc_input *in)
{
	if (!in->wants_kinds || in->kind.length != path->kind_length)
		path->stage = LC_PATH_UNKNOWN;
}

LC_INLINE void lc_segment_grows(struct lc_path *path, struct lc_input *in, __u64 word, __u32 count)
{
	__u64 own = lc_first_bytes(count) & LC_TOP_BITS, digits = lc_bytes_between(word, '0', '9');

	if (digits & own)
		path->traits |= LC_HAS_DIGIT;
	if (~digits & own)
		path->traits |= LC_HAS_OTHER;
	if (lc_matches(word, '@') & own)
		path->traits |= LC_HAS_AT;
	if (lc_matches(word, '.') & own)
		path->traits |= LC_HAS_DOT;
	path->segment_length = (__u8)lc_min(path->segment_length + count, LC_KIND_BYTES);
	lc_kind_put_word(in, word, count);
}

LC_INLINE bool lc_segment_looks_like_value(const struct lc_path *path)
{
	return (path->traits & (LC_HAS_DIGIT | LC_HAS_OTHER)) == LC_HAS_DIGIT ||
	       path->traits & LC_HAS_AT ||
	       path->segment_length >
	               (path->traits & LC_HAS_DIGIT ? LC_SHORTEST_ID - 1 : LC_LONGEST_SEGMENT);
}

/* Collapses the segment if it is a value, and leaves the traits for the next one. */
LC_INLINE void lc_segment_ends(struct lc_path *path, struct lc_input *in, bool another_follows)
{
	bool collapses = lc_segment_looks_like_value(path);
	bool may_be_service = another_follows && path->traits & LC_HAS_DOT;
	bool may_be_method = collapses && path->traits & LC_FOLLOWS_SERVICE;

	path->traits = 0;
	/* A segment that the end of the kind has cut cannot be judged. */
	if (unlikely(may_be_service || may_be_method) &&
	    path->segment_at + path->segment_length < LC_KIND_BYTES) {
		int name = lc_grpc_name_of(&in->kind, path->segment_at);

		if (name == LC_GRPC_SERVICE && may_be_service) {
			path->traits = LC_FOLLOWS_SERVICE;
			return;
		}
		if (name == LC_GRPC_METHOD && may_be_method)
			return;
	}
	if (collapses) {
		in->kind.length = path->segment_at;
		lc_kind_put(in, '*');
	}
}

LC_INLINE void lc_path_delimiter(struct lc_path *path, struct lc_input *in, __u8 byte)
{
	__u8 stage = path->stage;

	if (stage == LC_PATH_SEGMENT)
		lc_segment_ends(path, in, byte == '/');
	if (byte == ';') {
		if (stage == LC_PATH_SEGMENT)
			path->stage = LC_PATH_PARAMETERS;
	} else if (byte != '/') {
		if (stage == LC_PATH_AUTHORITY)
			lc_kind_put(in, '/');
		path->stage = LC_PATH_DONE;
	} else if (stage == LC_PATH_SCHEME || stage == LC_PATH_SLASHES) {
		path->stage++;
	} else {
		lc_kind_put(in, '/');
		path->stage = LC_PATH_SEGMENT;
		path->segment_at = (__u8)in->kind.length;
		path->segment_length = 0;
	}
}

/*
 * Adds some of the first `count` bytes of `word`, at most 8, and returns how many it took. A blank
 * ends the path and is not taken. The stage must be below LC_PATH_DONE.
 */
LC_FUNCTION int lc_path_put(struct lc_path *path, struct lc_input *in, __u64 word, __u32 count)
{
	__u32 plain =
		lc_bytes_before(lc_blanks(word) | lc_matches(word, '/') | lc_matches(word, '?') |
	                        lc_matches(word, '#') | lc_matches(word, ';'));
	__u8 delimiter = (__u8)(word >> 8 * (plain & 7));

	if (!path || !in)
		return 0;
	plain = (__u32)lc_min(plain, count);
	if (path->stage == LC_PATH_SEGMENT) {
		lc_segment_grows(path, in, word, plain);
	} else if (plain && path->stage == LC_PATH_START && (__u8)word == '*') {
		lc_kind_put(in, '*');
		path->stage = LC_PATH_DONE;
		return 1;
	} else if (plain && path->stage <= LC_PATH_SLASHES) {
		path->stage = LC_PATH_SCHEME;
	}
	if (plain == count)
		return (int)plain;
	lc_path_delimiter(path, in, delimiter);
	return (int)plain + (delimiter > ' ');
}

#endif
