#include "tls/sites.h"

#include "tls/go_program.h"
#include "tls/returns.h"
#include "util/units.h"

#define NO_RETURN_PROBE LC_STACK_CHECK
#define MAX_FUNCTIONS   6

struct function {
	const char *name;
	enum lc_probe at_entry, at_return;
};

/* In the order of attaching, after all returns: no request must be seen whose reply would not be.
 */
enum {
	SSL_FREE,
	SSL_SENDFILE,
	SSL_WRITE,
	SSL_WRITE_EX,
	SSL_READ,
	SSL_READ_EX
};
static const struct function openssl_functions[MAX_FUNCTIONS] = {
	[SSL_FREE] = {"SSL_free", LC_SSL_FREE, NO_RETURN_PROBE},
	[SSL_SENDFILE] = {"SSL_sendfile", LC_SSL_SENDFILE, LC_SSL_RETURN},
	[SSL_WRITE] = {"SSL_write", LC_SSL_WRITE, LC_SSL_RETURN},
	[SSL_WRITE_EX] = {"SSL_write_ex", LC_SSL_WRITE_EX, LC_SSL_RETURN},
	[SSL_READ] = {"SSL_read", LC_SSL_READ, LC_SSL_RETURN},
	[SSL_READ_EX] = {"SSL_read_ex", LC_SSL_READ_EX, LC_SSL_RETURN},
};

enum {
	GO_CLIENT_HANDSHAKE,
	GO_WRITE,
	GO_READ,
	GO_HANDSHAKE,
	GO_MORE_STACK
};
static const struct function go_functions[MAX_FUNCTIONS] = {
	[GO_CLIENT_HANDSHAKE] = {"crypto/tls.(*Conn).clientHandshake", LC_GO_CLIENT_HANDSHAKE,
                                 NO_RETURN_PROBE},
	[GO_WRITE] = {"crypto/tls.(*Conn).Write", LC_GO_WRITE, LC_GO_RETURN},
	[GO_READ] = {"crypto/tls.(*Conn).Read", LC_GO_READ, LC_GO_RETURN},
	[GO_HANDSHAKE] = {"crypto/tls.(*Conn).serverHandshake", LC_GO_HANDSHAKE,
                          LC_GO_HANDSHAKE_RETURN},
	[GO_MORE_STACK] = {.name = "runtime.morestack_noctxt"},
};

struct search {
	const struct elf_file *elf;
	const struct function *functions;
	const char *names[MAX_FUNCTIONS];
	struct code_range ranges[MAX_FUNCTIONS];
	uint64_t last_callee; /* that every function must have, or 0 */
};

static struct search search_for(const struct elf_file *elf, const struct function *functions)
{
	struct search search = {.elf = elf, .functions = functions};

	for (size_t i = 0; i < MAX_FUNCTIONS; i++)
		search.names[i] = functions[i].name;
	return search;
}

/* Functions can share a return instruction, which then gets one probe. */
static const char *add_site(const struct elf_file *elf, struct uprobe_sites *sites,
                            uint64_t address, enum lc_probe probe)
{
	uint64_t offset = elf_file_code_offset(elf, address, 1);

	if (!offset)
		return "is not code";
	for (size_t i = 0; i < sites->count; i++)
		if (sites->offsets[i] == offset)
			return sites->cookies[i] == probe ? NULL : "is a stub";
	if (sites->count == MAX_UPROBE_SITES)
		return "has too many returns";
	sites->offsets[sites->count] = offset;
	sites->cookies[sites->count++] = probe;
	return NULL;
}

static const char *add_returns(const struct search *search, size_t index,
                               struct uprobe_sites *sites)
{
	enum lc_probe probe = search->functions[index].at_return;
	struct returns returns;
	const char *problem;

	if (probe == NO_RETURN_PROBE)
		return NULL;
	problem = returns_find(search->elf, search->ranges[index], &returns);
	if (!problem && search->last_callee && returns.last_callee != search->last_callee)
		return "is not where the program's table says";
	for (size_t i = 0; !problem && i < returns.count; i++)
		problem = add_site(search->elf, sites, returns.addresses[i], probe);
	return problem;
}

static const char *add_entry(const struct search *search, size_t index, struct uprobe_sites *sites)
{
	return add_site(search->elf, sites, search->ranges[index].start,
	                search->functions[index].at_entry);
}

/* Probes on only some of a library's functions would see requests without their replies. */
static bool add_library(const struct search *search, struct uprobe_sites *sites, struct reason *why)
{
	const char *(*const steps[])(const struct search *, size_t,
	                             struct uprobe_sites *) = {add_returns, add_entry};

	for (size_t step = 0; step < ARRAY_SIZE(steps); step++) {
		for (size_t i = 0; i < MAX_FUNCTIONS; i++) {
			const char *problem =
				search->ranges[i].start ? steps[step](search, i, sites) : NULL;

			if (problem)
				return because(why,
				               "its %s() cannot be probed safely, because it %s",
				               search->names[i], problem);
		}
	}
	return true;
}

static bool add_openssl(const struct elf_file *elf, struct uprobe_sites *sites, struct reason *why)
{
	struct search search = search_for(elf, openssl_functions);
	const struct code_range *found = search.ranges;

	elf_file_find_functions(elf, search.names, MAX_FUNCTIONS, search.ranges);
	if (!found[SSL_FREE].start || !(found[SSL_READ].start || found[SSL_READ_EX].start) ||
	    !(found[SSL_WRITE].start || found[SSL_WRITE_EX].start))
		return true;
	return add_library(&search, sites, why);
}

static bool add_go(const struct elf_file *elf, struct uprobe_sites *sites, struct reason *why)
{
	struct search search = search_for(elf, go_functions);
	struct code_range *found = search.ranges;
	int release = go_program_release(elf);

	if (!release)
		return true;
	if (release < GO_OLDEST || release > GO_NEWEST)
		return because(why,
		               "it was not built with Go 1.%d to 1.%d, which are the releases that "
		               "latcast knows",
		               GO_OLDEST, GO_NEWEST);
	if (!go_program_find_functions(elf, search.names, MAX_FUNCTIONS, found) ||
	    !found[GO_MORE_STACK].start)
		return because(why,
		               "its table of Go functions is missing, or has an unknown layout");
	if (!found[GO_READ].start || !found[GO_WRITE].start || !found[GO_HANDSHAKE].start)
		return true;
	/* Each ends with a call to grow its stack, which proves that the table was read right. */
	search.last_callee = found[GO_MORE_STACK].start;
	found[GO_MORE_STACK].start = 0;
	return add_library(&search, sites, why);
}

bool sites_find(const struct elf_file *elf, struct uprobe_sites *sites, struct reason *why)
{
	sites->count = 0;
	if (add_openssl(elf, sites, why) && add_go(elf, sites, why))
		return true;
	sites->count = 0;
	return false;
}
