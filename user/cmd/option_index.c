#include "cmd/option_index.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

void option_index_add(struct option_index *index, const struct watch_option *option)
{
	int code = option->letter ? option->letter : OPTION_FIRST_LONG + (int)index->count;
	size_t used = strlen(index->letters);

	assert(index->count < MAX_OPTIONS - 1);
	index->longs[index->count] = (struct option){
		option->name, option->value ? required_argument : no_argument, NULL, code};
	index->ours[index->count++] = option;
	index->longs[index->count] = (struct option){"help", no_argument, NULL, 'h'};
	if (option->letter)
		snprintf(index->letters + used, sizeof(index->letters) - used, "%c%s",
		         option->letter, option->value ? ":" : "");
}

const struct watch_option *option_index_next(const struct option_index *index, int argc,
                                             char **argv, int *code)
{
	char letters[sizeof(index->letters) + 1];

	snprintf(letters, sizeof(letters), "h%s", index->letters);
	*code = option_next(argc, argv, letters, index->longs);
	for (size_t i = 0; i < index->count; i++)
		if (index->longs[i].val == *code)
			return index->ours[i];
	return NULL;
}

bool option_take(const struct watch_option *option, struct watch_config *config,
                 struct section *section)
{
	char name[32];

	snprintf(name, sizeof(name), "--%s", option->name);
	return option->take(&(struct given){name, option->value ? optarg : NULL, config, section});
}
