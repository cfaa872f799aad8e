/* Reads only the runtimes' files, never their sockets: a hung daemon must not block latcast. */
#include "discover/containers.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <yajl/yajl_tree.h>

#include "discover/process.h"
#include "util/array.h"
#include "util/log.h"
#include "util/text.h"
#include "util/units.h"

#define HEX_DIGITS      "0123456789abcdef"
#define SHORT_ID_LENGTH 12
#define MAX_FILE_BYTES  (16 << 20)
#define MAX_ANCESTORS   16
#define PROC_FILE_BYTES 8192

bool container_id_from_cgroups(const char *cgroups, struct container *container)
{
	static const char monitor[] = "conmon-";
	const size_t monitor_length = sizeof(monitor) - 1;
	const char *id = NULL;

	/* "/docker/ID", "/crio-ID.scope", "/libpod-ID.scope/container". The last is innermost. */
	for (const char *at = cgroups; *at && !(id && *at == '\n');) {
		size_t digits = strspn(at, HEX_DIGITS);
		bool is_monitor = (size_t)(at - cgroups) >= monitor_length &&
		                  strncmp(at - monitor_length, monitor, monitor_length) == 0;

		if (digits == CONTAINER_ID_LENGTH && !is_monitor)
			id = at;
		at += digits ? digits : 1;
	}
	if (id)
		snprintf(container->id, sizeof(container->id), "%.*s", CONTAINER_ID_LENGTH, id);
	return id;
}

/*
 * Cuts the middle out of a long name: a pod name can have 253 bytes, and replicas differ at its
 * end.
 */
static bool store_name(struct container *container, const char *name)
{
	const int half = (CONTAINER_NAME_SIZE - 4) / 2;
	size_t length = strlen(name);

	if (length < sizeof(container->name))
		memcpy(container->name, name, length + 1);
	else
		snprintf(container->name, sizeof(container->name), "%.*s...%s", half, name,
		         name + length - half);
	text_make_printable(container->name);
	return length > 0;
}

/* A pod's sandbox has no container's name, or the name "POD". */
static bool store_pod(struct container *container, const char *space, const char *pod,
                      const char *part)
{
	bool has_part = part && strcmp(part, "POD") != 0;
	char name[512];

	if (!space || !pod)
		return false;
	snprintf(name, sizeof(name), "%s/%s%s%s", space, pod, has_part ? "/" : "",
	         has_part ? part : "");
	return store_name(container, name);
}

/* CRI-O and cri-dockerd write k8s_CONTAINER_POD_NAMESPACE_UID_ATTEMPT. No part can hold a '_'. */
static bool store_runtime_name(struct container *container, const char *name)
{
	char part[64], pod[254], space[64], attempt[2];

	if (!name)
		return false;
	name += name[0] == '/';
	if (sscanf(name, "k8s_%63[^_]_%253[^_]_%63[^_]_%*[^_]_%1[0-9]", part, pod, space,
	           attempt) == 4)
		return store_pod(container, space, pod, part);
	return store_name(container, name);
}

static yajl_val member(yajl_val object, const char *key, yajl_type type)
{
	return object ? yajl_tree_get(object, (const char *[]){key, NULL}, type) : NULL;
}

static const char *string_at(yajl_val object, const char *key)
{
	yajl_val value = member(object, key, yajl_t_string);

	return YAJL_GET_STRING(value);
}

/* Docker's config.v2.json. */
static bool name_from_docker(yajl_val file, struct container *container)
{
	return store_runtime_name(container, string_at(file, "Name"));
}

/* The list of containers/storage, which Podman and CRI-O share. */
static bool name_from_storage(yajl_val file, struct container *container)
{
	for (size_t i = 0; YAJL_IS_ARRAY(file) && i < file->u.array.len; i++) {
		const char *id = string_at(file->u.array.values[i], "id");
		yajl_val names = member(file->u.array.values[i], "names", yajl_t_array);

		if (id && strcmp(id, container->id) == 0 && names && names->u.array.len)
			return store_runtime_name(container,
			                          YAJL_GET_STRING(names->u.array.values[0]));
	}
	return false;
}

/* The OCI bundle of a task of containerd's. */
static bool name_from_bundle(yajl_val file, struct container *container)
{
	yajl_val notes = member(file, "annotations", yajl_t_object);

	return store_pod(container, string_at(notes, "io.kubernetes.cri.sandbox-namespace"),
	                 string_at(notes, "io.kubernetes.cri.sandbox-name"),
	                 string_at(notes, "io.kubernetes.cri.container-name")) ||
	       store_runtime_name(container, string_at(notes, "nerdctl/name"));
}

static yajl_val load(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	yajl_val json = NULL;
	struct stat about;
	char *text = NULL;

	if (fd < 0)
		return NULL;
	if (fstat(fd, &about) == 0 && S_ISREG(about.st_mode) && about.st_size <= MAX_FILE_BYTES)
		text = calloc(1, (size_t)about.st_size + 1);
	if (text && read(fd, text, (size_t)about.st_size) > 0)
		json = yajl_tree_parse(text, NULL, 0);
	free(text);
	close(fd);
	return json;
}

static PRINTF_LIKE(3, 4) bool try_files(struct container *container,
                                        bool (*find)(yajl_val file, struct container *container),
                                        const char *format, ...)
{
	char pattern[PATH_MAX];
	bool found = false;
	va_list arguments;
	glob_t paths;

	va_start(arguments, format);
	vsnprintf(pattern, sizeof(pattern), format, arguments);
	va_end(arguments);
	if (glob(pattern, GLOB_BRACE, NULL, &paths) != 0)
		return false;
	for (size_t i = 0; !found && i < paths.gl_pathc; i++) {
		yajl_val file = load(paths.gl_pathv[i]);

		found = find(file, container);
		yajl_tree_free(file);
	}
	globfree(&paths);
	return found;
}

static bool try_docker(const char *root, struct container *container)
{
	char path[PATH_MAX];
	const char *folder;
	yajl_val settings;
	bool found;

	snprintf(path, sizeof(path), "%s/etc/docker/daemon.json", root);
	settings = load(path);
	folder = string_at(settings, "data-root");
	found = try_files(container, name_from_docker, "%s%s/containers/%s/config.v2.json", root,
	                  folder ? folder : "/var/{lib/docker,snap/docker/common/var-lib-docker}",
	                  container->id);
	yajl_tree_free(settings);
	return found;
}

bool container_read_name(const char *root, struct container *container)
{
	return try_docker(root, container) ||
	       try_files(container, name_from_bundle,
	                 "%s/run{,/k3s,/k0s}/containerd/io.containerd.runtime.v2.task/*/%s/"
	                 "config.json",
	                 root, container->id) ||
	       try_files(container, name_from_storage,
	                 "%s{/var/lib,/run}/containers/storage/*-containers/"
	                 "{,volatile-}containers.json",
	                 root);
}

bool container_name_from_monitor(const char *arguments, size_t length, struct container *container)
{
	const char *previous = "", *name = NULL, *end;
	bool is_ours = false;

	for (const char *at = arguments;
	     (end = memchr(at, '\0', length - (size_t)(at - arguments))); at = end + 1) {
		is_ours |= strcmp(previous, "-c") == 0 && strcmp(at, container->id) == 0;
		if (!name && strcmp(previous, "-n") == 0)
			name = at;
		previous = at;
	}
	return is_ours && store_runtime_name(container, name);
}

/* Podman's storage can be anywhere, and a rootless one's is. But conmon is always an ancestor. */
static bool ask_monitor(int process_folder, struct container *container)
{
	pid_t pid = process_parent(process_folder);
	char arguments[PROC_FILE_BYTES];
	bool found = false;

	for (int i = 0; !found && pid > 1 && i < MAX_ANCESTORS; i++) {
		int folder = process_open(pid);

		if (folder < 0)
			break;
		found = container_name_from_monitor(
			arguments, process_read(folder, "cmdline", arguments, sizeof(arguments)),
			container);
		pid = process_parent(folder);
		close(folder);
	}
	return found;
}

static bool read_id(int process_folder, struct container *container)
{
	char cgroups[PROC_FILE_BYTES];

	return process_read(process_folder, "cgroup", cgroups, sizeof(cgroups)) &&
	       container_id_from_cgroups(cgroups, container);
}

static const char *own_id(void)
{
	static struct container own;
	int folder;

	if (own.is_in_use)
		return own.id;
	own.is_in_use = true;
	folder = process_open(getpid());
	if (folder >= 0) {
		read_id(folder, &own);
		close(folder);
	}
	return own.id;
}

const struct container *containers_of_process(struct containers *containers, int process_folder)
{
	struct container met = {.is_in_use = true};

	if (!read_id(process_folder, &met) || strcmp(met.id, own_id()) == 0)
		return NULL;
	for (size_t i = 0; i < containers->count; i++)
		if (strcmp(containers->items[i].id, met.id) == 0) {
			containers->items[i].is_in_use = true;
			return &containers->items[i];
		}
	if (!ARRAY_MAKE_ROOM(containers->items, containers->count, containers->capacity))
		return NULL;
	/* The second root is the host's, if latcast runs in a container that shares its pids. */
	if (!container_read_name("", &met) && !container_read_name("/proc/1/root", &met) &&
	    !ask_monitor(process_folder, &met))
		snprintf(met.name, sizeof(met.name), "%.*s", SHORT_ID_LENGTH, met.id);
	containers->items[containers->count] = met;
	return &containers->items[containers->count++];
}

void containers_prune(struct containers *containers)
{
	for (size_t i = containers->count; i--;)
		if (containers->items[i].is_in_use)
			containers->items[i].is_in_use = false;
		else
			containers->items[i] = containers->items[--containers->count];
}

void containers_free(struct containers *containers)
{
	free(containers->items);
	*containers = (struct containers){0};
}

bool container_matches(const struct container *container, const char *wanted)
{
	size_t length = strlen(wanted);

	if (strcmp(container->name, wanted) == 0 ||
	    (length >= SHORT_ID_LENGTH && strncmp(container->id, wanted, length) == 0))
		return true;
	for (const char *part = container->name; part; part = strchr(part, '/')) {
		/* A Kubernetes namespace alone does not match, as it would select too much. */
		bool is_enough = part[0] == '/' || strchr(wanted, '/');

		part += part[0] == '/';
		if (is_enough && strncmp(part, wanted, length) == 0 &&
		    (!part[length] || part[length] == '/'))
			return true;
	}
	return false;
}
