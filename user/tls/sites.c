#include "tls/sites.h"

#include "tls/returns.h"

static const char *const names[LC_PROBE_COUNT] = {
	[LC_SSL_FREE] = "SSL_free",   [LC_SSL_SENDFILE] = "SSL_sendfile",
	[LC_SSL_WRITE] = "SSL_write", [LC_SSL_WRITE_EX] = "SSL_write_ex",
	[LC_SSL_READ] = "SSL_read",   [LC_SSL_READ_EX] = "SSL_read_ex",
};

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

static const char *add_returns(const struct elf_file *elf, struct uprobe_sites *sites,
                               struct code_range function, enum lc_probe probe)
{
	struct returns returns;
	const char *problem = returns_find(elf, function, &returns);

	for (size_t i = 0; !problem && i < returns.count; i++)
		problem = add_site(elf, sites, returns.addresses[i], probe);
	return problem;
}

/* Probes on only some of a library's functions would see requests without their replies. */
static bool leave_alone(struct uprobe_sites *sites, enum lc_probe probe, const char *problem,
                        struct reason *why)
{
	sites->count = 0;
	return because(why, "its %s() cannot be probed safely, because it %s", names[probe],
	               problem);
}

bool sites_find(const struct elf_file *elf, struct uprobe_sites *sites, struct reason *why)
{
	struct code_range functions[LC_PROBE_COUNT] = {0};
	const char *problem;

	sites->count = 0;
	elf_file_find_functions(elf, names, LC_PROBE_COUNT, functions);
	if (!functions[LC_SSL_FREE].start ||
	    !(functions[LC_SSL_READ].start || functions[LC_SSL_READ_EX].start) ||
	    !(functions[LC_SSL_WRITE].start || functions[LC_SSL_WRITE_EX].start))
		return true;
	for (enum lc_probe probe = LC_SSL_SENDFILE; probe <= LC_SSL_READ_EX; probe++) {
		if (!functions[probe].start)
			continue;
		problem = add_returns(elf, sites, functions[probe], LC_SSL_RETURN);
		if (problem)
			return leave_alone(sites, probe, problem, why);
	}
	for (enum lc_probe probe = LC_SSL_FREE; probe <= LC_SSL_READ_EX; probe++) {
		if (!functions[probe].start)
			continue;
		problem = add_site(elf, sites, functions[probe].start, probe);
		if (problem)
			return leave_alone(sites, probe, problem, why);
	}
	return true;
}
