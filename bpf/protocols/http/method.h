/*
 * An HTTP method packed into a word, five bits a letter; 0 if it is not known. HTTP/2, FastCGI and
 * uwsgi keep it so, because their path may come first, and is then in in->kind already.
 */
#ifndef LATCAST_PROTOCOLS_HTTP_METHOD_H
#define LATCAST_PROTOCOLS_HTTP_METHOD_H

#include "protocols/http/path.h"

#define LC_METHOD_LETTERS     12
#define LC_FIVE_BITS(text, i) ((LC_LETTER(text, i) >> 8 * (i)) % 32 << 5 * (i))
#define LC_METHOD(text)                                                                            \
	(LC_FIVE_BITS(text, 0) | LC_FIVE_BITS(text, 1) | LC_FIVE_BITS(text, 2) |                   \
	 LC_FIVE_BITS(text, 3) | LC_FIVE_BITS(text, 4) | LC_FIVE_BITS(text, 5) |                   \
	 LC_FIVE_BITS(text, 6))
#define LC_METHOD_HYPHEN 27

/* Adds the letter at index `at`. If it does not fit, makes the method unknown and returns false. */
LC_INLINE bool lc_method_append(__u64 *method, __u8 at, __u8 letter)
{
	if (at >= LC_METHOD_LETTERS || ((__u8)(letter - 'A') >= 26 && letter != '-')) {
		*method = 0;
		return false;
	}
	*method |= (__u64)(letter == '-' ? LC_METHOD_HYPHEN : letter & 31) << 5 * at;
	return true;
}

LC_FUNCTION int lc_method_letters(__u64 method)
{
	int count = 0;

	while (count < LC_METHOD_LETTERS && method >> 5 * count)
		count++;
	return count;
}

/* Puts the method before the path in in->kind. Returns whether both are known. */
LC_FUNCTION int lc_prepend_method(struct lc_input *in, __u64 method, __u8 path_stage)
{
	__u64 length, first, second;
	__u8 *text;

	if (!in)
		return false;
	if (method == LC_METHOD("CONNECT") && path_stage == LC_PATH_START) {
		LC_KIND_SET(in, "CONNECT");
		return true;
	}
	if (!method || path_stage != LC_PATH_DONE) {
		LC_KIND_SET(in, "(unknown)");
		return false;
	}
	length = (__u64)lc_method_letters(method) + 1;
	in->kind.length = lc_min(in->kind.length + length, LC_KIND_BYTES - 1);
	length &= 15;
	text = in->kind.bytes;
	first = lc_word_at(text);
	second = lc_word_at(text + 8);
	for (int at = LC_KIND_BYTES - 8; at >= 16; at -= 8)
		lc_store_word(text + at, lc_word_at(text + at - 15 + (length ^ 15)));
	for (int at = 0; at < LC_METHOD_LETTERS; at++, method >>= 5)
		text[at] = (__u8)("?ABCDEFGHIJKLMNOPQRSTUVWXYZ-????"[method & 31]);
	text[(length - 1) & 15] = ' ';
	lc_store_word(text + length, first);
	lc_store_word(text + length + 8, second);
	return true;
}

#endif
