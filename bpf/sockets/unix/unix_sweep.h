/* Finds the Unix connections whose sockets have closed. The loader calls it many times a second. */
#ifndef LATCAST_BPF_SOCKETS_UNIX_SWEEP_H
#define LATCAST_BPF_SOCKETS_UNIX_SWEEP_H

#include "sockets/unix/connections.h"

struct unix_sweep {
	__u64 now_ns;
	__u32 scope;        /* enum lc_unix_sweep */
	__u32 removed_slot; /* its connections end, open or not; or NO_SLOT */
};

static long sweep_connection(void *map __attribute__((unused)), const __u64 *key,
                             struct unix_connection *connection, const struct unix_sweep *sweep)
{
	struct unix_workspace *work = workspace_of(UNIX_HOOK_SWEEP);
	bool is_removed = connection->c.slot == sweep->removed_slot;

	if (!work || (sweep->scope == LC_SWEEP_WAITING && !lc_client_may_wait(&connection->c)) ||
	    lock_connection(connection, *key) != UNIX_UNLOCKED)
		return 0;
	if (is_removed || connection->missed_event || !is_open(connection)) {
		end_connection(connection, &work->in);
		return 0;
	}
	connection->open_at_ns = lc_max(connection->open_at_ns, sweep->now_ns);
	unlock_connection(connection);
	return 0;
}

/* The arguments are the scope and the removed slot. It is attached to nothing. */
SEC("raw_tp")
int lc_unix_sweep(__u64 *args)
{
	struct unix_sweep sweep = {bpf_ktime_get_ns(), args[0], args[1]};

	bpf_for_each_map_elem(&lc_unix_conns, sweep_connection, &sweep, 0);
	return 0;
}

#endif
