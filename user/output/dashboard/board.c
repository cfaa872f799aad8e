#include "output/dashboard/board.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output/fields.h"
#include "util/text.h"

#define RECENT_INTERVALS 30
#define SOON_S           60

size_t board_index_of(const struct board *board, uint64_t id)
{
	size_t index = 0;

	while (index < board->count && board->services[index]->id != id)
		index++;
	return index;
}

static void copy_text(char *copy, size_t size, const char *text)
{
	snprintf(copy, size, "%.*s", (int)size - 1, text);
	text_make_printable(copy);
}

static void take_figures(struct board_service *service, const struct service_row *row)
{
	service->id = row->id;
	service->netns = row->netns;
	memcpy(service->name, row->name, sizeof(service->name));
	service->port = row->port;
	service->side = row->side;
	memcpy(service->address, row->address, sizeof(service->address));
	copy_text(service->container, sizeof(service->container), row->container);
	copy_text(service->gate_reason, sizeof(service->gate_reason), row->gate_reason);
	service->protocol = row->protocol;
	service->requests = row->requests;
	service->turns = row->turns;
	service->errors = row->errors;
	service->knows_errors = subject_figures(&(struct subject){.row = row}).knows_errors;
	service->rate = row->rate;
	service->mean_ns = row->mean_ns;
	service->p50_ns = row->p50_ns;
	service->p99_ns = row->p99_ns;
	service->queue_ns = partial_mean_ns(row->queue);
	service->last_byte_ns = partial_mean_ns(row->last_byte);
	service->forecast_ns = row->forecast_ns;
	service->in_flight_ns = row->in_flight_ns;
	service->unanswered = row->unanswered;
	service->outlook = row->outlook;
	service->gate = row->gate;
	service->override = row->override;
	service->has_gate = row->has_gate;
	service->in_flight = row->in_flight;
	service->threshold_ns = row->threshold_ns;
	service->requests_total = row->requests_total;
	service->unanswered_total = row->unanswered_total;
	service->lost_total = row->lost_total;
	service->refused_total = row->refused_total;
	service->overflows_total = row->overflows_total;
	service->shed_requests_total = row->shed_requests_total;
}

static double concurrency_since(const struct tally *tally, const struct service_row *row)
{
	uint64_t requests = 0, concurrency_sum = 0;

	for (size_t i = 0; i < LOAD_BINS; i++) {
		requests += row->load_bins[i].requests - tally->load_bins[i].requests;
		concurrency_sum +=
			row->load_bins[i].concurrency_sum - tally->load_bins[i].concurrency_sum;
	}
	return requests ? (double)concurrency_sum / (double)requests : NAN;
}

static void take_tally(const struct board *board, struct board_service *service,
                       const struct service_row *row)
{
	if ((service->now.at_ns - service->newer.at_ns) / RECENT_INTERVALS >= board->interval_ns) {
		service->older = service->newer;
		service->newer = service->now;
	}
	service->concurrency = concurrency_since(&service->now, row);
	service->now = (struct tally){
		.at_ns = board->running_ns,
		.admitted = row->admitted_total,
		.refused = row->refused_total,
	};
	memcpy(service->now.load_bins, row->load_bins, sizeof(row->load_bins));
	for (size_t bucket = 0; bucket < LC_BUCKETS; bucket++)
		service->now.bins[bucket / LC_BUCKET_STEPS] += row->buckets_total[bucket];
}

/* Takes the service off the board, or makes a new one. */
static struct board_service *claim(struct board *board, uint64_t id, uint64_t since_ns)
{
	size_t index = board_index_of(board, id);
	struct board_service *service;

	if (index < board->count) {
		service = board->services[index];
		board->services[index] = board->services[--board->count];
		return service;
	}
	service = calloc(1, sizeof(*service));
	if (service)
		service->now.at_ns = service->newer.at_ns = service->older.at_ns = since_ns;
	return service;
}

static void take_clock_and_cost(struct board *board, const struct snapshot *snapshot)
{
	const struct own_cost *cost = &snapshot->cost;
	double elapsed_ns = (double)snapshot->elapsed_ns;

	if (board->unix_ms && snapshot->elapsed_ns) {
		/* An interval is long after a SIGSTOP, and the chart must show that gap. */
		board->step += (uint64_t)fmax(1, round(elapsed_ns / (double)board->interval_ns));
		board->running_ns += snapshot->elapsed_ns;
		board->loader_cores =
			((double)cost->loader_cpu_ns - (double)board->cost.loader_cpu_ns) /
			elapsed_ns;
		board->bpf_cores =
			((double)cost->bpf_run_ns - (double)board->cost.bpf_run_ns) / elapsed_ns;
	}
	board->unix_ms = snapshot->unix_ms;
	board->ports_over_limit = snapshot->ports_over_limit;
	board->cost = *cost;
}

bool board_update(struct board *board, const struct snapshot *snapshot)
{
	struct board_service **services = calloc(snapshot->row_count + 1, sizeof(void *));
	uint64_t before_ns = board->running_ns;
	size_t count = 0;
	bool is_whole = true;

	if (!services)
		return false;
	take_clock_and_cost(board, snapshot);
	for (size_t i = 0; i < snapshot->row_count; i++) {
		const struct service_row *row = &snapshot->rows[i];
		struct board_service *service = claim(board, row->id, before_ns);

		if (!service)
			continue;
		take_figures(service, row);
		take_tally(board, service, row);
		history_add(&service->history, board->step, row);
		for (enum part_type type = 0; type < PART_TYPES; type++)
			is_whole &= recent_parts_add(&service->parts[type], row->parts[type],
			                             board->running_ns - before_ns);
		services[count++] = service;
	}
	board_clear(board);
	board->services = services;
	board->count = count;
	return is_whole && count == snapshot->row_count;
}

bool board_copy(struct board *copy, const struct board *board)
{
	bool is_whole = true;

	*copy = *board;
	copy->services = calloc(board->count + 1, sizeof(void *));
	for (copy->count = 0; copy->services && copy->count < board->count; copy->count++) {
		struct board_service *service = malloc(sizeof(*service));

		if (!service)
			return false;
		*service = *board->services[copy->count];
		copy->services[copy->count] = service;
		for (enum part_type type = 0; type < PART_TYPES; type++)
			is_whole &= recent_parts_detach(&service->parts[type]);
	}
	return is_whole && copy->services;
}

void board_clear(struct board *board)
{
	for (size_t i = 0; i < board->count; i++) {
		for (enum part_type type = 0; type < PART_TYPES; type++)
			recent_parts_clear(&board->services[i]->parts[type]);
		free(board->services[i]);
	}
	free(board->services);
	board->services = NULL;
	board->count = 0;
}

enum trouble board_trouble(const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;

	if (outlook->status == STATUS_DOWN)
		return TROUBLE_WARNING;
	if (outlook->status > STATUS_SLOW)
		return TROUBLE_OUTAGE;
	if (outlook->cause != CAUSE_NONE)
		return TROUBLE_SLOW;
	return outlook->saturates && outlook->saturates_in_s <= SOON_S ? TROUBLE_WARNING
	                                                               : TROUBLE_NONE;
}

const char *board_name(const struct board_service *service)
{
	return *service->container ? service->container : service->name;
}

struct ordering {
	enum sort_key key;
	bool reversed;
};

static double rank_of(const struct board_service *service, enum sort_key key)
{
	const struct outlook *outlook = &service->outlook;
	const double ranks[SORT_KEYS] = {
		[SORT_NAME] = *board_name(service) ? 0 : NAN,
		[SORT_PORT] = service->port,
		[SORT_RATE] = -service->rate,
		[SORT_STATUS] = -(double)board_trouble(service),
		[SORT_FORECAST] = -service->forecast_ns,
		[SORT_OUTLOOK] = outlook->next_mean_ns > 0 ? -outlook->next_mean_ns : NAN,
		[SORT_MEAN] = -service->mean_ns,
		[SORT_QUEUE] = -service->queue_ns,
		[SORT_CAPACITY] = outlook->capacity > 0 ? -outlook->capacity : NAN,
		[SORT_ERRORS] = service->knows_errors ? -(double)service->errors : NAN,
		[SORT_UNANSWERED] = -(double)service->unanswered.samples,
		[SORT_REFUSED] = -(double)service->refused_total,
		[SORT_P50] = -service->p50_ns,
		[SORT_P99] = -service->p99_ns,
		[SORT_IN_FLIGHT] = -(double)service->in_flight,
		[SORT_GATE] = -(double)service->gate,
	};

	return ranks[key];
}

static int compare(const void *left, const void *right, void *context)
{
	const struct board_service *a = *(struct board_service *const *)left;
	const struct board_service *b = *(struct board_service *const *)right;
	const struct ordering *ordering = context;
	double rank_a = rank_of(a, ordering->key), rank_b = rank_of(b, ordering->key);
	int order = ordering->key == SORT_NAME ? strcmp(board_name(a), board_name(b))
	                                       : (rank_a > rank_b) - (rank_a < rank_b);

	if (!isnan(rank_a) != !isnan(rank_b))
		return isnan(rank_a) ? 1 : -1;
	if (order)
		return ordering->reversed ? -order : order;
	return a->port != b->port ? a->port - b->port : (a->id > b->id) - (a->id < b->id);
}

void board_sort(struct board *board, enum sort_key key, bool reversed)
{
	if (board->count)
		qsort_r(board->services, board->count, sizeof(void *), compare,
		        &(struct ordering){key, reversed});
}
