/* Requests by kind and by client. Called only if settings.has_kinds or settings.has_clients. */
#ifndef LATCAST_BPF_KINDS_KINDS_H
#define LATCAST_BPF_KINDS_KINDS_H

#include "maps.h"

/* Sets request->kind from in->kind, and sets or clears LC_ASIDE. */
static __always_inline void kinds_classify(__u32 slot, struct lc_input *in,
                                           struct lc_request *request)
{
	(void)slot, (void)in, (void)request;
}

/* Also of requests that are set aside. */
static __always_inline void kinds_sample(__u32 slot, struct lc_input *in,
                                         const struct lc_sample *sample)
{
	(void)slot, (void)in, (void)sample;
}

static __always_inline void kinds_error(__u32 slot, struct lc_input *in, __u32 kind)
{
	(void)slot, (void)in, (void)kind;
}

#endif
