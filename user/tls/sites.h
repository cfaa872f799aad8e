/* Decides where in a file the uprobes go. */
#ifndef LATCAST_TLS_SITES_H
#define LATCAST_TLS_SITES_H

#include "kernel/uprobes.h"
#include "tls/elf_file.h"

/*
 * Leaves `sites` empty if the file has no TLS library that can be probed. Returns false if it has
 * one that must be left alone.
 */
bool sites_find(const struct elf_file *elf, struct uprobe_sites *sites, struct reason *why);

#endif
