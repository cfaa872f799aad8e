/*
 * The handlers that both backends call for Unix stream sockets.
 *
 * A packet is decoded when its writer has queued it, so that its wait for the reader counts. The
 * reader can get to it first, on another CPU. Then it is decoded as the reader copies it. A stream
 * has no sequence numbers, so the newest decoded packet's address marks the boundary, until the
 * reader has consumed that packet. Handling an event a second time changes nothing.
 */
#ifndef LATCAST_BPF_SOCKETS_UNIX_EVENTS_H
#define LATCAST_BPF_SOCKETS_UNIX_EVENTS_H

#include "sockets/unix/connections.h"

#define RECENT_CONNECTIONS                                                                         \
	3 /* at the end of an accept queue; several clients can connect at once */

static __always_inline void count_skipped_event(const struct unix_connection *connection)
{
	if (!settings.standby)
		lc_count_loss(&connection->c, LC_LOSS_SKIPPED_HOOK);
}

/* Returns the locked connection that `sk` is an end of. `other` is its other end, or 0. */
static __always_inline struct unix_connection *take_connection(__u64 sk, __u64 other)
{
	struct unix_connection *connection = find_connection(sk);
	enum unix_lock found;
	__u64 server = sk;

	if (!connection || (other && connection->client != other)) {
		server = other;
		connection = find_connection(other);
		if (!connection || connection->client != sk)
			return NULL;
	}
	found = lock_connection(connection, server);
	if (likely(found == UNIX_UNLOCKED))
		return connection;
	if (found == UNIX_LOCKED && !__sync_lock_test_and_set(&connection->missed_event, true))
		count_skipped_event(connection);
	return NULL;
}

static __always_inline void decode_packet(struct unix_connection *connection, struct lc_input *in,
                                          __u64 skb, enum lc_direction direction)
{
	struct unix_stream *stream = &connection->streams[direction & 1];
	struct lc_conversation *c = &connection->c;

	stream->newest_decoded = skb;
	stream->newest_consumed = 0;
	connection->open_at_ns = bpf_ktime_get_ns();
	describe_connection(in, connection, connection->open_at_ns);
	note_source(&in->source, AS(sk_buff, skb));
	in->segment_at = c->seen[direction & 1];
	in->segment_length = in->source.length;
	c->seen[direction & 1] += in->segment_length;
	if (direction == LC_FROM_CLIENT) {
		lc_on_bytes(c, in, LC_FROM_CLIENT);
		return;
	}
	in->server_written = c->seen[LC_FROM_SERVER];
	before_replies(c, in->now_ns);
	lc_on_bytes(c, in, LC_FROM_SERVER);
}

/* The listener's process may have been restarted, so the loader is told of each unknown one. */
__noinline int lc_unix_tell_of_listener(__u64 listener)
{
	__u64 inode = inode_number_of(listener);
	__u8 nothing = 0;

	if (!bpf_map_lookup_elem(&lc_unix_others, &inode) &&
	    !bpf_map_update_elem(&lc_unix_others, &inode, &nothing, BPF_NOEXIST))
		bpf_ringbuf_output(&lc_doorbell, &nothing, sizeof(nothing), 0);
	return 0;
}

/* A client has connected. Each packet in a listener's queue stands for one server socket. */
static __always_inline void follow_new_connections(__u64 listener, struct lc_input *in)
{
	__u32 slot = lc_unix_slot_of(listener);
	__u64 skb = newest_packet(listener);

	if (slot == NO_SLOT) {
		lc_unix_tell_of_listener(listener);
		return;
	}
	for (int i = 0; skb && i < RECENT_CONNECTIONS; i++) {
		__u64 server = POINTER(sk_buff, skb, sk);

		/* The server may have accepted it meanwhile, and the packet be another's by now. */
		if (POINTER(unix_sock, server, addr) != POINTER(unix_sock, listener, addr))
			break;
		end_predecessors(server, in);
		/* Bytes that came before this hook show that it is not new, but older than latcast.
		 */
		if (!newest_packet(server))
			lc_unix_follow(server, slot, 0);
		skb = packet_before(listener, skb);
	}
}

/* Follows a connection from mid-stream, if one of its two sockets is a watched server's. */
static __always_inline bool adopt_connection(__u64 reader, __u64 writer, struct lc_input *in)
{
	__u64 server = reader;
	__u32 slot = lc_unix_slot_of(reader);

	if (slot == NO_SLOT) {
		server = writer;
		slot = lc_unix_slot_of(writer);
	}
	if (slot == NO_SLOT)
		return false;
	end_predecessors(server, in);
	lc_unix_follow(server, slot, reader);
	return true;
}

static __always_inline struct unix_connection *take_open_connection(__u64 sk, __u64 other)
{
	struct unix_connection *connection = take_connection(sk, other);

	if (!connection || likely(!connection->missed_event && is_open(connection)))
		return connection;
	unlock_connection(connection);
	return NULL;
}

/* A packet has been added to this socket's receive queue. */
static __always_inline void on_unix_queued(const struct sock *sk)
{
	struct unix_connection *connection;
	enum lc_direction direction;
	struct unix_workspace *work;
	__u64 reader, skb, decoded;

	if (likely(!is_unix(sk)))
		return;
	reader = key_of(sk);
	work = workspace_of(UNIX_HOOK_QUEUED);
	if (!work)
		return;
	if (KREAD(sk, __sk_common.skc_state) == BPF_TCP_LISTEN) {
		follow_new_connections(reader, &work->in);
		return;
	}
	connection = take_open_connection(reader, peer_of(reader));
	if (unlikely(!connection) && adopt_connection(reader, peer_of(reader), &work->in))
		connection = take_open_connection(reader, peer_of(reader));
	if (!connection)
		return;
	direction = reader == connection->server ? LC_FROM_CLIENT : LC_FROM_SERVER;
	decoded = connection->streams[direction & 1].newest_decoded;
	skb = newest_packet(reader);
	/* If another thread's packet lies before it undecoded, the reader's hook takes both. */
	if (skb && skb != decoded &&
	    (packet_before(reader, skb) == decoded || !packet_before(reader, skb)))
		decode_packet(connection, &work->in, skb, direction);
	unlock_connection(connection);
}

static __always_inline void note_server_read(struct unix_connection *connection,
                                             struct lc_input *in, __u32 position)
{
	struct lc_conversation *c = &connection->c;

	if (!lc_beyond(position, connection->read_to))
		return;
	connection->read_to =
		lc_beyond(position, c->seen[LC_FROM_CLIENT]) ? c->seen[LC_FROM_CLIENT] : position;
	if (!lc_awaits_read(c))
		return;
	describe_connection(in, connection, bpf_ktime_get_ns());
	in->window_full = unlikely(lc_may_have_stalled(c, in->now_ns)) &&
	                  send_buffer_full(connection->client);
	lc_on_read(c, in);
}

/* A reader copies `length` bytes of the oldest packet in its queue, or peeks at them. */
static __always_inline void on_unix_copied(const struct sk_buff *packet, __u32 length)
{
	const struct sock *sk = KREAD(packet, sk);
	struct unix_connection *connection;
	enum lc_direction direction;
	struct unix_workspace *work;
	__u64 writer, skb;

	if (likely(!is_unix(sk)))
		return;
	writer = key_of(sk);
	skb = key_of(packet);
	work = workspace_of(UNIX_HOOK_COPIED);
	connection = work ? take_connection(writer, peer_of(writer)) : NULL;
	if (!connection)
		return;
	direction = writer == connection->server ? LC_FROM_SERVER : LC_FROM_CLIENT;
	if (unlikely(!connection->streams[direction & 1].newest_decoded) &&
	    !connection->missed_event && is_open(connection))
		decode_packet(connection, &work->in, skb, direction);
	if (direction == LC_FROM_CLIENT)
		note_server_read(connection, &work->in,
		                 connection->streams[LC_FROM_CLIENT].consumed_to +
		                         bytes_consumed(skb) + length);
	unlock_connection(connection);
}

/* A packet is about to be freed. If it was read to its end, its reader is done with it. */
static __always_inline void on_unix_consumed(const struct sk_buff *packet)
{
	const struct sock *sk = KREAD(packet, sk);
	struct unix_connection *connection;
	enum lc_direction direction;
	struct unix_workspace *work;
	struct unix_stream *stream;
	__u64 writer, skb;
	__u32 length;

	if (likely(!is_unix(sk)))
		return;
	writer = key_of(sk);
	skb = key_of(packet);
	length = KREAD(packet, len);
	if (!length || bytes_consumed(skb) != length)
		return;
	work = workspace_of(UNIX_HOOK_CONSUMED);
	connection = work ? take_connection(writer, peer_of(writer)) : NULL;
	if (!connection)
		return;
	direction = writer == connection->server ? LC_FROM_SERVER : LC_FROM_CLIENT;
	stream = &connection->streams[direction & 1];
	if (likely(skb == stream->newest_decoded)) {
		stream->newest_decoded = 0;
		stream->consumed_to = connection->c.seen[direction & 1];
	} else if (skb != stream->newest_consumed && stream->newest_decoded) {
		stream->consumed_to += length;
	} else if (skb != stream->newest_consumed && is_open(connection)) {
		/* splice() copies nothing, and has taken the packet before it was decoded. */
		describe_connection(&work->in, connection, bpf_ktime_get_ns());
		stream->consumed_to = connection->c.seen[direction & 1] += length;
		lc_on_missed(&connection->c, &work->in, direction, length);
	}
	stream->newest_consumed = skb;
	if (direction == LC_FROM_CLIENT)
		note_server_read(connection, &work->in, stream->consumed_to);
	unlock_connection(connection);
}

#endif
