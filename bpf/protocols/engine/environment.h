/*
 * What the engine needs from its host (lc_env_*), and what it reports to it (lc_out_*). The BPF
 * programs define these in bpf/sockets/ and bpf/stats/, and the tests in tests/unit/play.c.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_ENVIRONMENT_H
#define LATCAST_PROTOCOLS_ENGINE_ENVIRONMENT_H

#include "arithmetic.h"
#include "functions.h"
#include "protocols/engine/conversation.h"

struct lc_context {
	struct lc_conversation *c;
	struct lc_input *in;
};

/* Calls `body` up to `times` times, until it returns 1. The verifier does not unroll it. */
LC_INLINE void lc_env_repeat(__u32 times, long (*body)(__u32, struct lc_context *),
                             struct lc_context *context);

/* Appends the segment's next `count` bytes to the window. Returns how many it could read. */
LC_INLINE __u32 lc_env_read(struct lc_input *in, __u32 count);

LC_INLINE struct lc_page *lc_env_page(const struct lc_conversation *c, __u32 index);
LC_INLINE bool lc_env_add_page(const struct lc_conversation *c, __u32 index);
LC_INLINE void lc_env_drop_page(const struct lc_conversation *c, __u32 index);

/* Two LRU caches, of numbers and of texts. An entry may be evicted at any time. */
LC_INLINE void lc_env_set_number(__u64 key, __u64 value);
LC_INLINE __u64 lc_env_number(__u64 key); /* 0 if there is none */
LC_INLINE void lc_env_set_text(__u64 key, const struct lc_kind_text *text);
LC_INLINE const struct lc_kind_text *lc_env_text(__u64 key);

enum lc_count {
	LC_COUNT_TLS,         /* connections */
	LC_COUNT_MULTIPLEXED, /* those of them that look like HTTP/2 */
	LC_COUNT_UNNAMED,    /* requests whose statement or path was sent before latcast attached */
	LC_COUNT_HALF_CLOSE, /* clients that sent a late FIN, and yet listened for the reply */
	LC_COUNT_LOST,       /* the last, since lc_count_loss() adds an enum lc_loss to it */
};

/* Evidence that a service's turns are not latencies: see protocols/engine/pushes.h. */
enum lc_push_evidence {
	LC_EVIDENCE_BROKER,    /* a connection speaks a broker's protocol */
	LC_EVIDENCE_MESSAGES,  /* LC_PUSH_BATCH more messages were neither requests nor replies */
	LC_EVIDENCE_LONG_POLL, /* a turn ended at what looks like the server's timer */
};

#define LC_PUSH_BATCH 8

/* Sets the request's kind from in->kind, and may set or clear LC_ASIDE. */
LC_INLINE void lc_out_classify(const struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request);
/*
 * A request is in flight from lc_out_enters() until lc_out_sample() if it is answered, or until
 * lc_out_leaves() if not. lc_out_read() tells that the server has read it.
 */
LC_INLINE void lc_out_enters(const struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request);
LC_INLINE void lc_out_read(const struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request);
LC_INLINE void lc_out_leaves(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_request *request);
LC_INLINE void lc_out_sample(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_sample *sample, __u32 note);
/* The start of a request in flight is about to change. */
LC_INLINE void lc_out_moves(const struct lc_conversation *c, struct lc_input *in,
                            const struct lc_request *request, __u64 start_ns);
/*
 * With LC_IN_FLIGHT the server still has the request, and lc_out_leaves() follows later. With
 * LC_DOUBT the wait may have been idle time, and nothing is to be learned from it.
 */
LC_INLINE void lc_out_unanswered(const struct lc_conversation *c, struct lc_input *in,
                                 const struct lc_sample *sample);
/* These two follow a sample. */
LC_INLINE void lc_out_error(const struct lc_conversation *c, struct lc_input *in, __u32 kind,
                            __u32 flags);
LC_INLINE void lc_out_last_byte(const struct lc_conversation *c, struct lc_input *in,
                                const struct lc_request *request);
LC_INLINE void lc_out_pushes(const struct lc_conversation *c, struct lc_input *in,
                             enum lc_push_evidence evidence);
LC_INLINE void lc_out_count(const struct lc_conversation *c, enum lc_count what);

#endif
