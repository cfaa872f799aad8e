/*
 * The tracepoint backend for Linux 6.1, which lacks bpf_rdonly_cast(). The helper used here is no
 * use from 6.4 on, where it refuses skb->sk. One object cannot hold both: libbpf 1.1 would look
 * for the missing function in the modules, and fail at that without CAP_SYS_ADMIN.
 */
#define LC_CASTS_BY_HELPER

#include "hooks/tracepoints.h"
