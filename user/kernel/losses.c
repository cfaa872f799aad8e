#include "kernel/losses.h"

_Static_assert(LC_MAX_OPEN_REQUESTS == 1025, "a message below gives this limit");

const char *loss_reason(enum lc_loss loss)
{
	static const char *const reasons[LC_LOSS_COUNT] = {
		[LC_LOSS_UNDECODABLE] =
			"bytes did not fit the protocol, so the requests then open have no sample",
		[LC_LOSS_SKIPPED_HOOK] =
			"the kernel skipped a hook, so those requests have no sample",
		[LC_LOSS_OUT_OF_ORDER] =
			"packets were lost or came out of order, so those requests have no sample",
		[LC_LOSS_PIPELINE] = "a connection had more than 1,025 requests open, and the "
				     "others have no sample",
		[LC_LOSS_PAGES_FULL] = "the table of pipelined requests is full, so those that did "
				       "not fit have no sample",
		[LC_LOSS_TABLE_FULL] = "the table of connections is full; raise --max-connections",
	};

	return reasons[loss];
}
