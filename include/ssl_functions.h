/* OpenSSL's functions that --inside-tls probes. The number is each probe's cookie. */
#ifndef LATCAST_SSL_FUNCTIONS_H
#define LATCAST_SSL_FUNCTIONS_H

/* In the order of attaching: no request must be seen whose reply would not be. */
enum lc_ssl_function {
	LC_SSL_FREE,
	LC_SSL_SENDFILE,
	LC_SSL_WRITE,
	LC_SSL_WRITE_EX,
	LC_SSL_READ,
	LC_SSL_READ_EX,
	LC_SSL_FUNCTIONS,
};

#define LC_MOST_THREADS 16384 /* that read watched connections, remembered at once */

#endif
