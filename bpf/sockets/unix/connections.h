/*
 * The followed Unix connections, by the address of the server's socket. They differ from TCP's in
 * two ways. No lock of the kernel's orders the events of the two ends, so each connection has its
 * own. And no tracepoint sees a socket close, so a connection ends when a hook or the loader's
 * sweep finds one of its sockets gone.
 */
#ifndef LATCAST_BPF_SOCKETS_UNIX_CONNECTIONS_H
#define LATCAST_BPF_SOCKETS_UNIX_CONNECTIONS_H

#include "sockets/follow.h"
#include "sockets/unix/socket.h"

/* A hook holds the lock for microseconds. This many tries take about half a millisecond. */
#define LOCK_TRIES    100000
#define MAX_STRANGERS 1024
#define MID_STREAM_AT 4096 /* any position but 0, which the decoders take for the start */

enum unix_hook {
	UNIX_HOOK_QUEUED,
	UNIX_HOOK_COPIED,
	UNIX_HOOK_CONSUMED,
	UNIX_HOOK_SWEEP,
	UNIX_HOOKS,
};

enum unix_lock {
	UNIX_UNLOCKED,
	UNIX_LOCKED,
	UNIX_DELETED,
};

/* One direction. Its packets are decoded in order, and each before its reader has consumed it. */
struct unix_stream {
	__u64 newest_decoded;  /* 0 once it is consumed, for its address is then reused */
	__u64 newest_consumed; /* tells a standby program that this event has been handled */
	__u32 consumed_to;
};

struct unix_connection {
	struct lc_conversation c;
	__u64 lock; /* enum unix_lock */
	__u64 server, client;
	__u64 client_inode;
	__u64 open_at_ns;              /* when both sockets were last seen open */
	struct unix_stream streams[2]; /* by enum lc_direction */
	__u32 read_to;                 /* by the server */
	__u32 missed_event;            /* a hook gave up waiting for the lock */
};

struct unix_workspace {
	struct lc_input in;
	struct lc_unix_listener listener;
	struct unix_connection newcomer;
};

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, LC_MAX_UNIX_CONNECTIONS);
	__type(key, __u64);
	__type(value, struct unix_connection);
} lc_unix_conns SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, struct lc_unix_listener);
	__type(value, __u32);
} lc_unix_slots SEC(".maps");

/* Listeners that have no slot, and of which the loader has been told, by their inode numbers. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_STRANGERS);
	__type(key, __u64);
	__type(value, __u8);
} lc_unix_others SEC(".maps");

/* Each program has one to itself, as in lc_inputs. A standby copy has a map of its own. */
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, UNIX_HOOKS);
	__type(key, __u32);
	__type(value, struct unix_workspace);
} lc_unix_work SEC(".maps");

static __always_inline struct unix_workspace *workspace_of(__u32 hook)
{
	return bpf_map_lookup_elem(&lc_unix_work, &hook);
}

static __always_inline struct unix_connection *find_connection(__u64 server)
{
	return bpf_map_lookup_elem(&lc_unix_conns, &server);
}

static __always_inline bool is_open(const struct unix_connection *connection)
{
	return peer_of(connection->server) == connection->client &&
	       inode_number_of(connection->client) == connection->client_inode;
}

struct lock_attempt {
	__u64 *lock;
	__u64 found;
};

static long try_connection_lock(__u32 attempt __attribute__((unused)), struct lock_attempt *context)
{
	context->found = __sync_val_compare_and_swap(context->lock, UNIX_UNLOCKED, UNIX_LOCKED);
	return context->found != UNIX_LOCKED;
}

/* All hooks run in process context, so the holder is never a program that this one interrupted. */
__noinline int lc_unix_wait_for_lock(struct unix_connection *connection)
{
	struct lock_attempt context = {.found = UNIX_LOCKED};

	if (!connection)
		return false;
	context.lock = &connection->lock;
	bpf_loop(LOCK_TRIES, try_connection_lock, &context, 0);
	return context.found;
}

static __always_inline void unlock_connection(struct unix_connection *connection)
{
	(void)__sync_lock_test_and_set(&connection->lock, UNIX_UNLOCKED);
}

/* Returns the state that it found, so UNIX_UNLOCKED means that the caller now holds the lock. */
static __always_inline enum unix_lock lock_connection(struct unix_connection *connection,
                                                      __u64 server)
{
	__u64 found = __sync_val_compare_and_swap(&connection->lock, UNIX_UNLOCKED, UNIX_LOCKED);

	if (unlikely(found == UNIX_LOCKED))
		found = lc_unix_wait_for_lock(connection);
	/* A hash map reuses a deleted element at once. */
	if (likely(found == UNIX_UNLOCKED) && unlikely(connection->server != server)) {
		unlock_connection(connection);
		return UNIX_DELETED;
	}
	return found;
}

static __always_inline void
describe_connection(struct lc_input *in, const struct unix_connection *connection, __u64 now_ns)
{
	const struct lc_conversation *c = &connection->c;

	in->now_ns = now_ns;
	in->wants_kinds = settings.has_kinds;
	in->server_read = lc_beyond(connection->read_to, c->seen[LC_FROM_CLIENT])
	                          ? c->seen[LC_FROM_CLIENT]
	                          : connection->read_to;
	in->server_written = c->seen[LC_FROM_SERVER];
	in->server_closed = in->server_ended = in->window_full = false;
}

/*
 * Ends and deletes a locked connection. An open request is known to have waited until the sockets
 * were last seen open. Who closed first is known only while the other still is open.
 */
static __always_inline void end_connection(struct unix_connection *connection, struct lc_input *in)
{
	struct lc_cpu_stats *stats = own_stats(connection->c.slot);
	__u64 server = connection->server;

	describe_connection(in, connection, connection->open_at_ns);
	in->server_closed = in->server_ended =
		inode_number_of(connection->client) == connection->client_inode;
	lc_on_close(&connection->c, in, connection->missed_event ? LC_LOST : LC_UNANSWERED);
	if (stats)
		ADD(stats->closed, 1);
	(void)__sync_lock_test_and_set(&connection->lock, UNIX_DELETED);
	bpf_map_delete_elem(&lc_unix_conns, &server);
}

/* Ends the connection at this address if its sockets are gone, or its state cannot be trusted. */
__noinline int lc_unix_end_if_stale(__u64 server, struct lc_input *in)
{
	struct unix_connection *connection = find_connection(server);

	if (!in || !connection || lock_connection(connection, server) != UNIX_UNLOCKED)
		return 0;
	if (connection->missed_event || !is_open(connection))
		end_connection(connection, in);
	else
		unlock_connection(connection);
	return 0;
}

/* Either socket of a connection can have the address of an earlier connection's server. */
static __always_inline void end_predecessors(__u64 server, struct lc_input *in)
{
	lc_unix_end_if_stale(server, in);
	lc_unix_end_if_stale(peer_of(server), in);
}

__noinline __u32 lc_unix_slot_of(__u64 sk)
{
	struct unix_workspace *work = workspace_of(UNIX_HOOK_QUEUED);
	const __u32 *slot;

	if (!work || !read_listener(sk, &work->listener))
		return NO_SLOT;
	slot = bpf_map_lookup_elem(&lc_unix_slots, &work->listener);
	return slot ? *slot : NO_SLOT;
}

/* The packets that already wait in `reader`'s queue are passed over: their times are unknown. */
static __always_inline void join_stream(struct unix_connection *connection,
                                        enum lc_direction direction, __u64 reader, bool has_news)
{
	struct unix_stream *stream = &connection->streams[direction];
	__u64 newest = newest_packet(reader);

	stream->newest_decoded = has_news && newest ? packet_before(reader, newest) : newest;
	stream->consumed_to = MID_STREAM_AT;
	connection->c.seen[direction] = MID_STREAM_AT + (stream->newest_decoded != 0);
}

/* `reader` is the socket that has just been sent a packet, or 0 for a new connection. */
__noinline int lc_unix_follow(__u64 server, __u32 slot, __u64 reader)
{
	struct unix_workspace *work = workspace_of(UNIX_HOOK_QUEUED);
	const struct lc_service *service = service_at(slot);
	struct lc_cpu_stats *stats = own_stats(slot);
	struct unix_connection *connection;

	if (!work || !service || !stats || find_connection(server))
		return 0;
	connection = &work->newcomer;
	__builtin_memset(connection, 0, sizeof(*connection));
	connection->server = server;
	connection->client = peer_of(server);
	connection->client_inode = inode_number_of(connection->client);
	if (!connection->client_inode)
		return 0;
	connection->open_at_ns = bpf_ktime_get_ns();
	connection->c.slot = slot;
	connection->c.serial = next_serial();
	connection->c.unwanted = service->unwanted;
	if (reader) {
		join_stream(connection, LC_FROM_CLIENT, server, reader == server);
		join_stream(connection, LC_FROM_SERVER, connection->client, reader != server);
		connection->read_to = MID_STREAM_AT;
	} else {
		lc_on_opening(&connection->c, connection->open_at_ns);
	}
	if (bpf_map_update_elem(&lc_unix_conns, &server, connection, BPF_NOEXIST) == 0) {
		ADD(stats->opened, 1);
		if (!reader)
			ADD(stats->admitted, 1);
		else if (reader != server)
			ADD(stats->untimed_replies, 1);
	} else if (reader == server && !settings.standby && !find_connection(server)) {
		ADD(stats->lost[LC_LOSS_TABLE_FULL], 1);
	}
	return 0;
}

#endif
