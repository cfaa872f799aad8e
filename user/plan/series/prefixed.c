#include "plan/series/prefixed.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

bool prefixed_is_row(const struct layout *layout, const char *line)
{
	return !strncmp(line + strspn(line, " \t"), layout->prefix, strlen(layout->prefix));
}

/* Finds the first word that nine in ten of the rows share, by Boyer and Moore's majority vote. */
static bool find_prefix(struct sample *sample, const struct layout_probe *probe,
                        struct layout *layout)
{
	size_t lead = 0, count = 0;

	for (size_t i = 0; i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, DELIMITER_BLANKS);

		if (!cells || cells->count != probe->width)
			continue;
		if (!lead)
			snprintf(layout->prefix, sizeof(layout->prefix), "%s", cells->text[0]);
		lead = prefixed_is_row(layout, cells->text[0]) ? lead + 1 : lead - !!lead;
	}
	for (size_t i = sample->count; i--;) {
		const struct cells *cells = sample_split(sample, i, DELIMITER_BLANKS);

		if (cells && cells->count == probe->width &&
		    !strcmp(cells->text[0], layout->prefix)) {
			layout->first_row = i;
			count++;
		}
	}
	return count && strchr(layout->prefix, ':') && 10 * count >= 9 * probe->rows;
}

static bool is_word(const char *cell)
{
	return isalpha((unsigned char)*cell) && cell_kind(cell) == CELL_TEXT;
}

/*
 * A number is named by the word before it, unless that is a unit or ends a phrase; else the next.
 */
static void name_columns(const char *line, struct layout *layout)
{
	struct cells *names = &layout->names;
	char *before = NULL, *words[MAX_COLUMNS];

	memcpy(layout->name_text, line, strlen(line) + 1);
	cells_split(layout->name_text, DELIMITER_BLANKS, names);
	memcpy(words, names->text, sizeof(words));
	for (int i = 0; i < names->count; i++) {
		char *word = words[i];
		bool ends_phrase = strpbrk(word, ",;");

		names->text[i] = "";
		if (is_word(word)) {
			word[strcspn(word, ",;:")] = '\0';
			/* In "0 failed 2 retried" each word belongs to the number before it. */
			before =
				ends_phrase || unit_named(word) || (i && names->text[i - 1] == word)
					? NULL
					: word;
			continue;
		}
		if (before)
			names->text[i] = before;
		else if (!ends_phrase && i + 1 < names->count && is_word(words[i + 1]))
			names->text[i] = words[i + 1];
		before = NULL;
	}
}

bool prefixed_detect(struct sample *sample, struct layout_probe *probe, struct layout *layout)
{
	if (probe->delimiter != DELIMITER_BLANKS || !layout->first_ends_in_colon ||
	    !find_prefix(sample, probe, layout)) {
		*layout->prefix = '\0';
		return false;
	}
	name_columns(sample->lines[layout->first_row].text, layout);
	/* An earlier row with more or fewer words is an error to report, and no title to skip. */
	layout->first_row = 0;
	while (!prefixed_is_row(layout, sample->lines[layout->first_row].text) &&
	       layout->first_row + 1 < sample->count)
		layout->first_row++;
	layout_probe_run(sample, DELIMITER_WORDS, probe);
	layout->delimiter = DELIMITER_WORDS;
	layout->min_width = layout->width = layout->names.count;
	return true;
}
