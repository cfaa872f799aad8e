/*
 * What a Unix stream socket tells of itself. Sockets and packets are kept as plain addresses. Every
 * read is checked for faults, so one of a socket that has been freed is safe, though it may lie.
 */
#ifndef LATCAST_BPF_SOCKETS_UNIX_SOCKET_H
#define LATCAST_BPF_SOCKETS_UNIX_SOCKET_H

#include "sockets/access.h"
#include "sockets/connection_table.h"
#include "unix_listener.h"

#define AF_UNIX      1
#define FAMILY_BYTES 2 /* before the name in a struct sockaddr_un */

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct super_block {
	__u32 s_dev;
};

struct inode {
	unsigned long i_ino;
};

struct dentry {
	struct inode *d_inode;
	struct super_block *d_sb;
};

struct path {
	struct dentry *dentry;
};

struct unix_address {
	int len;
};

struct unix_sock {
	struct unix_address *addr;
	struct path path;
	struct sock *peer;
};

struct unix_skb_parms {
	__u32 consumed;
};

#pragma clang attribute pop

#ifdef CAST_TO
#define AS(type, address) ((const struct type *)CAST_TO(struct type, address))
#else
#define AS(type, address) ((const struct type *)(address))
#endif
#define FIELD(type, address, field)                                                                \
	({                                                                                         \
		const struct type *object = AS(type, address);                                     \
		KREAD(object, field);                                                              \
	})
#define POINTER(type, address, field) key_of(FIELD(type, address, field))

static __always_inline bool is_unix(const struct sock *sk)
{
	return sk && KREAD(sk, __sk_common.skc_family) == AF_UNIX;
}

/* 0 once this socket is closed. The peer's own close leaves it as it is. */
static __always_inline __u64 peer_of(__u64 sk)
{
	return POINTER(unix_sock, sk, peer);
}

/* The kernel reuses a socket's address at once, but not this number. 0 once it is closed. */
static __always_inline __u64 inode_number_of(__u64 sk)
{
	__u64 file = POINTER(socket, POINTER(sock, sk, sk_socket), file);

	return FIELD(inode, POINTER(file, file, f_inode), i_ino);
}

static __always_inline __u64 queue_of(__u64 sk)
{
	return sk + bpf_core_field_offset(struct sock, sk_receive_queue);
}

/* The packet before `skb` in the socket's receive queue, or 0. The queue's head precedes none. */
static __always_inline __u64 packet_before(__u64 sk, __u64 skb)
{
	__u64 previous = POINTER(sk_buff, skb, prev);

	return previous == queue_of(sk) ? 0 : previous;
}

static __always_inline __u64 newest_packet(__u64 sk)
{
	return packet_before(sk, queue_of(sk));
}

static __always_inline __u32 bytes_consumed(__u64 skb)
{
	return FIELD(unix_skb_parms, skb + bpf_core_field_offset(struct sk_buff, cb), consumed);
}

/* Whether this socket must wait for its peer to read before it can write more. */
static __always_inline bool send_buffer_full(__u64 sk)
{
	return FIELD(sock, sk, sk_wmem_alloc.refs.counter) >= FIELD(sock, sk, sk_sndbuf);
}

/* Of a listener, or a socket that it has accepted. Returns false if the socket has no name. */
static __always_inline bool read_listener(__u64 sk, struct lc_unix_listener *listener)
{
	__u64 address = POINTER(unix_sock, sk, addr), dentry, length;

	if (!address || FIELD(sock, sk, sk_type) != SOCK_STREAM)
		return false;
	__builtin_memset(listener, 0, sizeof(*listener));
	dentry = POINTER(unix_sock, sk, path.dentry);
	if (dentry) {
		listener->device = FIELD(super_block, POINTER(dentry, dentry, d_sb), s_dev);
		listener->inode = FIELD(inode, POINTER(dentry, dentry, d_inode), i_ino);
	} else {
		listener->netns =
			FIELD(net, POINTER(sock, sk, __sk_common.skc_net.net), net_cookie);
	}
	length =
		lc_min((__u32)FIELD(unix_address, address, len) - FAMILY_BYTES, LC_UNIX_NAME_BYTES);
	barrier_var(length);
	return length <= LC_UNIX_NAME_BYTES &&
	       !bpf_probe_read_kernel(listener->name, length,
	                              (char *)address + bpf_core_type_size(struct unix_address) +
	                                      FAMILY_BYTES);
}

#endif
