/* The cases that the policy is held to, each as one seeded run of the simulation. */
#ifndef LATCAST_TESTS_SCENES_H
#define LATCAST_TESTS_SCENES_H

#include "simulation.h"

/* Shares, from 0 to 1. */
struct figures {
	double refused;
	double served;     /* of the capacity */
	double late;       /* beyond 1.25 T, after the first 2 s */
	double late_onset; /* beyond 1.5 T, those seconds included */
	double reopened_s; /* the last refusal after the cause had gone */
	double noticed_s;  /* in a collapse: from the first client that gave up to the first refusal
	                    */
};

struct scene {
	const char *name;
	struct figures (*play)(const struct scene *scene);
	struct sim_server server;
	uint64_t threshold_ns;
	double load;                            /* of the first stream, in capacities */
	struct sim_stream streams[SIM_STREAMS]; /* the first one is judged */
	/* A run passes within these. `served` is a least value; the others' 0 means none at all. */
	struct figures bounds;
};

extern const struct scene scenes[];
extern const size_t scene_count;
/* As the last scene left it. */
extern struct simulation sim;

struct figures scene_play(const struct scene *scene, enum lc_policy policy, uint64_t seed);
bool scene_passes(const struct scene *scene, const struct figures *figures);

#endif
