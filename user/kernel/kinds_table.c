#include "kernel/kinds_table.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "arithmetic.h"
#include "util/array.h"
#include "util/units.h"

#define LOAD(x)         __atomic_load_n(&(x), __ATOMIC_ACQUIRE)
#define STORE(x, value) __atomic_store_n(&(x), value, __ATOMIC_SEQ_CST)

/* A program that saw a cell's key just before it was retired has long since added its reply. */
#define GRACE_NS (5 * NS_PER_MS)

/* The sum of a cell's struct lc_group_counts over all stripes. */
struct totals {
	struct partial_time replies, last_bytes, unanswered;
	uint32_t turns, errors;
};

struct cell {
	SLIST_ENTRY(cell) link;
	struct totals read; /* so far; a cell's counts are never reset */
	uint64_t active_ns; /* when it was found, last had a reply, or was retired */
	uint64_t serial;    /* rises in the order of finding; 0 if it is in no list */
	uint32_t intervals; /* with a reply */
	bool busy;          /* it had several in the last one */
	bool retired;
};

SLIST_HEAD(cells, cell);

struct book {
	struct cells cells;
	uint64_t held; /* of those, the ones not retired */
	struct totals other;
	struct part_row *rows;
	size_t capacity;
};

struct group_table {
	struct group_memory memory;
	uint32_t cell_count, account_count;
	struct cell *cells;
	struct book *books;
	struct cell **candidates;
	struct cells orphans; /* retired, and of a service that is gone */
	uint64_t serial, held, holders;
};

struct group_table *group_table_new(const struct group_memory *memory)
{
	struct group_table *table = calloc(1, sizeof(*table));

	if (!table)
		return NULL;
	table->memory = *memory;
	table->cell_count = memory->settings.buckets * LC_GROUP_WAYS;
	table->account_count = memory->settings.stripe_size - table->cell_count;
	table->cells = calloc(table->cell_count, sizeof(*table->cells));
	table->candidates = calloc(table->cell_count, sizeof(struct cell *));
	table->books = calloc(table->account_count, sizeof(*table->books));
	if (table->cells && table->candidates && table->books)
		return table;
	group_table_free(table);
	return NULL;
}

void group_table_free(struct group_table *table)
{
	if (!table)
		return;
	for (uint32_t i = 0; table->books && i < table->account_count; i++)
		free(table->books[i].rows);
	free(table->books);
	free(table->candidates);
	free(table->cells);
	free(table);
}

static uint32_t number_of(const struct group_table *table, const struct cell *cell)
{
	return (uint32_t)(cell - table->cells);
}

static __u64 *key_of(const struct group_table *table, uint32_t number)
{
	return &table->memory.buckets[number / LC_GROUP_WAYS].keys[number % LC_GROUP_WAYS];
}

static void add_tally(const struct lc_tally *tally, struct partial_time *sum)
{
	struct lc_tally_reading reading = lc_tally_read(tally);

	sum->samples += reading.count;
	sum->sum_ns += reading.sum_ns;
}

static void add_stripe(const struct lc_group_counts *counts, struct totals *sum)
{
	add_tally(&counts->last_bytes, &sum->last_bytes);
	add_tally(&counts->replies, &sum->replies);
	add_tally(&counts->unanswered, &sum->unanswered);
	sum->turns += LOAD(counts->turns);
	sum->errors += LOAD(counts->errors);
}

static struct partial_time growth(struct partial_time before, struct partial_time now)
{
	return (struct partial_time){now.samples - before.samples,
	                             (now.sum_ns - before.sum_ns) & LC_TALLY_SUM_MASK};
}

static uint64_t take_max(const struct group_table *table, uint32_t index)
{
	const struct lc_kinds_settings *settings = &table->memory.settings;
	uint64_t max_ns = 0;

	for (size_t stripe = 0; stripe < settings->stripes; stripe++) {
		__u64 *word = &table->memory.counts[stripe * settings->stripe_size + index].max_ns;

		max_ns = lc_max(max_ns, __atomic_exchange_n(word, 0, __ATOMIC_RELAXED));
	}
	return max_ns;
}

/* Fills the row's figures with what has come since `read`, and moves that on. */
static bool take_counts(const struct group_table *table, uint32_t index, struct totals *read,
                        struct part_row *row)
{
	const struct lc_kinds_settings *settings = &table->memory.settings;
	struct totals sum = {0};
	struct partial_time replies;

	for (size_t stripe = 0; stripe < settings->stripes; stripe++)
		add_stripe(&table->memory.counts[stripe * settings->stripe_size + index], &sum);
	replies = growth(read->replies, sum.replies);
	row->requests = replies.samples;
	row->sum_ns = replies.sum_ns;
	row->last_byte = growth(read->last_bytes, sum.last_bytes);
	row->unanswered = growth(read->unanswered, sum.unanswered);
	row->turns = lc_min((uint32_t)(sum.turns - read->turns), row->requests);
	row->errors = (uint32_t)(sum.errors - read->errors);
	row->max_ns = row->requests ? take_max(table, index) : 0;
	/* A reply that came during the last reading gave its maximum to that one. */
	if (row->requests && row->max_ns < row->sum_ns / row->requests)
		row->max_ns = 0;

	sum.turns = read->turns + (uint32_t)row->turns;
	*read = sum;
	return row->requests || row->errors || row->last_byte.samples || row->unanswered.samples;
}

static void set_held(struct group_table *table, struct book *book, uint64_t held)
{
	table->held += held - book->held;
	table->holders += (uint64_t)(held > 0) - (book->held > 0);
	book->held = held;
}

/* Finds the cells that the kernel has taken, for every account at once. */
static void adopt(struct group_table *table, uint64_t now_ns)
{
	table->serial++;
	for (uint32_t number = 0; number < table->cell_count; number++) {
		struct cell *cell = &table->cells[number];
		uint64_t owner;

		if (!(LOAD(*key_of(table, number)) & 1) || cell->serial)
			continue;
		owner = LOAD(table->memory.names[number].owner);
		if (!owner || owner > table->account_count)
			continue;
		*cell = (struct cell){
			.read = cell->read, .active_ns = now_ns, .serial = table->serial};
		SLIST_INSERT_HEAD(&table->books[owner - 1].cells, cell, link);
		set_held(table, &table->books[owner - 1], table->books[owner - 1].held + 1);
	}
}

/* The kernel stops using it. What it adds meanwhile is read before the cell is freed. */
static void retire(struct group_table *table, uint32_t account, struct cell *cell, uint64_t now_ns)
{
	STORE(*key_of(table, number_of(table, cell)), LC_KEY_RETIRED);
	__atomic_fetch_sub(&table->memory.accounts[account].held, 1, __ATOMIC_SEQ_CST);
	set_held(table, &table->books[account], table->books[account].held - 1);
	cell->retired = true;
	cell->active_ns = now_ns;
}

static void free_retired(struct group_table *table, struct cells *cells, uint64_t now_ns)
{
	for (struct cell **link_to = &SLIST_FIRST(cells); *link_to;) {
		struct cell *cell = *link_to;
		uint32_t number = number_of(table, cell);

		if (!cell->retired || now_ns < cell->active_ns + GRACE_NS) {
			link_to = &SLIST_NEXT(cell, link);
			continue;
		}
		*link_to = SLIST_NEXT(cell, link);
		take_counts(table, number, &cell->read, &(struct part_row){0});
		cell->serial = 0;
		memset(&table->memory.names[number], 0, sizeof(struct lc_group_name));
		STORE(*key_of(table, number), LC_KEY_FREE);
	}
}

/* A group whose first request still waits ranks between those of one interval and of two. */
static uint64_t worth_of(const struct cell *cell)
{
	return cell->intervals ? 2ULL * cell->intervals : 3;
}

static int by_worth(const void *left, const void *right)
{
	const struct cell *a = *(struct cell *const *)left, *b = *(struct cell *const *)right;

	if (worth_of(a) != worth_of(b))
		return worth_of(a) < worth_of(b) ? -1 : 1;
	return (a->serial < b->serial) - (a->serial > b->serial);
}

/* Evicts idle groups: first those seen in the fewest intervals, and among equals the newest. */
static void make_room(struct group_table *table, uint32_t account, uint64_t now_ns)
{
	struct book *book = &table->books[account];
	uint64_t kept = GROUPS_KEPT;
	size_t count = 0;
	struct cell *cell;

	if (table->held > table->cell_count / 2)
		kept = lc_min(kept, table->cell_count / 2 / table->holders);
	SLIST_FOREACH(cell, &book->cells, link)
	{
		if (cell->retired || cell->busy)
			continue;
		if (now_ns >= cell->active_ns + GROUP_EXPIRY_NS)
			retire(table, account, cell, now_ns);
		else
			table->candidates[count++] = cell;
	}
	if (book->held <= kept)
		return;
	qsort(table->candidates, count, sizeof(struct cell *), by_worth);
	for (size_t i = 0; i < count && book->held > kept; i++)
		retire(table, account, table->candidates[i], now_ns);
}

static void write_name(const struct lc_group_name *name, uint32_t account, char *text)
{
	struct in6_addr address;

	if (account % LC_GROUP_TYPES == LC_GROUP_KIND) {
		memcpy(text, name->words, PART_NAME_SIZE);
		return;
	}
	memcpy(&address, name->words, sizeof(address));
	if (IN6_IS_ADDR_V4MAPPED(&address))
		inet_ntop(AF_INET, &address.s6_addr32[3], text, PART_NAME_SIZE);
	else
		inet_ntop(AF_INET6, &address, text, PART_NAME_SIZE);
}

struct part_list group_table_read(struct group_table *table, uint32_t account, uint64_t now_ns)
{
	struct book *book = &table->books[account];
	size_t count = 0;
	struct cell *cell;

	_Static_assert(PART_NAME_SIZE == sizeof(table->memory.names->words), "a name's size");
	if (LOAD(table->memory.accounts[account].held) != book->held)
		adopt(table, now_ns);
	SLIST_FOREACH(cell, &book->cells, link)
	{
		uint32_t number = number_of(table, cell);
		struct part_row *row;

		/* Out of memory: the counts stay in their cells for the next reading. */
		if (!ARRAY_MAKE_ROOM(book->rows, count, book->capacity))
			return (struct part_list){book->rows, count};
		row = &book->rows[count];
		cell->busy = false;
		if (!take_counts(table, number, &cell->read, row))
			continue;
		write_name(&table->memory.names[number], account, row->name);
		count++;
		cell->intervals++;
		cell->busy = row->requests + row->unanswered.samples > 1;
		cell->active_ns = now_ns;
	}
	if (ARRAY_MAKE_ROOM(book->rows, count, book->capacity) &&
	    take_counts(table, table->cell_count + account, &book->other, &book->rows[count]))
		strcpy(book->rows[count++].name, PART_OTHER);
	free_retired(table, &book->cells, now_ns);
	free_retired(table, &table->orphans, now_ns);
	make_room(table, account, now_ns);
	return (struct part_list){book->rows, count};
}

void group_table_release(struct group_table *table, uint32_t account, uint64_t now_ns)
{
	struct book *book = &table->books[account];

	if (LOAD(table->memory.accounts[account].held) != book->held)
		adopt(table, now_ns);
	while (!SLIST_EMPTY(&book->cells)) {
		struct cell *cell = SLIST_FIRST(&book->cells);

		SLIST_REMOVE_HEAD(&book->cells, link);
		if (!cell->retired)
			retire(table, account, cell, now_ns);
		SLIST_INSERT_HEAD(&table->orphans, cell, link);
	}
	take_counts(table, table->cell_count + account, &book->other, &(struct part_row){0});
}
