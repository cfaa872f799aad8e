/*
 * The processes of watched servers: each that holds a listening socket, and its descendants as
 * long as they run the same program or hold that socket too.
 */
#ifndef LATCAST_TLS_PROCESS_TREE_H
#define LATCAST_TLS_PROCESS_TREE_H

#include "discover/process.h"
#include "tls/attachments.h"

/* A watched listening socket, and one process that holds it. */
struct tls_server {
	uint64_t socket_inode;
	pid_t pid;
	uint32_t speaks_tls; /* its service has had a TLS connection */
};

struct process {
	pid_t pid, parent;
	uint64_t socket_inode; /* of its server; 0 if it belongs to none */
	bool is_classified, is_present;
	bool is_fully_probed; /* it has a TLS library, and every copy is probed */
	uint64_t checked_at_ns, searched_at_ns;
	uint64_t code_size; /* at that search */
	struct attachments attachments;
};

/* Every process of the machine, by its id. All zeros at first. */
struct process_tree {
	struct process *items;
	size_t count, capacity;
};

/* Rescans /proc, and detaches from processes that have ended or belong to no server any more.
 * Known processes are classified again only if the list of servers has `changed`. */
void process_tree_update(struct process_tree *tree, const struct tls_server *servers, size_t count,
                         bool changed);

#endif
