/* What --inside-tls probes. The number is each probe's cookie. */
#ifndef LATCAST_TLS_PROBE_POINTS_H
#define LATCAST_TLS_PROBE_POINTS_H

/* In the order of attaching: no request must be seen whose reply would not be. */
enum lc_probe {
	LC_STACK_CHECK, /* on a function of latcast's own: see bpf/hooks/preemption.h */
	LC_SSL_RETURN,  /* a return instruction of any of the functions below */
	LC_SSL_FREE,
	LC_SSL_SENDFILE,
	LC_SSL_WRITE,
	LC_SSL_WRITE_EX,
	LC_SSL_READ,
	LC_SSL_READ_EX,
	LC_PROBE_COUNT,
};

enum lc_stack_check {
	LC_STACK_UNCHECKED,
	LC_STACK_OF_TASK,
	LC_STACK_OF_CPU,
};

#define LC_MOST_THREADS 16384 /* that read watched connections, remembered at once */

#endif
