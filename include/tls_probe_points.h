/* What --inside-tls probes. The number is each probe's cookie. */
#ifndef LATCAST_TLS_PROBE_POINTS_H
#define LATCAST_TLS_PROBE_POINTS_H

/* The program tells the groups apart by their order. */
enum lc_probe {
	LC_STACK_CHECK, /* on a function of latcast's own: see bpf/hooks/preemption.h */
	LC_SSL_RETURN,  /* a return instruction of any of OpenSSL's functions */
	LC_SSL_FREE,
	LC_SSL_SENDFILE,
	LC_SSL_WRITE,
	LC_SSL_WRITE_EX,
	LC_SSL_READ,
	LC_SSL_READ_EX,
	LC_GO_RETURN, /* of Read() or Write() in Go's crypto/tls */
	LC_GO_HANDSHAKE_RETURN,
	LC_GO_CLIENT_HANDSHAKE,
	LC_GO_WRITE,
	LC_GO_READ,
	LC_GO_HANDSHAKE, /* a server's */
};

enum lc_stack_check {
	LC_STACK_UNCHECKED,
	LC_STACK_OF_TASK,
	LC_STACK_OF_CPU,
};

#define LC_MOST_THREADS 16384 /* that read watched connections, remembered at once */

#endif
