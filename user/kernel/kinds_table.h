/* The loader's half of the table of groups: it reads the cells, and decides which to evict. */
#ifndef LATCAST_KERNEL_KINDS_TABLE_H
#define LATCAST_KERNEL_KINDS_TABLE_H

#include "breakdown_layout.h"
#include "row/row.h"

#define GROUPS_KEPT     768 /* of an account, so that new ones find room at first sight */
#define GROUP_EXPIRY_NS (600 * 1000000000ULL)

/* Memory that the kernel writes meanwhile. */
struct group_memory {
	struct lc_kinds_settings settings;
	struct lc_account *accounts;
	struct lc_group_bucket *buckets;
	struct lc_group_name *names;
	struct lc_group_counts *counts;
};

struct group_table;

/* NULL without memory. */
struct group_table *group_table_new(const struct group_memory *memory);
void group_table_free(struct group_table *table);
/* What came since the last call for this account. Valid until the next one. */
struct part_list group_table_read(struct group_table *table, uint32_t account, uint64_t now_ns);
/* Gives up all that the account holds. */
void group_table_release(struct group_table *table, uint32_t account, uint64_t now_ns);

#endif
