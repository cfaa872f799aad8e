#include <math.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/readable.h"

#define LABEL_CELLS      9
#define COUNT_CELLS      6
#define CONNECTION_LINES 3

static void draw_bar(struct area area, int y, const char *label, enum ink ink, uint64_t count,
                     uint64_t full_count)
{
	int cells = area.width - LABEL_CELLS - COUNT_CELLS;

	canvas_print(area, y, 0, INK_FAINT, "%*s", LABEL_CELLS - 1, label);
	if (count)
		canvas_repeat(area, y, LABEL_CELLS, ink, canvas_symbol(SYMBOL_BAR),
		              (int)ceil(cells * (double)count / (double)full_count));
	canvas_print(area, y, area.width - COUNT_CELLS, INK_PLAIN, "%*s", COUNT_CELLS,
	             readable_count(count).text);
}

static uint64_t recent_requests(const struct board_service *service, int first_bin, int bins)
{
	uint64_t count = 0;

	for (int bin = first_bin; bin < MIN(first_bin + bins, (int)TALLY_BINS); bin++)
		count += service->now.bins[bin] - service->older.bins[bin];
	return count;
}

/* The slowest on top, as on the chart. Bins are joined until all that have requests fit. */
static void draw_histogram(struct area area, const struct board_service *service)
{
	int first = 0, end = TALLY_BINS, bins_per_bar, bars;
	uint64_t highest = 0;

	while (first < end && !recent_requests(service, first, 1))
		first++;
	while (first < end && !recent_requests(service, end - 1, 1))
		end--;
	if (first == end || area.height < 1) {
		canvas_print(area, 0, 0, INK_FAINT, "none");
		return;
	}
	bins_per_bar = howmany(end - first, area.height);
	bars = howmany(end - first, bins_per_bar);
	for (int bar = 0; bar < bars; bar++)
		highest = MAX(highest,
		              recent_requests(service, first + bar * bins_per_bar, bins_per_bar));
	for (int bar = 0; bar < bars; bar++) {
		int bin = first + bar * bins_per_bar, next = MIN(bin + bins_per_bar, end);
		/* The last bin takes all that lies beyond, so only its start is true of it. */
		bool unbounded = next == TALLY_BINS;
		struct short_text edge = format_duration(
			(double)lc_bucket_start_ns((unbounded ? bin : next) * LC_BUCKET_STEPS));

		draw_bar(area, bars - 1 - bar, edge.text, INK_OBSERVED,
		         recent_requests(service, bin, bins_per_bar), highest);
		canvas_print(area, bars - 1 - bar, 0, INK_FAINT, "%s", unbounded ? ">" : "<");
	}
}

void draw_recent(struct area area, const struct board_service *service, bool dry_run)
{
	struct short_text span =
		readable_seconds((double)(service->now.at_ns - service->older.at_ns) / NS_PER_S);
	uint64_t admitted = service->now.admitted - service->older.admitted;
	uint64_t refused = service->now.refused - service->older.refused;
	int y = area.height - (service->has_gate ? CONNECTION_LINES : 0);

	canvas_print(area, 0, 0, INK_STRONG, "Requests, last %s", span.text);
	draw_histogram((struct area){area.top + 1, area.left, y - 1, area.width}, service);
	if (!service->has_gate)
		return;
	canvas_print(area, y, 0, INK_STRONG, "Connections%s", dry_run ? ", if it shed" : "");
	draw_bar(area, y + 1, "admitted", INK_GOOD, admitted, admitted + refused);
	draw_bar(area, y + 2, "refused", INK_THRESHOLD, refused, admitted + refused);
}
