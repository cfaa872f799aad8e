/*
 * Decodes HPACK for five fields: :method, :path, :status, content-type and grpc-status. It keeps no
 * dynamic table. An encoder never refers to an evicted entry, so it is enough to number the
 * insertions, and to store the meaning of those five under their numbers.
 * https://www.rfc-editor.org/rfc/rfc7541
 */
#ifndef LATCAST_PROTOCOLS_HTTP2_HPACK_H
#define LATCAST_PROTOCOLS_HTTP2_HPACK_H

#include "protocols/http/method.h"
#include "protocols/http/path.h"
#include "protocols/http2/hpack_huffman.h"

#define LC_HPACK_STATIC_ENTRIES 61
#define LC_HPACK_LONGEST_NUMBER 28 /* bits */
#define LC_HPACK_GRPC_TYPE      16 /* letters of "application/grpc" */

enum lc_hpack_field {
	LC_FIELD_OTHER,
	LC_FIELD_METHOD,
	LC_FIELD_PATH,
	LC_FIELD_STATUS,
	LC_FIELD_TYPE,
	LC_FIELD_GRPC_STATUS,
	LC_FIELD_NAME, /* a literal name that is still being read */
};

/* The row of lc_hpack_match_char() that holds "application/grpc". No field needs it. */
#define LC_GRPC_TYPE_ROW LC_FIELD_OTHER

enum lc_hpack_phase {
	LC_HPACK_INDEX,
	LC_HPACK_LONG_INDEX,
	LC_HPACK_LENGTH,
	LC_HPACK_LONG_LENGTH,
	LC_HPACK_TEXT,
	LC_HPACK_PASS, /* the rest of a string */
};

/*
 * The representation of a field, from the top bits of its first byte, and its string's Huffman bit.
 */
enum lc_hpack_form {
	LC_HPACK_INDEXED = 0x80,
	LC_HPACK_INSERTS = 0x40,
	LC_HPACK_RESIZES = 0x20,
	LC_HPACK_HUFFMAN = 0x01,
};

/* What the server's header block has shown so far. */
enum lc_hpack_finding {
	LC_FOUND_FINAL = 1 << 0, /* a status other than 1xx */
	LC_FOUND_ERROR = 1 << 1,
	LC_FOUND_TYPE = 1 << 2,
	LC_FOUND_GRPC = 1 << 3,
};

struct lc_hpack {
	__u32 inserted;
	__u32 number; /* an index, or the bytes of a string that are still to come */
	__u32 bits;   /* of a Huffman code that is not complete */
	__u8 bit_count;
	__u8 phase;
	__u8 form;
	__u8 field;
	__u8 letters;
	__u8 value; /* findings, or a bit for each candidate text that still matches */
	__u8 block; /* enum lc_block_flag */
};

struct lc_headers {
	__u64 method; /* 0 if unknown */
	struct lc_hpack hpack[2];
	struct lc_path path; /* in in->kind, once it is LC_PATH_DONE */
	__u8 found;
	__u8 flags; /* enum lc_http2_flag; here it fills padding */
};

/*
 * An entry of the static or the dynamic table packs a field and its value. An odd entry is the
 * handle of a stored path instead.
 */
#define LC_ENTRY(field, value) ((__u64)(value) << 4 | (field) << 1)

enum lc_static_path {
	LC_ROOT_PATH = 1,
	LC_INDEX_PATH,
};

LC_INLINE __u64 lc_hpack_static_entry(__u64 index)
{
	static const __u32 entries[64] = {
		[2] = LC_ENTRY(LC_FIELD_METHOD, ('G' & 31) | ('E' & 31) << 5 | ('T' & 31) << 10),
		[3] = LC_ENTRY(LC_FIELD_METHOD,
	                       ('P' & 31) | ('O' & 31) << 5 | ('S' & 31) << 10 | ('T' & 31) << 15),
		[4] = LC_ENTRY(LC_FIELD_PATH, LC_ROOT_PATH),
		[5] = LC_ENTRY(LC_FIELD_PATH, LC_INDEX_PATH),
		[8 ... 13] = LC_ENTRY(LC_FIELD_STATUS, LC_FOUND_FINAL),
		[14] = LC_ENTRY(LC_FIELD_STATUS, LC_FOUND_FINAL | LC_FOUND_ERROR),
		[31] = LC_ENTRY(LC_FIELD_TYPE, LC_FOUND_TYPE),
	};

	barrier_var(index);
	return entries[index & 63];
}

/*
 * Restarts the numbering of insertions at a random point, so that no stored entry can be found
 * again.
 */
LC_INLINE void lc_hpack_reset_table(struct lc_hpack *hpack, const struct lc_input *in)
{
	hpack->inserted = (__u32)lc_mix(lc_mix(in->now_ns, hpack->inserted), lc_position(in));
}

LC_INLINE __u32 lc_hpack_key(const struct lc_input *in, __u32 insertion)
{
	return insertion << 1 | in->direction;
}

/* Only the client's method and path matter, and only the server's other fields. */
LC_INLINE __u8 lc_hpack_wanted(const struct lc_input *in, __u32 field)
{
	return (field <= LC_FIELD_PATH) == (in->direction == LC_FROM_CLIENT) ? (__u8)field
	                                                                     : LC_FIELD_OTHER;
}

LC_INLINE void lc_hpack_known_path(struct lc_headers *headers, struct lc_input *in, __u64 entry)
{
	headers->path.stage = LC_PATH_DONE;
	if (entry == LC_ENTRY(LC_FIELD_PATH, LC_ROOT_PATH))
		LC_KIND_SET(in, "/");
	else if (entry == LC_ENTRY(LC_FIELD_PATH, LC_INDEX_PATH))
		LC_KIND_SET(in, "/index.html");
	else if (!lc_kind_load(in, entry))
		headers->path.stage = LC_PATH_UNKNOWN;
}

LC_INLINE void lc_hpack_index_ends(struct lc_conversation *c, struct lc_input *in,
                                   struct lc_headers *headers, struct lc_hpack *hpack)
{
	__u32 index = hpack->number;
	__u64 entry;

	hpack->phase = LC_HPACK_INDEX;
	if (hpack->form == LC_HPACK_RESIZES)
		return;
	entry = index <= LC_HPACK_STATIC_ENTRIES
	                ? lc_hpack_static_entry(index)
	                : lc_recall(c, lc_hpack_key(in, hpack->inserted + LC_HPACK_STATIC_ENTRIES -
	                                                        index));
	hpack->field = lc_hpack_wanted(in, entry & 1 ? LC_FIELD_PATH : entry >> 1 & 7);
	if (hpack->form != LC_HPACK_INDEXED) {
		hpack->phase = LC_HPACK_LENGTH;
		if (!index)
			hpack->field = LC_FIELD_NAME;
	} else if (!index) {
		lc_lose_sync(in);
	} else if (hpack->field == LC_FIELD_PATH) {
		lc_hpack_known_path(headers, in, entry);
	} else if (hpack->field == LC_FIELD_METHOD) {
		headers->method = entry >> 4;
	} else if (hpack->field) {
		headers->found |= entry >> 4;
	}
}

/* Returns a bit for each candidate text that has `letter` at index `at`. */
LC_INLINE __u32 lc_hpack_match_char(__u64 at, __u8 letter)
{
	static const __u8 texts[LC_FIELD_NAME][LC_HPACK_GRPC_TYPE + 1] = {
		[LC_GRPC_TYPE_ROW] = "application/grpc",
		[LC_FIELD_METHOD] = ":method",
		[LC_FIELD_PATH] = ":path",
		[LC_FIELD_STATUS] = ":status",
		[LC_FIELD_TYPE] = "content-type",
		[LC_FIELD_GRPC_STATUS] = "grpc-status",
	};
	__u32 fitting = 0;

	barrier_var(at);
	at &= LC_HPACK_GRPC_TYPE - 1;
	for (int i = 0; i < LC_FIELD_NAME; i++) {
		__u32 difference = texts[i][at] ^ letter;

		/* With no branch, or the verifier would follow all 64 ways. */
		barrier_var(difference);
		fitting |= (difference - 1) >> 31 << i;
	}
	return fitting;
}

/* Takes a string's next letter. Returns whether further ones matter. */
LC_FUNCTION int lc_hpack_letter(struct lc_headers *headers, struct lc_hpack *hpack,
                                struct lc_input *in, __u8 letter)
{
	__u8 at;

	if (!headers || !hpack || !in)
		return false;
	at = hpack->letters++;
	switch (hpack->field) {
	case LC_FIELD_PATH:
		if (headers->path.stage < LC_PATH_DONE)
			lc_path_put(&headers->path, in, letter, 1);
		return headers->path.stage < LC_PATH_DONE;
	case LC_FIELD_METHOD:
		return lc_method_append(&headers->method, at, letter);
	case LC_FIELD_STATUS:
		hpack->value = (letter != '1') * LC_FOUND_FINAL | (letter == '5') * LC_FOUND_ERROR;
		return false;
	case LC_FIELD_GRPC_STATUS:
		hpack->value = (letter != '0') * LC_FOUND_ERROR;
		return false;
	default:
		hpack->value &= lc_hpack_match_char(at, letter);
		return hpack->value && hpack->letters < LC_HPACK_GRPC_TYPE;
	}
}

/*
 * Takes a byte of a string, and returns whether later ones matter. A byte completes at most two
 * Huffman codes.
 */
LC_INLINE bool lc_hpack_text(struct lc_headers *headers, struct lc_hpack *hpack,
                             struct lc_input *in, __u8 byte)
{
	__u64 bits = (__u64)hpack->bits << 8 | byte;

	if (!(hpack->form & LC_HPACK_HUFFMAN))
		return lc_hpack_letter(headers, hpack, in, byte);
	hpack->bits = (__u32)bits;
	hpack->bit_count += 8;
	for (int i = 0; i < 2 && hpack->bit_count >= LC_HUFFMAN_SHORTEST; i++) {
		int code = lc_huffman_decode((__u32)(bits << ((64 - hpack->bit_count) & 63) >> 32));

		if (code >> 8 > hpack->bit_count)
			break;
		hpack->bit_count -= code >> 8;
		if (!lc_hpack_letter(headers, hpack, in, (__u8)code))
			return false;
	}
	return true;
}

LC_INLINE void lc_hpack_string_begins(struct lc_headers *headers, struct lc_hpack *hpack,
                                      struct lc_input *in)
{
	hpack->phase = hpack->field ? LC_HPACK_TEXT : LC_HPACK_PASS;
	hpack->bit_count = hpack->letters = hpack->value = 0;
	if (hpack->field == LC_FIELD_NAME) {
		hpack->value = (1 << LC_FIELD_NAME) - 1 - (1 << LC_GRPC_TYPE_ROW);
	} else if (hpack->field == LC_FIELD_TYPE) {
		hpack->value = 1 << LC_GRPC_TYPE_ROW;
	} else if (hpack->field == LC_FIELD_METHOD) {
		headers->method = 0;
	} else if (hpack->field == LC_FIELD_PATH) {
		headers->path = (struct lc_path){0};
		in->kind.length = 0;
	}
}

LC_INLINE __u8 lc_hpack_literal_field(const struct lc_hpack *hpack)
{
	__u32 fitting = hpack->value & lc_hpack_match_char(hpack->letters, 0);

	for (int field = LC_FIELD_METHOD; field < LC_FIELD_NAME; field++)
		if (fitting == 1U << field)
			return (__u8)field;
	return LC_FIELD_OTHER;
}

LC_FUNCTION int lc_hpack_string_ends(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_headers *headers, struct lc_hpack *hpack)
{
	__u64 entry = 0;

	if (!c || !in || !headers || !hpack)
		return 0;
	if (hpack->field == LC_FIELD_NAME) {
		hpack->field = lc_hpack_wanted(in, lc_hpack_literal_field(hpack));
		hpack->phase = LC_HPACK_LENGTH;
		return 0;
	}
	hpack->phase = LC_HPACK_INDEX;
	if (hpack->field == LC_FIELD_PATH) {
		if (headers->path.stage < LC_PATH_DONE)
			lc_path_put(&headers->path, in, ' ', 1);
		if (hpack->form & LC_HPACK_INSERTS && headers->path.stage == LC_PATH_DONE)
			entry = lc_kind_save(in);
	} else if (hpack->field == LC_FIELD_METHOD) {
		entry = LC_ENTRY(LC_FIELD_METHOD, headers->method);
	} else if (hpack->field) {
		if (hpack->field == LC_FIELD_TYPE)
			hpack->value = hpack->value && hpack->letters == LC_HPACK_GRPC_TYPE
			                       ? LC_FOUND_TYPE | LC_FOUND_GRPC
			                       : LC_FOUND_TYPE;
		headers->found |= hpack->value;
		entry = LC_ENTRY(hpack->field, hpack->value);
	}
	if (!(hpack->form & LC_HPACK_INSERTS))
		return 0;
	if (entry)
		lc_remember(c, lc_hpack_key(in, hpack->inserted), entry);
	hpack->inserted++;
	return 0;
}

/* Takes a byte of an index or a length. Returns whether that is complete. */
LC_INLINE bool lc_hpack_number(struct lc_hpack *hpack, struct lc_input *in, __u8 byte)
{
	__u32 prefix = 0x7f;

	if (hpack->phase == LC_HPACK_LONG_INDEX || hpack->phase == LC_HPACK_LONG_LENGTH) {
		if (hpack->bit_count >= LC_HPACK_LONGEST_NUMBER)
			return lc_lose_sync(in);
		hpack->number += (byte & prefix) << hpack->bit_count;
		hpack->bit_count += 7;
		return byte <= prefix;
	}
	if (hpack->phase == LC_HPACK_LENGTH) {
		hpack->form = (hpack->form & ~LC_HPACK_HUFFMAN) | byte >> 7;
	} else {
		hpack->form = byte & LC_HPACK_INDEXED   ? LC_HPACK_INDEXED
		              : byte & LC_HPACK_INSERTS ? LC_HPACK_INSERTS
		                                        : byte & LC_HPACK_RESIZES;
		prefix = hpack->form ? hpack->form - 1 : 0x0f;
	}
	hpack->number = byte & prefix;
	hpack->bit_count = 0;
	hpack->phase += hpack->number == prefix;
	return hpack->number < prefix;
}

/* Takes from 1 to `most` bytes of a block, and returns how many. One must be available. */
LC_FUNCTION int lc_hpack_take(struct lc_conversation *c, struct lc_input *in,
                              struct lc_headers *headers, struct lc_hpack *hpack, __u32 most)
{
	__u32 count = 1;

	if (!c || !in || !headers || !hpack)
		return 0;
	if (hpack->phase == LC_HPACK_PASS) {
		count = lc_pass(in, (__u32)lc_min(hpack->number, most));
		hpack->number -= count;
	} else if (hpack->phase == LC_HPACK_TEXT) {
		hpack->number--;
		if (!lc_hpack_text(headers, hpack, in, lc_take(in)))
			hpack->phase = LC_HPACK_PASS;
	} else if (!lc_hpack_number(hpack, in, lc_take(in))) {
		return 1;
	} else if (hpack->phase <= LC_HPACK_LONG_INDEX) {
		lc_hpack_index_ends(c, in, headers, hpack);
		return 1;
	} else {
		lc_hpack_string_begins(headers, hpack, in);
	}
	if (!hpack->number)
		lc_hpack_string_ends(c, in, headers, hpack);
	return (int)count;
}

#endif
