/*
 * Tells the names in a gRPC path, /package.Service/Method, from ids and tokens. Such a name stays
 * in a kind even if it is long or has a digit, as `shop.v1.Cart` has.
 * https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
 *
 * The loader checks patterns with the same code, so it uses nothing of the engine.
 */
#ifndef LATCAST_PROTOCOLS_HTTP_GRPC_NAME_H
#define LATCAST_PROTOCOLS_HTTP_GRPC_NAME_H

#include "functions.h"
#include "protocols/engine/conversation.h"

#define LC_LONGEST_SEGMENT      40 /* bytes of a path's segment that a kind keeps */
#define LC_LONGEST_GRPC_SERVICE 64

enum lc_grpc_name {
	LC_GRPC_NO_NAME,
	LC_GRPC_SERVICE,
	LC_GRPC_METHOD, /* if it follows a service */
};

/* Bit i of each mask stands for byte i of a name. */
struct lc_name_masks {
	__u64 letters, capitals, digits, dots;
	__u64 vees; /* the letter that begins a version */
};

LC_INLINE __u64 lc_without_lowest_bit(__u64 mask)
{
	return mask & (mask - 1);
}

/*
 * A service's name is dotted identifiers, of which a later one begins with a capital. A random
 * token has digits anywhere, so a name may have at most four, each alone or as a version: `v1`,
 * `v17`. Unless the package has a version, any other digit must end its identifier: `oauth2.Auth`.
 */
LC_INLINE bool lc_is_grpc_service(const struct lc_name_masks *name, __u64 length)
{
	__u64 after_dot = name->dots << 1, version = name->digits & name->vees << 1;
	__u64 others = name->digits & ~version & ~(version << 1);
	__u64 faults = (after_dot | 1) & ~name->letters, beyond_four = name->digits;

	for (int i = 0; i < 4; i++)
		beyond_four = lc_without_lowest_bit(beyond_four);
	faults |= beyond_four | (others & name->digits << 1);
	if (!(version & after_dot << 1))
		faults |= others & ~(name->dots >> 1);
	return !faults && after_dot & name->capitals &&
	       (length <= LC_LONGEST_SEGMENT || lc_without_lowest_bit(name->dots));
}

/* A method's name begins with a capital, and may have one digit: `ListObjectsV2`. */
LC_INLINE bool lc_is_grpc_method(const struct lc_name_masks *name, __u64 length)
{
	return name->capitals & 1 && length <= LC_LONGEST_SEGMENT && !name->dots &&
	       !lc_without_lowest_bit(name->digits);
}

/* Keeps clang 19 from merging a loop's two bounds into one that Linux 6.1 cannot follow. */
LC_INLINE bool lc_is_before(__u64 index, __u64 length)
{
	barrier_var(length);
	return index < length;
}

/* Judges the text from `start` to its end. Returns an enum lc_grpc_name. */
LC_FUNCTION int lc_grpc_name_of(const struct lc_kind_text *text, __u32 start)
{
	enum {
		LETTER = 1,
		CAPITAL = 2,
		DIGIT = 4,
		DOT = 8,
		VEE = 16
	};
	/* A table spares the loop any branch, which the verifier would follow both ways. */
	static const __u8 classes[256] = {
		['.'] = DOT,
		['0' ... '9'] = DIGIT,
		['A' ... 'U'] = LETTER | CAPITAL,
		['V'] = LETTER | CAPITAL | VEE,
		['W' ... 'Z'] = LETTER | CAPITAL,
		['_'] = LETTER,
		['a' ... 'u'] = LETTER,
		['v'] = LETTER | VEE,
		['w' ... 'z'] = LETTER,
	};
	struct lc_name_masks name = {0};
	__u64 length;

	if (!text)
		return LC_GRPC_NO_NAME;
	length = text->length - start;
	if (length - 1 >= LC_LONGEST_GRPC_SERVICE)
		return LC_GRPC_NO_NAME;
	for (__u64 i = 0; i < LC_LONGEST_GRPC_SERVICE && lc_is_before(i, length); i++) {
		__u64 at = start + i, class;

		barrier_var(at);
		class = classes[text->bytes[at & (LC_KIND_BYTES - 1)]];
		name.letters |= (class & 1) << i;
		name.capitals |= (class / CAPITAL & 1) << i;
		name.digits |= (class / DIGIT & 1) << i;
		name.dots |= (class / DOT & 1) << i;
		name.vees |= (class / VEE & 1) << i;
	}
	if ((name.letters | name.digits | name.dots) != ~0ULL >> (64 - length))
		return LC_GRPC_NO_NAME;
	if (lc_is_grpc_service(&name, length))
		return LC_GRPC_SERVICE;
	return lc_is_grpc_method(&name, length) ? LC_GRPC_METHOD : LC_GRPC_NO_NAME;
}

#endif
