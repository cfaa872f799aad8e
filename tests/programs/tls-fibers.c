/*
 * An HTTPS server with a fiber for each connection, which yields inside SSL_read().
 *
 *   tls-fibers MODE FOLDER PORT
 *
 *   own-stacks    a fiber yields before it reads its socket, if nothing has come
 *   after-read    it also yields after each read, so other sockets are read before it returns
 *   threads       the same, and it goes on on a new thread each time
 *   shared-stack  all fibers run on one stack, which is copied at each switch
 */
#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <ucontext.h>
#include <unistd.h>

#include "../traffic/check.h"

#define MOST_FIBERS 32
#define STACK_BYTES (128 << 10)

static struct fiber {
	ucontext_t context;
	bool is_runnable;
	char stack[STACK_BYTES] __attribute__((aligned(16)));
} fibers[MOST_FIBERS], *running;

static struct pollfd sockets[MOST_FIBERS]; /* the first listens */
static char shared_stack[STACK_BYTES] __attribute__((aligned(16)));
static bool yields_after_read, changes_threads, shares_stack;
static ucontext_t scheduler;
static SSL_CTX *context;

static void yield(bool is_runnable)
{
	running->is_runnable = is_runnable;
	CHECK(swapcontext(&running->context, &scheduler) == 0);
}

static long around_read(BIO *bio, int operation, const char *data, size_t length, int argi,
                        long argl, int result,
                        size_t *done) // NOLINT(readability-non-const-parameter)
{
	(void)bio, (void)data, (void)length, (void)argi, (void)argl, (void)done;
	if (operation == BIO_CB_READ && poll(&sockets[running - fibers], 1, 0) == 0)
		yield(false);
	if (operation == (BIO_CB_READ | BIO_CB_RETURN) && yields_after_read)
		yield(true);
	return result;
}

static void serve(void)
{
	static const char reply[] = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";
	struct pollfd *socket = &sockets[running - fibers];
	SSL *tls = SSL_new(context);
	char request[1000];

	CHECK(tls && SSL_set_fd(tls, socket->fd));
	BIO_set_callback_ex(SSL_get_rbio(tls), around_read);
	if (SSL_accept(tls) == 1)
		while (SSL_read(tls, request, sizeof(request)) > 0)
			SSL_write(tls, reply, sizeof(reply) - 1);
	SSL_free(tls);
	close(socket->fd);
	socket->fd = -1;
	running->is_runnable = false;
}

static void *switch_to_fiber(void *unused)
{
	CHECK(swapcontext(&scheduler, &running->context) == 0);
	return unused;
}

static void resume(struct fiber *fiber)
{
	pthread_t thread;

	running = fiber;
	if (shares_stack)
		memcpy(shared_stack, fiber->stack, STACK_BYTES);
	if (changes_threads)
		CHECK(!pthread_create(&thread, NULL, switch_to_fiber, NULL) &&
		      !pthread_join(thread, NULL));
	else
		switch_to_fiber(NULL);
	if (shares_stack)
		memcpy(fiber->stack, shared_stack, STACK_BYTES);
}

static void start(struct fiber *fiber)
{
	CHECK(getcontext(&fiber->context) == 0);
	fiber->context.uc_stack.ss_sp = shares_stack ? shared_stack : fiber->stack;
	fiber->context.uc_stack.ss_size = STACK_BYTES;
	fiber->context.uc_link = &scheduler;
	makecontext(&fiber->context, serve, 0);
	if (shares_stack)
		memcpy(fiber->stack, shared_stack, STACK_BYTES);
}

static void schedule(void)
{
	bool is_any_runnable = false;
	nfds_t count = 1;

	while (poll(sockets, count, is_any_runnable ? 0 : -1) >= 0) {
		is_any_runnable = false;
		for (nfds_t i = 1; i < count; i++) {
			if (sockets[i].revents || fibers[i].is_runnable)
				resume(&fibers[i]);
			is_any_runnable |= fibers[i].is_runnable;
		}
		if (sockets[0].revents) {
			CHECK(count < MOST_FIBERS);
			sockets[count] =
				(struct pollfd){accept(sockets[0].fd, NULL, NULL), POLLIN, 0};
			start(&fibers[count++]);
		}
	}
}

int main(int argc, char **argv)
{
	struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};

	CHECK(argc == 4 && chdir(argv[2]) == 0);
	changes_threads = strcmp(argv[1], "threads") == 0;
	yields_after_read = changes_threads || strcmp(argv[1], "after-read") == 0;
	shares_stack = strcmp(argv[1], "shared-stack") == 0;
	signal(SIGPIPE, SIG_IGN);
	context = SSL_CTX_new(TLS_server_method());
	CHECK(context && SSL_CTX_use_certificate_chain_file(context, "certificate.pem") &&
	      SSL_CTX_use_PrivateKey_file(context, "key.pem", SSL_FILETYPE_PEM));
	address.sin_port = htons(number(argv[3]));
	sockets[0] = (struct pollfd){socket(AF_INET, SOCK_STREAM, 0), POLLIN, 0};
	CHECK(bind(sockets[0].fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	      listen(sockets[0].fd, MOST_FIBERS) == 0);
	puts("ready");
	fflush(stdout);
	schedule();
	return EXIT_FAILURE;
}
