/* Everything that happened in a run of loadgen, and the reports made from it. */
#ifndef LATCAST_LOAD_JOURNAL_H
#define LATCAST_LOAD_JOURNAL_H

#include <stdio.h>

#include "plan.h"

/*
 * A connection has one ARRIVED, an ANSWERED for each reply, and one of COMPLETED to CUT_OFF. A
 * visit has one of the last three.
 */
enum outcome {
	ARRIVED,
	ANSWERED,
	COMPLETED,
	REFUSED,     /* the SYN was answered with a reset */
	TURNED_AWAY, /* connected, but closed or given an error before the first reply */
	UNCONNECTED, /* the SYN got no answer within the deadline */
	LATE,        /* a reply did not come within the deadline */
	CUT_OFF,     /* closed or given an error after the first reply */
	VISIT_WHOLE,
	VISIT_SHED,    /* none of its connections was admitted */
	VISIT_CUT_OFF, /* one was, but the visit did not reach its end */
	OUTCOMES,
};

struct entry {
	enum outcome outcome;
	uint32_t visit;      /* its number, from 0 */
	uint64_t arrival_ns; /* of the connection, or of the visit */
	uint64_t at_ns;
	uint64_t waited_ns; /* since the request was due; for ARRIVED, loadgen's own lag */
};

/* Entries must come in order of at_ns. */
void journal_add(struct entry entry);
void journal_write_summary(FILE *out, const struct plan *plan);
void journal_write_timeline(FILE *out, const struct plan *plan);

#endif
