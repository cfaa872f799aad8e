/* Containers' ids and names, from files laid out as each runtime does. */
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "discover/containers.h"
#include "seeded.h"

#define ID    "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
#define OTHER "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
#define POD   "/kubepods.slice/kubepods-pod5f2c1a9e_77d1_4c1b_9d0e_0a1b2c3d4e5f.slice"
#define TASKS "/containerd/io.containerd.runtime.v2.task"

TEST(the_id_is_found_in_each_runtimes_cgroup)
{
	static const char *const inside[] = {
		"0::/system.slice/docker-" ID ".scope\n",
		"12:cpuset:/\n11:memory:/docker/" ID "\n0::/\n",
		"0::/machine.slice/libpod-" ID ".scope/container\n",
		"0::/user.slice/user-1000.slice/user@1000.service/user.slice/libpod-" ID ".scope\n",
		"0::" POD "/cri-containerd-" ID ".scope\n",
		"0::/../../.." POD "/crio-" ID ".scope\n",
		"0::/docker/" OTHER "/kubepods/besteffort/pod5f2c1a9e-77d1/" ID "\n",
	};
	static const char *const outside[] = {
		"",
		"0::/system.slice/docker.service\n",
		"0::/machine.slice/libpod-conmon-" ID ".scope\n",
		"0::" POD "/crio-conmon-" ID ".scope\n",
		"0::/" ID "0\n",
	};
	struct container container;

	for (size_t i = 0; i < ARRAY_SIZE(inside); i++) {
		container.id[0] = '\0';
		assert_true(container_id_from_cgroups(inside[i], &container));
		assert_string_equal(container.id, ID);
	}
	for (size_t i = 0; i < ARRAY_SIZE(outside); i++)
		assert_false(container_id_from_cgroups(outside[i], &container));
}

static void put_file(const char *root, const char *name, const char *text)
{
	char path[512];
	FILE *file;

	snprintf(path, sizeof(path), "%s%s", root, name);
	for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		mkdir(path, 0700);
		*slash = '/';
	}
	file = fopen(path, "we");
	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

static int remove_file(const char *path, const struct stat *about __attribute__((unused)),
                       int type __attribute__((unused)), struct FTW *where __attribute__((unused)))
{
	return remove(path);
}

TEST(the_name_is_found_in_each_runtimes_files)
{
	static const struct {
		const char *name, *path, *text, *settings;
	} cases[] = {
		{"web-1", "/var/lib/docker/containers/" ID "/config.v2.json",
	         "{\"Config\":{\"Name\":\"no\"},\"ID\":\"" ID "\",\"Name\":\"/web-1\"}", NULL},
		{"moved", "/data/containers/" ID "/config.v2.json", "{\"Name\":\"/moved\"}",
	         "{\"data-root\": \"/data\"}"},
		{"shop/web-0", "/var/lib/docker/containers/" ID "/config.v2.json",
	         "{\"Name\":\"/k8s_POD_web-0_shop_5f2c-77d1_0\"}", NULL},
		{"db", "/var/lib/containers/storage/vfs-containers/containers.json",
	         "[{\"id\":\"" OTHER "\",\"names\":[\"no\"]},{\"id\":\"" ID
	         "\",\"names\":[\"db\"]}]",
	         NULL},
		{"shop/web-0/nginx",
	         "/var/lib/containers/storage/overlay-containers/volatile-containers.json",
	         "[{\"id\":\"" ID "\",\"names\":[\"k8s_nginx_web-0_shop_5f2c-77d1_2\"]}]", NULL},
		{"shop/web-0/nginx", "/run/k3s" TASKS "/k8s.io/" ID "/config.json",
	         "{\"hard\":18446744073709551615,\"annotations\":{\"io.kubernetes.cri.container-"
	         "name\":\"nginx\",\"io.kubernetes.cri.sandbox-name\":\"web-0\",\"io.kubernetes."
	         "cri.sandbox-namespace\":\"shop\"}}",
	         NULL},
		{"cache?", "/run" TASKS "/default/" ID "/config.json",
	         "{\"annotations\":{\"nerdctl/name\":\"cache\\u001b\"}}", NULL},
		{"", "/run" TASKS "/moby/" ID "/config.json", "{\"annotations\":7}", NULL},
		{"", "/var/lib/docker/containers/" ID "/config.v2.json", "{\"Name\":\"/cut", NULL},
		{"", "/var/lib/containers/storage/vfs-containers/containers.json",
	         "[1,{\"id\":\"" ID "\",\"names\":[]}]", NULL},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct container container = {.id = ID};
		char root[] = "/tmp/latcast-XXXXXX";
		bool found;

		assert_non_null(mkdtemp(root));
		put_file(root, cases[i].path, cases[i].text);
		if (cases[i].settings)
			put_file(root, "/etc/docker/daemon.json", cases[i].settings);
		found = container_read_name(root, &container);
		nftw(root, remove_file, 16, FTW_DEPTH | FTW_PHYS);
		assert_string_equal(container.name, cases[i].name);
		assert_int_equal(found, cases[i].name[0] != '\0');
	}
}

TEST(a_monitor_names_only_its_own_container)
{
	static const char ours[] = "conmon\0--api-version\0"
				   "1\0-c\0" ID "\0-n\0web";
	static const char others[] = "conmon\0-c\0" OTHER "\0-n\0web";
	struct container container = {.id = ID};

	assert_false(container_name_from_monitor(others, sizeof(others), &container));
	assert_false(container_name_from_monitor(ours, sizeof(ours) - 1, &container));
	assert_true(container_name_from_monitor(ours, sizeof(ours), &container));
	assert_string_equal(container.name, "web");
}

TEST(a_target_is_whole_parts_of_a_name_or_the_start_of_an_id)
{
	static const char *const hits[] = {"shop/web-0/nginx",
	                                   "shop/web-0",
	                                   "web-0",
	                                   "web-0/nginx",
	                                   "nginx",
	                                   "0123456789ab",
	                                   ID};
	static const char *const misses[] = {"shop", "web", "ngin",  "0",
	                                     "0123", "/",   "shop/", OTHER};
	const struct container container = {.id = ID, .name = "shop/web-0/nginx"};

	for (size_t i = 0; i < ARRAY_SIZE(hits); i++)
		assert_true(container_matches(&container, hits[i]));
	for (size_t i = 0; i < ARRAY_SIZE(misses); i++)
		assert_false(container_matches(&container, misses[i]));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_id_is_found_in_each_runtimes_cgroup),
		cmocka_unit_test(the_name_is_found_in_each_runtimes_files),
		cmocka_unit_test(a_monitor_names_only_its_own_container),
		cmocka_unit_test(a_target_is_whole_parts_of_a_name_or_the_start_of_an_id),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
