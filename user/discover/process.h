/*
 * Processes, by open /proc/PID directories, which unlike a pid never come to mean another process.
 */
#ifndef LATCAST_DISCOVER_PROCESS_H
#define LATCAST_DISCOVER_PROCESS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define PROCESS_NAME_SIZE 16

/* The folder, or -1. */
int process_open(pid_t pid);
/* Each is false or 0 if the process has ended, or is closed to us. */
bool process_name(int folder, char name[PROCESS_NAME_SIZE]);
uint64_t process_netns_inode(int folder);
pid_t process_parent(int folder);
/* The start of one of its files, and a NUL. Returns the length. */
size_t process_read(int folder, const char *file, char *text, size_t size);

/* Every process but this one, until `visit` returns false. */
void process_each(bool (*visit)(void *context, pid_t pid, int folder), void *context);
/* The inode of each of its sockets, until `visit` returns false. False if they cannot be listed. */
bool process_each_socket(int folder, bool (*visit)(void *context, uint64_t inode), void *context);

#endif
