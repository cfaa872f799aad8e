/* The state of the parser in protocols/http/path.h. */
#ifndef LATCAST_PROTOCOLS_HTTP_PATH_STATE_H
#define LATCAST_PROTOCOLS_HTTP_PATH_STATE_H

#include <linux/types.h>

enum lc_path_stage {
	LC_PATH_START,
	LC_PATH_SCHEME, /* or the host of a CONNECT */
	LC_PATH_SLASHES,
	LC_PATH_AUTHORITY,
	LC_PATH_SEGMENT,
	LC_PATH_PARAMETERS, /* from a semicolon to the segment's end */
	LC_PATH_DONE,
	LC_PATH_UNKNOWN,
};

enum lc_segment_trait {
	LC_HAS_DIGIT = 1 << 0,
	LC_HAS_OTHER = 1 << 1,
	LC_HAS_AT = 1 << 2,
	LC_HAS_DOT = 1 << 3,
	LC_FOLLOWS_SERVICE = 1 << 4, /* the segment before was the name of a gRPC service */
};

/* Zeros at the start of a target. */
struct lc_path {
	__u8 stage;
	__u8 traits;
	__u8 segment_at; /* where the segment starts in the kind */
	__u8 segment_length;
	__u8 kind_length; /* at the end of the previous step */
};

#endif
