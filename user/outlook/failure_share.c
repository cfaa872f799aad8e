#include "outlook/failure_share.h"

#include <math.h>
#include <string.h>

#include "outlook/span.h"

#define MIN_FAILED          3
#define ERRORS_TO_RAISE     3 /* standard errors of evidence, to call a share excessive */
#define ERRORS_TO_CLEAR     2
#define MAX_EVIDENCE_AGE_S  60
#define USUAL_MARGIN        1.5
#define MIN_USUAL_REQUESTS  30
#define MIN_USUAL_S         (3 * WINDOW_S)
#define USUAL_REQUESTS      300 /* the usual share is that of this many, or of USUAL_S if more */
#define USUAL_S             60
#define USUAL_WHILE_ABOVE_S 1800

static bool knows_usual(const struct failure_share *share)
{
	return share->usual_requests >= MIN_USUAL_REQUESTS && share->usual_s >= MIN_USUAL_S;
}

/*
 * A sequential score test. It goes back from the newest window until the counts are plainly above
 * or below the bound, so a busy service is judged in one window and a quiet one in several.
 */
static bool is_excessive(const struct failure_share *share)
{
	double oldest_s = share->recent[0].ended_at_s - MAX_EVIDENCE_AGE_S;
	double failed = 0, total = 0;

	for (size_t i = 0; i < FAILURE_WINDOWS; i++) {
		const struct failure_window *window = &share->recent[i];
		double score;

		if (window->total <= 0 || window->ended_at_s < oldest_s)
			break;
		failed += window->failed;
		total += window->total;
		score = (failed - share->bound * total) /
		        sqrt(total * share->bound * (1 - share->bound));
		/* Older failures say nothing of a window that has none. */
		if (score >= ERRORS_TO_RAISE && failed >= MIN_FAILED &&
		    (share->is_excessive || share->recent[0].failed > 0))
			return true;
		if (score <= -ERRORS_TO_CLEAR)
			return false;
	}
	return share->is_excessive && failed >= share->bound * total;
}

static void learn_usual(struct failure_share *share, struct failure_window window)
{
	double observed = window.failed / window.total, weight;

	/* Also before the evidence is enough, or the bound would rise with the outage. */
	if (share->is_excessive || (window.failed >= MIN_FAILED && observed >= share->bound)) {
		weight = window.seconds / USUAL_WHILE_ABOVE_S;
	} else {
		share->usual_requests += window.total;
		share->usual_s += window.seconds;
		weight = fmax(window.total / share->usual_requests,
		              fmin(window.total / USUAL_REQUESTS, window.seconds / USUAL_S));
	}
	share->usual += fmin(weight, 1) * (observed - share->usual);
}

void failure_share_add(struct failure_share *share, struct failure_window window,
                       struct failure_bounds bounds)
{
	memmove(share->recent + 1, share->recent, sizeof(share->recent) - sizeof(window));
	share->recent[0] = window;
	share->bound = knows_usual(share)
	                       ? fmin(bounds.limit, USUAL_MARGIN * share->usual + bounds.min_rise)
	                       : bounds.limit;
	share->is_excessive = is_excessive(share);
	learn_usual(share, window);
}
