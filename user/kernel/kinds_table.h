/* The loader's half of the table of parts: it reads the cells, and decides which are given up. */
#ifndef LATCAST_KERNEL_KINDS_TABLE_H
#define LATCAST_KERNEL_KINDS_TABLE_H

#include "breakdown_layout.h"
#include "row/row.h"

#define PARTS_KEPT     768 /* of an account, so that new ones find room at first sight */
#define PART_EXPIRY_NS (600 * 1000000000ULL)

/* Memory that the kernel writes meanwhile. */
struct part_memory {
	struct lc_kinds_settings settings;
	struct lc_account *accounts;
	struct lc_part_bucket *buckets;
	struct lc_part_name *names;
	struct lc_part_counts *counts;
};

struct part_table;

/* NULL without memory. */
struct part_table *part_table_new(const struct part_memory *memory);
void part_table_free(struct part_table *table);
/* What came since the last call for this account. Valid until the next one. */
struct part_list part_table_read(struct part_table *table, uint32_t account, uint64_t now_ns);
/* Gives up all that the account holds. */
void part_table_release(struct part_table *table, uint32_t account, uint64_t now_ns);

#endif
