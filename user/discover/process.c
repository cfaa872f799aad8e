#include "discover/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/units.h"

#define FOLDER        (O_RDONLY | O_DIRECTORY | O_CLOEXEC)
#define SOCKET_PREFIX "socket:["

int process_open(pid_t pid)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d", pid);
	return open(path, FOLDER);
}

bool process_name(int folder, char name[PROCESS_NAME_SIZE])
{
	int fd = openat(folder, "comm", O_RDONLY | O_CLOEXEC);
	ssize_t length;

	if (fd < 0)
		return false;
	length = read(fd, name, PROCESS_NAME_SIZE);
	close(fd);
	if (length <= 0)
		return false;
	name[length - 1] = '\0'; /* the newline */
	return true;
}

size_t process_read(int folder, const char *file, char *text, size_t size)
{
	int fd = openat(folder, file, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);

	if (fd >= 0)
		close(fd);
	length = length < 0 ? 0 : length;
	text[length] = '\0';
	return (size_t)length;
}

pid_t process_parent(int folder)
{
	char status[128];
	const char *name_end;

	/* "PID (NAME) STATE PARENT ...", where the name can hold anything. */
	process_read(folder, "stat", status, sizeof(status));
	name_end = strrchr(status, ')');
	return name_end && strlen(name_end) > 4 ? (pid_t)strtol(name_end + 4, NULL, 10) : 0;
}

uint64_t process_netns_inode(int folder)
{
	struct stat netns;

	return fstatat(folder, "ns/net", &netns, 0) ? 0 : netns.st_ino;
}

void process_each(bool (*visit)(void *context, pid_t pid, int folder), void *context)
{
	DIR *proc = opendir("/proc");
	const struct dirent *entry;
	pid_t own = getpid();
	bool more = true;

	if (!proc)
		return;
	while (more && (entry = readdir(proc))) {
		uint64_t pid;
		int folder;

		if (!parse_count(entry->d_name, &pid) || (pid_t)pid == own)
			continue;
		folder = openat(dirfd(proc), entry->d_name, FOLDER);
		if (folder < 0)
			continue;
		more = visit(context, (pid_t)pid, folder);
		close(folder);
	}
	closedir(proc);
}

bool process_each_socket(int folder, bool (*visit)(void *context, uint64_t inode), void *context)
{
	int fd = openat(folder, "fd", FOLDER);
	DIR *files = fd < 0 ? NULL : fdopendir(fd);
	const struct dirent *entry;
	bool more = true;

	if (!files) {
		if (fd >= 0)
			close(fd);
		return false;
	}
	while (more && (entry = readdir(files))) {
		char link[64] = "";

		if (readlinkat(fd, entry->d_name, link, sizeof(link) - 1) > 0 &&
		    strncmp(link, SOCKET_PREFIX, strlen(SOCKET_PREFIX)) == 0)
			more = visit(context, strtoull(link + strlen(SOCKET_PREFIX), NULL, 10));
	}
	closedir(files);
	return true;
}
