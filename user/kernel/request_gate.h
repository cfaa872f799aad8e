/* --shed-requests: its programs, the devices that they are on, and each service's switch. */
#ifndef LATCAST_KERNEL_REQUEST_GATE_H
#define LATCAST_KERNEL_REQUEST_GATE_H

#include "kernel/kernel.h"

/* request_gate.c. Loads the programs once, and attaches to no device. */
bool request_gate_load(struct kernel *kernel, struct reason *why);
void request_gate_switch(struct kernel *kernel, uint32_t slot, bool on);
/*
 * Decides by the latest traffic whether connections are shed too. `spares_kinds` tells that the
 * service has --select or --ignore. Returns true if connections would be shed but for that.
 */
bool request_gate_update_fallback(struct kernel *kernel, uint32_t slot, bool spares_kinds);

/* For the rest of kernel/. Debian 12's headers lack these numbers of Linux 6.6. */
#define ATTACH_TYPE_TCX_INGRESS 46
#define ATTACH_FIRST            (1U << 3)

int request_gate_program(const struct kernel *kernel);
void request_gate_close(struct kernel *kernel);

/* request_devices.c. They keep the namespace alive until they are detached. */
struct request_devices;

struct request_devices *request_devices_attach(struct kernel *kernel, const struct netns *netns,
                                               struct reason *why);
/* Catches up with devices that have come or gone. It waits for nothing. */
void request_devices_follow(struct request_devices *devices);
void request_devices_detach(struct request_devices *devices);

#endif
