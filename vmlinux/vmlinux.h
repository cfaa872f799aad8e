/*
 * The kernel types that bpf/ reads, and of those only the fields that it reads. libbpf finds
 * each field by name in the running kernel's BTF, so order and gaps do not matter here.
 */
#ifndef LATCAST_VMLINUX_H
#define LATCAST_VMLINUX_H

#include <stdbool.h>

#include <linux/bpf.h>
#include <linux/types.h>

/* Tells <bpf/bpf_tracing.h> to use the kernel's register names. */
#define __VMLINUX_H__

#define AF_INET     2
#define SOCK_STREAM 1
#define IPPROTO_TCP 6
#define TCPHDR_FIN  0x01
#define TCPHDR_SYN  0x02
#define TCPHDR_ACK  0x10
#define SOCK_DONE   1 /* a bit of skc_flags: the peer's FIN has arrived */
#define NF_DROP     0
#define NF_ACCEPT   1

/* skb_set_tcp_pure_ack() marks a segment without data by this truesize. */
#define PURE_ACK_TRUESIZE 2

/* Register layouts are ABI. */
#if defined(__TARGET_ARCH_x86)
struct pt_regs {
	unsigned long r15, r14, r13, r12, bp, bx, r11, r10, r9, r8, ax, cx, dx, si, di;
	unsigned long orig_ax, ip, cs, flags, sp, ss;
};
#elif defined(__TARGET_ARCH_arm64)
struct user_pt_regs {
	__u64 regs[31], sp, pc, pstate;
};
#endif

/* The kernel's type is struct bio_vec before 6.9 and struct skb_frag since, with one layout. */
typedef struct {
	__u64 page;
	__u32 len;
	__u32 offset;
} skb_frag_t;

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct net {
	__u64 net_cookie;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct proto {
	struct kmem_cache *slab;
};

struct in6_addr {
	union {
		__be32 u6_addr32[4];
	} in6_u;
};

struct sock_common {
	__be32 skc_daddr;
	__be32 skc_rcv_saddr;
	__be16 skc_dport;
	__u16 skc_num;
	unsigned short skc_family;
	unsigned char skc_state;
	struct proto *skc_prot;
	possible_net_t skc_net;
	struct in6_addr skc_v6_daddr;
	struct in6_addr skc_v6_rcv_saddr;
	unsigned long skc_flags;
};

struct dst_entry {
	struct xfrm_state *xfrm;
};

typedef struct {
	int counter;
} atomic_t;

typedef struct refcount_struct {
	atomic_t refs;
} refcount_t;

struct sk_buff_head {
	struct sk_buff *next;
};

struct sock {
	struct sock_common __sk_common;
	struct dst_entry *sk_dst_cache;
	struct socket *sk_socket;
	struct sk_buff_head sk_receive_queue;
	refcount_t sk_wmem_alloc;
	int sk_sndbuf;
	__u16 sk_type;
	__u16 sk_protocol;
	__u8 sk_shutdown;
	int sk_err;
};

struct inet_sock {
	__be16 inet_sport;
};

struct inet_connection_sock {
	struct {
		__u16 rcv_mss;
	} icsk_ack;
};

struct tcp_sock {
	__u32 rcv_nxt;
	__u32 rcv_wup;
	__u32 rcv_wnd;
	__u32 rcv_ooopack;
	__u32 copied_seq;
	__u32 snd_una;
	__u32 snd_nxt;
	__u32 write_seq;
	__u32 srtt_us; /* times 8 */
	__u64 bytes_received;
	__u64 bytes_acked;
	__u64 bytes_sent;
	__u64 bytes_retrans;
	__u64 tcp_clock_cache;
};

struct sk_buff {
	struct sk_buff *next;
	struct sk_buff *prev;
	struct sock *sk;
	char cb[48];
	unsigned int len;
	unsigned int data_len;
	unsigned int truesize;
	__u16 transport_header;
	unsigned int end;
	unsigned char *head;
	unsigned char *data;
};

struct tcphdr {
	__be32 seq;
	__u16 doff : 4;
};

struct tcp_skb_cb {
	__u32 seq;
	__u32 end_seq;
	__u8 tcp_flags;
};

struct bio_vec {
	struct page *bv_page;
	unsigned int bv_len;
	unsigned int bv_offset;
};

struct skb_shared_info {
	__u8 nr_frags;
	struct sk_buff *frag_list;
	skb_frag_t frags[17];
};

struct bpf_nf_ctx {
	struct sk_buff *skb;
};

/* The rest leads from a file descriptor to a page and a slab, and from a socket to its file. */

struct page {
	void *mapping;
};

struct slab {
	struct kmem_cache *slab_cache;
};

struct socket {
	struct file *file;
	struct sock *sk;
};

struct pipe_buffer {
	struct page *page;
	unsigned int offset;
};

struct pipe_inode_info {
	struct pipe_buffer *bufs;
};

struct file {
	struct inode *f_inode;
	void *private_data;
};

struct fdtable {
	struct file **fd;
};

struct files_struct {
	struct fdtable *fdt;
};

struct task_struct {
	struct files_struct *files;
};

#pragma clang attribute pop

#endif
