/* For a program that runs a decoder and counts nothing. It defines lc_out_classify() itself. */
#ifndef LATCAST_PROTOCOLS_ENGINE_NO_OUTPUTS_H
#define LATCAST_PROTOCOLS_ENGINE_NO_OUTPUTS_H

#include "protocols/engine/environment.h"

#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */
LC_INLINE void lc_out_enters(const struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
}

LC_INLINE void lc_out_read(const struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request)
{
}

LC_INLINE void lc_out_leaves(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_request *request)
{
}

LC_INLINE void lc_out_sample(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_sample *sample, __u32 note)
{
}

LC_INLINE void lc_out_moves(const struct lc_conversation *c, struct lc_input *in,
                            const struct lc_request *request, __u64 start_ns)
{
}

LC_INLINE void lc_out_unanswered(const struct lc_conversation *c, struct lc_input *in,
                                 const struct lc_sample *sample)
{
}

LC_INLINE void lc_out_error(const struct lc_conversation *c, struct lc_input *in, __u32 kind,
                            __u32 flags)
{
}

LC_INLINE void lc_out_last_byte(const struct lc_conversation *c, struct lc_input *in,
                                const struct lc_request *request)
{
}

LC_INLINE void lc_out_pushes(const struct lc_conversation *c, struct lc_input *in,
                             enum lc_push_evidence evidence)
{
}

LC_INLINE void lc_out_count(const struct lc_conversation *c, enum lc_count what)
{
}
/* NOLINTEND(misc-unused-parameters) */
#pragma clang diagnostic pop

#endif
