/*
 * The processes of watched servers: each that holds a listening socket, and its descendants as
 * long as they run the same program or hold that socket too.
 */
#ifndef LATCAST_TLS_PROCESS_TREE_H
#define LATCAST_TLS_PROCESS_TREE_H

#include "discover/process.h"
#include "tls/attachments.h"

struct holder {
	uint64_t socket_inode;
	pid_t pid;
	uint32_t speaks_tls; /* its service has had a TLS connection */
};

struct member {
	pid_t pid, parent;
	uint64_t socket_inode; /* of its server; 0 if it belongs to none */
	bool is_judged, is_present;
	bool is_fully_probed; /* it has a TLS library, and every copy is probed */
	uint64_t checked_at_ns, searched_at_ns;
	uint64_t code_size; /* at that search */
	struct attachments attachments;
};

/* Every process of the machine, by its id. All zeros at first. */
struct family {
	struct member *items;
	size_t count, capacity;
};

/* Detaches from those that have gone, or no longer belong. Costs little unless `changed`. */
void family_update(struct family *family, const struct holder *holders, size_t count, bool changed);

#endif
