#include "kernel/kinds.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>

#include "kernel/kinds_table.h"
#include "kernel/private.h"
#include "util/units.h"

#define FEW_SERVICES 4
#define MOST_COUNTS  (4 * LC_MAX_CELLS) /* a megabyte */

struct rule_set {
	struct lc_rules *rules; /* NULL while it has no user */
	uint32_t users;
};

struct kinds {
	struct group_memory memory;
	struct group_table *table; /* NULL if nothing is counted */
	struct rule_set sets[LC_RULE_SETS];
	uint32_t set_count, last_set;
};

static bool counts_groups(const struct lc_kinds_settings *settings)
{
	return settings->counts_kinds || settings->counts_clients;
}

void kinds_size_maps(struct kernel *kernel)
{
	struct lc_kinds_settings *settings = &kernel->settings.kinds;
	struct control_bpf *control = kernel->control;
	uint32_t accounts = kernel->max_services * LC_GROUP_TYPES, cells = LC_MAX_CELLS;

	if (!counts_groups(settings) && !settings->has_rules)
		return;
	bpf_map__set_max_entries(control->maps.lc_accounts, accounts);
	bpf_map__set_max_entries(control->maps.lc_group_memo, 1 << LC_MEMO_BITS);
	/* A reload writes a service's new set before it gives up the old one. */
	if (settings->has_rules)
		bpf_map__set_max_entries(control->maps.lc_rule_sets,
		                         (__u32)lc_min(2ULL * kernel->max_services, LC_RULE_SETS));
	if (!counts_groups(settings))
		return;
	if (kernel->max_services <= FEW_SERVICES &&
	    !(settings->counts_kinds && settings->counts_clients))
		cells /= 2;
	settings->buckets = cells / LC_GROUP_WAYS;
	settings->stripe_size = cells + accounts;
	settings->stripes = 1;
	while (settings->stripes < kernel->settings.lanes - 1 &&
	       settings->stripes * cells < MOST_COUNTS)
		settings->stripes *= 2;
	bpf_map__set_max_entries(control->maps.lc_group_keys, settings->buckets);
	bpf_map__set_max_entries(control->maps.lc_group_names, cells);
	bpf_map__set_max_entries(control->maps.lc_group_counts,
	                         settings->stripes * settings->stripe_size);
}

static size_t bytes_of(const struct bpf_map *map)
{
	return (size_t)bpf_map__max_entries(map) * bpf_map__value_size(map);
}

static void *share(const struct bpf_map *map)
{
	void *address =
		mmap(NULL, bytes_of(map), PROT_READ | PROT_WRITE, MAP_SHARED, bpf_map__fd(map), 0);

	return address == MAP_FAILED ? NULL : address;
}

static void unshare_map(void *address, const struct bpf_map *map)
{
	if (address)
		munmap(address, bytes_of(map));
}

bool kinds_open(struct kernel *kernel)
{
	const struct lc_kinds_settings *settings = &kernel->settings.kinds;
	const struct control_bpf *control = kernel->control;
	struct group_memory *memory;

	if (!counts_groups(settings) && !settings->has_rules)
		return true;
	kernel->kinds = calloc(1, sizeof(*kernel->kinds));
	if (!kernel->kinds)
		return false;
	kernel->kinds->set_count = bpf_map__max_entries(control->maps.lc_rule_sets);
	memory = &kernel->kinds->memory;
	*memory = (struct group_memory){
		.settings = *settings,
		.accounts = share(control->maps.lc_accounts),
		.buckets = share(control->maps.lc_group_keys),
		.names = share(control->maps.lc_group_names),
		.counts = share(control->maps.lc_group_counts),
	};
	if (!memory->accounts || !memory->buckets || !memory->names || !memory->counts)
		return false;
	if (counts_groups(settings))
		kernel->kinds->table = group_table_new(memory);
	return kernel->kinds->table || !counts_groups(settings);
}

void kinds_close(struct kernel *kernel)
{
	struct kinds *kinds = kernel->kinds;

	if (!kinds)
		return;
	group_table_free(kinds->table);
	unshare_map(kinds->memory.accounts, kernel->control->maps.lc_accounts);
	unshare_map(kinds->memory.buckets, kernel->control->maps.lc_group_keys);
	unshare_map(kinds->memory.names, kernel->control->maps.lc_group_names);
	unshare_map(kinds->memory.counts, kernel->control->maps.lc_group_counts);
	for (size_t i = 0; i < LC_RULE_SETS; i++)
		free(kinds->sets[i].rules);
	free(kinds);
}

/* Returns the number of a set with these rules, or a negative errno. */
static int take_set(struct kernel *kernel, const struct lc_rules *rules)
{
	struct kinds *kinds = kernel->kinds;

	for (uint32_t i = 0; i < kinds->set_count; i++)
		if (kinds->sets[i].users &&
		    memcmp(kinds->sets[i].rules, rules, sizeof(*rules)) == 0)
			return kinds->sets[i].users++, (int)i;
	/* In turn, since a program may still be reading the set that was given up last. */
	for (uint32_t i = 1; i <= kinds->set_count; i++) {
		uint32_t number = (kinds->last_set + i) % kinds->set_count;
		struct rule_set *set = &kinds->sets[number];

		if (set->users)
			continue;
		if (bpf_map_update_elem(bpf_map__fd(kernel->control->maps.lc_rule_sets), &number,
		                        rules, BPF_ANY) != 0)
			return -errno;
		set->rules = malloc(sizeof(*rules));
		if (!set->rules)
			return -ENOMEM;
		*set->rules = *rules;
		set->users = 1;
		kinds->last_set = number;
		return (int)number;
	}
	return -ENOSPC;
}

static void replace_rules(struct kinds *kinds, struct lc_account *account, uint64_t rules)
{
	uint64_t old = __atomic_exchange_n(&account->rules, rules, __ATOMIC_SEQ_CST);
	struct rule_set *set = &kinds->sets[old % LC_RULE_SETS];

	if (old && !--set->users) {
		free(set->rules);
		set->rules = NULL;
	}
}

static bool draw(void *bytes, size_t size, struct reason *why)
{
	return getrandom(bytes, size, GRND_INSECURE) == (ssize_t)size ||
	       because(why, "cannot get random numbers (%s)", strerror(errno));
}

bool kinds_apply(struct kernel *kernel, uint32_t slot, const struct lc_rules *rules,
                 struct reason *why)
{
	struct kinds *kinds = kernel->kinds;
	struct lc_account *accounts;
	uint64_t salt;
	int set;

	if (!kinds)
		return true;
	accounts = &kinds->memory.accounts[lc_account_of(slot, 0)];
	for (int type = 0; type < LC_GROUP_TYPES; type++)
		if (!accounts[type].secret[0] &&
		    !draw(accounts[type].secret, sizeof(accounts[type].secret), why))
			return false;
	if (rules->bytes[0] == LC_RULE_NONE) {
		replace_rules(kinds, &accounts[LC_GROUP_KIND], 0);
		return true;
	}
	if (!draw(&salt, sizeof(salt), why))
		return false;
	set = take_set(kernel, rules);
	if (set == -ENOSPC)
		return because(why,
		               "at most %d different sets of --select, --ignore and --route fit",
		               LC_RULE_SETS - 1);
	if (set < 0)
		return object_failure(why, "store", "the rules for kinds", -set);
	replace_rules(kinds, &accounts[LC_GROUP_KIND], (salt | 1) * LC_RULE_SETS + (uint64_t)set);
	return true;
}

void kinds_release(struct kernel *kernel, uint32_t slot)
{
	struct kinds *kinds = kernel->kinds;

	for (int type = 0; kinds && type < LC_GROUP_TYPES; type++) {
		struct lc_account *account = &kinds->memory.accounts[lc_account_of(slot, type)];

		replace_rules(kinds, account, 0);
		account->secret[0] = 0;
		if (kinds->table)
			group_table_release(kinds->table, lc_account_of(slot, type),
			                    monotonic_ns());
	}
}

void kinds_read(struct kernel *kernel, uint32_t slot, struct service_row *row)
{
	const struct lc_kinds_settings *settings = &kernel->settings.kinds;
	uint64_t now_ns = monotonic_ns();

	if (settings->counts_kinds)
		row->parts[PART_KIND] = group_table_read(
			kernel->kinds->table, lc_account_of(slot, LC_GROUP_KIND), now_ns);
	if (settings->counts_clients)
		row->parts[PART_CLIENT] = group_table_read(
			kernel->kinds->table, lc_account_of(slot, LC_GROUP_CLIENT), now_ns);
}
