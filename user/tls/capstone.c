#include "tls/capstone.h"

#include <dlfcn.h>
#include <stdio.h>

bool capstone_load(struct capstone *capstone)
{
	char file[32];
	void *library;
	bool found;

	snprintf(file, sizeof(file), "libcapstone.so.%d", CS_API_MAJOR);
	library = dlopen(file, RTLD_NOW);
	found = library;
#define LOOK_UP(name) found = found && (capstone->name = dlsym(library, #name));
	CAPSTONE_FUNCTIONS(LOOK_UP)
	return found;
}
