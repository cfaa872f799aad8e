/* How each backend reads the kernel's structures. The default is a direct load, checked by BTF. */
#ifndef LATCAST_BPF_SOCKETS_ACCESS_H
#define LATCAST_BPF_SOCKETS_ACCESS_H

#include "maps.h"

#if defined(LC_READS_BY_HELPER)
#define KREAD(pointer, field) BPF_CORE_READ(pointer, field)
#define CAST_TO_TCP(sk)       ((const void *)(sk))
#elif defined(LC_CASTS_BY_HELPER)
#define KREAD(pointer, field) ((pointer)->field)
#define CAST_TO_TCP(sk)       bpf_skc_to_tcp_sock(sk)
#else
extern void *bpf_rdonly_cast(const void *object, __u32 btf_id) __ksym;

#define KREAD(pointer, field) ((pointer)->field)
#define CAST_TO(type, address)                                                                     \
	bpf_rdonly_cast((const void *)(address), bpf_core_type_id_kernel(type))
#define CAST_TO_TCP(sk) CAST_TO(struct tcp_sock, sk)
#endif

#endif
