/* The first line is a kind, and each further one a rule after a byte for its type. */
#include <stdlib.h>

#include "../unit/kinds_fixture.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *copy = strndup((const char *)data, size), *rest = copy, *kind = strsep(&rest, "\n");
	static struct lc_input in;
	struct rule rules[MAX_RULES];
	struct reason why;
	size_t count = 0;

	for (char *line; count < MAX_RULES && (line = strsep(&rest, "\n")) && *line;) {
		rules[count] = (struct rule){LC_RULE_ROUTE + (uint8_t)*line % 3, 0, line + 1};
		count += rule_check(&rules[count], &why);
	}
	if (rules_compile(rules, count, 0, &maps.sets[0])) {
		if (!agrees(rules, count, kind))
			abort();
		/* A kind may also hold NUL. */
		set_text(&in, (const char *)data, size);
		*lc_lookup_in(&in) = (struct lc_lookup){0};
		lc_env_apply_rules(&in);
	}
	free(copy);
	return 0;
}
