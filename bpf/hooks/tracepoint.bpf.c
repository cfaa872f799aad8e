/* The tracepoint backend for Linux 6.2 and later, whose cast costs no instruction. */
#include "maps.h"

extern void *bpf_rdonly_cast(const void *object, __u32 btf_id) __ksym;

#define CAST_TO_TCP(sk) bpf_rdonly_cast(sk, bpf_core_type_id_kernel(struct tcp_sock))

#include "hooks/tracepoints.h"
