#include "output/exposition.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <event2/buffer.h>

#include "output/fields.h"
#include "output/ledger.h"
#include "util/text.h"
#include "util/units.h"

/*
 * Each bound is an edge of the kernel's histogram, so the counts are exact where round bounds
 * would split a bucket: two to each doubling, from 8.192 us to 68.7 s.
 */
#define FIRST_BOUND_BUCKET (4 * LC_BUCKET_STEPS)
#define BUCKETS_PER_BOUND  (LC_BUCKET_STEPS / 2)
#define BOUNDS             47

#define MAX_LABEL_BYTES  128 /* before escaping */
#define MAX_LABELS_BYTES 768

/* A scrape writes the histogram, the fields' metrics, those of the parts, and latcast's own. */
#define FIRST_FIELD_FAMILY 1
#define FIRST_PART_FAMILY  (FIRST_FIELD_FAMILY + field_count)
#define OWN_FAMILIES       (FIRST_PART_FAMILY + ARRAY_SIZE(part_metrics))

static const struct metric histogram_metric = {
	"request_duration_seconds", "histogram",
	"Time from a request's arrival to the first byte of its reply."};

enum part_figure {
	FIGURE_LATENCY,
	FIGURE_LAST_BYTE,
	FIGURE_UNANSWERED,
	FIGURE_ERRORS,
};

/* Under names of their own, so that a sum over a service's metric counts no request twice. */
static const struct part_metric {
	enum part_type type;
	enum part_figure figure;
	struct metric metric;
} part_metrics[] = {
	/* clang-format off */
	{PART_KIND, FIGURE_LATENCY,
	 {"kind_duration_seconds", "summary", "Latency by kind of request."}},
	{PART_KIND, FIGURE_LAST_BYTE,
	 {"kind_last_byte_seconds", "summary", "Time to the reply's end, by kind of request."}},
	{PART_KIND, FIGURE_UNANSWERED,
	 {"kind_unanswered_seconds", "summary", "Waits that ended with no reply, by kind."}},
	{PART_KIND, FIGURE_ERRORS,
	 {"kind_errors_total", "counter", "Errors by kind of request."}},
	{PART_CLIENT, FIGURE_LATENCY,
	 {"client_duration_seconds", "summary", "Latency by client."}},
	{PART_CLIENT, FIGURE_LAST_BYTE,
	 {"client_last_byte_seconds", "summary", "Time to the reply's end, by client."}},
	{PART_CLIENT, FIGURE_UNANSWERED,
	 {"client_unanswered_seconds", "summary", "Waits that ended with no reply, by client."}},
	{PART_CLIENT, FIGURE_ERRORS,
	 {"client_errors_total", "counter", "Errors by client."}},
	/* clang-format on */
};

/* Each stalled scraper holds a copy of every service's figures, so those are kept small. */
struct __attribute__((packed)) packed_value {
	uint8_t type;
	uint64_t bits;
};

struct exposed_service {
	uint64_t id;
	char *labels;
	uint64_t *up_to_bound; /* only the bounds from the first to the last at which it grows */
	uint8_t first_bound, bound_count;
	uint64_t requests, latency_ns;
	struct packed_value *values; /* of the fields with a metric, whose texts are static */
	struct ranked_parts parts[PART_TYPES];
};

struct exposition {
	unsigned int holders;
	bool dry_run;
	int64_t unix_ms;
	uint64_t ports_over_limit;
	struct own_cost cost;
	size_t service_count;
	struct exposed_service services[];
};

struct ledgers {
	struct ledger of[PART_TYPES];
};

static void forget_ledgers(void *item)
{
	for (enum part_type type = 0; type < PART_TYPES; type++)
		ledger_clear(&((struct ledgers *)item)->of[type]);
}

struct row_memory exposition_memory(void)
{
	return (struct row_memory){.item_size = sizeof(struct ledgers), .forget = forget_ledgers};
}

static uint32_t bucket_at_bound(size_t bound)
{
	return FIRST_BOUND_BUCKET + bound * BUCKETS_PER_BOUND;
}

struct label_value {
	char text[2 * MAX_LABEL_BYTES];
};

static struct label_value escaped(const char *bytes)
{
	struct label_value value;
	char text[MAX_LABEL_BYTES];
	size_t length = 0;

	snprintf(text, sizeof(text), "%s", bytes);
	text_make_printable(text);
	for (const char *c = text; *c; c++) {
		if (*c == '"' || *c == '\\')
			value.text[length++] = '\\';
		value.text[length++] = *c;
	}
	value.text[length] = '\0';
	return value;
}

static char *labels_of(const struct service_row *row)
{
	char labels[MAX_LABELS_BYTES];
	int length = sprintf(labels, "service=\"%s\",port=\"%u\",side=\"%s\"",
	                     escaped(row->name).text, row->port, lc_side_name(row->side));

	if (row->netns)
		length += sprintf(labels + length, ",netns=\"%" PRIu64 "\"", row->netns);
	if (*row->address)
		length += sprintf(labels + length, ",address=\"%s\"", escaped(row->address).text);
	if (*row->container)
		sprintf(labels + length, ",container=\"%s\"", escaped(row->container).text);
	return strdup(labels);
}

static int by_labels_then_age(const void *left, const void *right)
{
	const struct exposed_service *a = *(struct exposed_service *const *)left;
	const struct exposed_service *b = *(struct exposed_service *const *)right;
	int order = strcmp(a->labels, b->labels);

	return order ? order : (a->id > b->id) - (a->id < b->id);
}

/*
 * The kernel gives a new namespace the number of one that has just ended, whose services may still
 * have rows. The newest keeps the plain labels, and the others get one more.
 */
static bool make_labels_unique(struct exposition *exposition)
{
	struct exposed_service **sorted = calloc(exposition->service_count + 1, sizeof(void *));
	size_t i;

	if (!sorted)
		return false;
	for (i = 0; i < exposition->service_count; i++)
		sorted[i] = &exposition->services[i];
	qsort(sorted, exposition->service_count, sizeof(void *), by_labels_then_age);
	for (i = 0; i + 1 < exposition->service_count; i++) {
		char *longer;

		if (strcmp(sorted[i]->labels, sorted[i + 1]->labels) != 0)
			continue;
		if (asprintf(&longer, "%s,former=\"%" PRIu64 "\"", sorted[i]->labels,
		             sorted[i]->id) < 0)
			break;
		free(sorted[i]->labels);
		sorted[i]->labels = longer;
	}
	free(sorted);
	return i + 1 >= exposition->service_count;
}

/* How many of the fields before this one have a metric. */
static size_t metrics_before(size_t field)
{
	size_t count = 0;

	while (field--)
		count += fields[field].metric.name != NULL;
	return count;
}

static bool take_histogram(struct exposed_service *service, const struct service_row *row)
{
	uint64_t up_to_bound[BOUNDS], count = 0;
	uint32_t bucket = 0;
	uint8_t first = 0, end = 0;

	for (uint8_t bound = 0; bound < BOUNDS; bound++) {
		uint64_t before = count;

		while (bucket < bucket_at_bound(bound))
			count += row->buckets_total[bucket++];
		up_to_bound[bound] = count;
		if (count > before) {
			first = before ? first : bound;
			end = bound + 1;
		}
	}
	if (!count)
		return true;
	service->up_to_bound = calloc(end - first, sizeof(count));
	if (!service->up_to_bound)
		return false;
	memcpy(service->up_to_bound, up_to_bound + first, (end - first) * sizeof(count));
	service->first_bound = first;
	service->bound_count = end - first;
	return true;
}

static uint64_t requests_up_to(const struct exposed_service *service, size_t bound)
{
	if (bound == BOUNDS)
		return service->requests;
	if (!service->bound_count || bound < service->first_bound)
		return 0;
	return service->up_to_bound[MIN(bound - service->first_bound, service->bound_count - 1U)];
}

static bool take_figures(struct exposed_service *service, const struct service_row *row)
{
	struct value values[MAX_FIELDS];

	service->id = row->id;
	service->labels = labels_of(row);
	service->values = calloc(metrics_before(field_count) + 1, sizeof(*service->values));
	if (!service->labels || !service->values || !take_histogram(service, row))
		return false;
	service->requests = row->requests_total;
	service->latency_ns = row->latency_total_ns;
	fields_read(&(struct subject){.row = row}, values);
	for (size_t i = 0, kept = 0; i < field_count; i++)
		if (fields[i].metric.name)
			service->values[kept++] =
				(struct packed_value){values[i].type, values[i].count};
	return true;
}

static bool take_parts(struct ranked_parts *parts, const struct ledger *ledger)
{
	if (!ledger->count && part_is_empty(&ledger->other))
		return true;
	parts->items = calloc(ledger->count + 1, sizeof(*parts->items));
	if (!parts->items)
		return false;
	for (size_t i = 0; i < ledger->count; i++)
		if (ledger->entries[i].is_exported)
			parts->items[parts->count++] = ledger->entries[i].total;
	if (!part_is_empty(&ledger->other))
		parts->items[parts->count++] = ledger->other;
	return true;
}

struct exposition *exposition_new(const struct snapshot *snapshot,
                                  const struct output_options *options, struct row_memory *memory)
{
	struct exposition *exposition = calloc(
		1, sizeof(*exposition) + snapshot->row_count * sizeof(exposition->services[0]));
	bool is_whole;

	if (!exposition)
		return NULL;
	*exposition = (struct exposition){
		.holders = 1,
		.dry_run = options->dry_run,
		.unix_ms = snapshot->unix_ms,
		.ports_over_limit = snapshot->ports_over_limit,
		.cost = snapshot->cost,
		.service_count = snapshot->row_count,
	};
	is_whole = row_memory_follow(memory, snapshot);
	for (size_t i = 0; i < snapshot->row_count && is_whole; i++) {
		struct ledgers *ledgers = memory->entries[i].item;

		is_whole = take_figures(&exposition->services[i], &snapshot->rows[i]);
		for (enum part_type type = 0; type < PART_TYPES; type++) {
			if (!options->by[type])
				continue;
			ledger_add(&ledgers->of[type], snapshot->rows[i].parts[type], options->top,
			           snapshot->elapsed_ns);
			is_whole &= take_parts(&exposition->services[i].parts[type],
			                       &ledgers->of[type]);
		}
	}
	if (is_whole && make_labels_unique(exposition))
		return exposition;
	exposition_release(exposition);
	return NULL;
}

struct exposition *exposition_hold(struct exposition *exposition)
{
	exposition->holders++;
	return exposition;
}

void exposition_release(struct exposition *exposition)
{
	if (!exposition || --exposition->holders)
		return;
	for (size_t i = 0; i < exposition->service_count; i++) {
		free(exposition->services[i].labels);
		free(exposition->services[i].values);
		free(exposition->services[i].up_to_bound);
		for (enum part_type type = 0; type < PART_TYPES; type++)
			free(exposition->services[i].parts[type].items);
	}
	free(exposition);
}

static void write_heading(struct evbuffer *out, const struct metric *family)
{
	evbuffer_add_printf(out, "# HELP latcast_%s %s\n# TYPE latcast_%s %s\n", family->name,
	                    family->help, family->name, family->type);
}

/* Printed once: formatting them anew would be most of a scrape's cost. */
static const char *bound_text(size_t bound)
{
	static char texts[BOUNDS][24];

	if (!texts[bound][0])
		snprintf(texts[bound], sizeof(texts[bound]), "%.11g",
		         (double)lc_bucket_start_ns(bucket_at_bound(bound)) / NS_PER_S);
	return texts[bound];
}

static void write_histogram(struct evbuffer *out, const struct exposed_service *service)
{
	const char *name = histogram_metric.name;

	for (size_t bound = 0; bound <= BOUNDS; bound++)
		evbuffer_add_printf(out, "latcast_%s_bucket{%s,le=\"%s\"} %" PRIu64 "\n", name,
		                    service->labels, bound < BOUNDS ? bound_text(bound) : "+Inf",
		                    requests_up_to(service, bound));
	evbuffer_add_printf(out, "latcast_%s_sum{%s} %.15g\nlatcast_%s_count{%s} %" PRIu64 "\n",
	                    name, service->labels, (double)service->latency_ns / NS_PER_S, name,
	                    service->labels, service->requests);
}

static void write_field(struct evbuffer *out, const struct exposed_service *service, size_t index)
{
	const struct field *field = &fields[index];
	struct packed_value packed = service->values[metrics_before(index)];
	struct value value = {packed.type, .count = packed.bits};

	if (value.type == VALUE_NONE)
		return;
	evbuffer_add_printf(out, "latcast_%s{%s", field->metric.name, service->labels);
	if (value.type == VALUE_TEXT)
		evbuffer_add_printf(out, ",%s=\"%s\"} 1\n", field->column,
		                    escaped(value.text).text);
	else if (value.type == VALUE_COUNT || value.type == VALUE_FLAG)
		evbuffer_add_printf(out, "} %" PRIu64 "\n", value.count);
	else
		evbuffer_add_printf(out, "} %.15g\n",
		                    value.number /
		                            (value.type == VALUE_NANOSECONDS ? NS_PER_S : 1));
}

static struct partial_time time_of(const struct part_row *part, enum part_figure figure)
{
	if (figure == FIGURE_LATENCY)
		return (struct partial_time){part->requests, part->sum_ns};
	return figure == FIGURE_LAST_BYTE ? part->last_byte : part->unanswered;
}

static void write_parts(struct evbuffer *out, const struct exposed_service *service,
                        const struct part_metric *family)
{
	const struct ranked_parts *parts = &service->parts[family->type];
	const char *name = family->metric.name, *label = part_type_name(family->type);

	for (size_t i = 0; i < parts->count; i++) {
		const struct part_row *part = &parts->items[i];
		struct label_value value = escaped(part->name);
		struct partial_time time = time_of(part, family->figure);

		if (family->figure != FIGURE_ERRORS)
			evbuffer_add_printf(out,
			                    "latcast_%s_sum{%s,%s=\"%s\"} %.15g\n"
			                    "latcast_%s_count{%s,%s=\"%s\"} %" PRIu64 "\n",
			                    name, service->labels, label, value.text,
			                    (double)time.sum_ns / NS_PER_S, name, service->labels,
			                    label, value.text, time.samples);
		else if (part->requests > part->turns)
			evbuffer_add_printf(out, "latcast_%s{%s,%s=\"%s\"} %" PRIu64 "\n", name,
			                    service->labels, label, value.text, part->errors);
	}
}

static void write_own(struct evbuffer *out, const char *name, const char *type, double value,
                      const char *help)
{
	write_heading(out, &(struct metric){name, type, help});
	evbuffer_add_printf(out, "latcast_%s %.15g\n", name, value);
}

static void write_own_families(struct evbuffer *out, const struct exposition *exposition)
{
	const struct own_cost *cost = &exposition->cost;

	write_heading(out, &(struct metric){"build_info", "gauge", "The running version."});
	evbuffer_add_printf(out, "latcast_build_info{version=\"%s\"} 1\n", LATCAST_VERSION);
	write_own(out, "dry_run", "gauge", exposition->dry_run, "1 if nothing is really shed.");
	write_own(out, "snapshot_timestamp_seconds", "gauge", (double)exposition->unix_ms / 1000,
	          "When these figures were read from the kernel.");
	write_own(out, "ports_over_limit", "gauge", (double)exposition->ports_over_limit,
	          "Listening ports left unwatched because of --max-services.");
	write_own(out, "loader_cpu_seconds_total", "counter",
	          (double)cost->loader_cpu_ns / NS_PER_S, "CPU time of the latcast process.");
	write_own(out, "loader_resident_bytes", "gauge", (double)cost->loader_rss_bytes,
	          "Resident memory of the latcast process.");
	write_own(out, "map_bytes", "gauge", (double)cost->map_bytes,
	          "Kernel memory of latcast's maps.");
	if (!cost->bpf_timed)
		return;
	write_own(out, "bpf_run_seconds_total", "counter", (double)cost->bpf_run_ns / NS_PER_S,
	          "Time spent in latcast's kernel programs.");
	write_own(out, "bpf_runs_total", "counter", (double)cost->bpf_runs,
	          "Runs of latcast's kernel programs.");
}

static const struct metric *metric_of(size_t family)
{
	if (family < FIRST_FIELD_FAMILY)
		return &histogram_metric;
	return family < FIRST_PART_FAMILY ? &fields[family - FIRST_FIELD_FAMILY].metric
	                                  : &part_metrics[family - FIRST_PART_FAMILY].metric;
}

bool exposition_write_next(const struct exposition *exposition, struct exposition_cursor *cursor,
                           struct evbuffer *out)
{
	const struct exposed_service *service = &exposition->services[cursor->service];
	size_t family;

	while (cursor->family < OWN_FAMILIES && !metric_of(cursor->family)->name)
		cursor->family++;
	family = cursor->family;
	if (family > OWN_FAMILIES)
		return false;
	if (family == OWN_FAMILIES || !exposition->service_count) {
		write_own_families(out, exposition);
		cursor->family = OWN_FAMILIES + 1;
		return true;
	}
	if (cursor->service == 0)
		write_heading(out, metric_of(family));
	if (family < FIRST_FIELD_FAMILY)
		write_histogram(out, service);
	else if (family < FIRST_PART_FAMILY)
		write_field(out, service, family - FIRST_FIELD_FAMILY);
	else
		write_parts(out, service, &part_metrics[family - FIRST_PART_FAMILY]);
	if (++cursor->service == exposition->service_count)
		*cursor = (struct exposition_cursor){.family = family + 1};
	return true;
}
