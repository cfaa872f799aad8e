#include "plan/series/labels.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "plan/series/lines.h"

#define LISTED_SETS 12

void labels_add(struct labels *labels, const char *name, const char *value)
{
	if (*value && labels->count < MAX_LABELS)
		labels->items[labels->count++] = (struct label){name, value, false};
}

static bool is_value(const char *text, size_t length, const char *value)
{
	if (length >= 2 && text[0] == '"' && text[length - 1] == '"' &&
	    is_value(text + 1, length - 2, value))
		return true;
	return strlen(value) == length && !memcmp(text, value, length);
}

static bool term_matches(const char *term, size_t length, const struct labels *labels)
{
	for (int i = 0; i < labels->count; i++) {
		const struct label *label = &labels->items[i];
		size_t name = strlen(label->name);

		if ((!label->needs_name && is_value(term, length, label->value)) ||
		    (name < length && term[name] == '=' && !strncasecmp(term, label->name, name) &&
		     is_value(term + name + 1, length - name - 1, label->value)))
			return true;
	}
	return length == 1 && *term == '*';
}

/* Moves `*at` to the next term. Returns its length, or 0 at the end. */
static size_t next_term(const char **at)
{
	bool quoted = false;
	size_t length = 0;

	*at += strspn(*at, ",{} ");
	for (; (*at)[length] && (quoted || !strchr(",{}", (*at)[length])); length++)
		quoted ^= (*at)[length] == '"';
	return length;
}

bool labels_match(const char *wanted, const struct labels *labels)
{
	if (!wanted || term_matches(wanted, strlen(wanted), labels))
		return true;
	for (size_t length; (length = next_term(&wanted)); wanted += length)
		if (!term_matches(wanted, length, labels))
			return false;
	return true;
}

bool labels_merge(const char *wanted)
{
	for (size_t length; wanted && (length = next_term(&wanted)); wanted += length)
		if (length == 1 && *wanted == '*')
			return true;
	return false;
}

/* FNV-1a over the text and its terminating zero. */
static uint64_t hash_text(uint64_t hash, const char *text)
{
	do
		hash = (hash ^ (unsigned char)*text) * 0x100000001b3ULL;
	while (*text++);
	return hash;
}

int label_sets_add(struct label_sets *sets, const struct labels *labels)
{
	uint64_t hash = 0xcbf29ce484222325ULL;
	size_t used = 0, size = sizeof(sets->texts[0]);

	for (int i = 0; i < labels->count; i++)
		hash = hash_text(hash_text(hash, labels->items[i].name), labels->items[i].value);
	for (int i = 0; i < sets->count; i++)
		if (sets->hashes[i] == hash)
			return i;
	if (sets->count == MAX_LABEL_SETS) {
		sets->overflowed = true;
		return -1;
	}
	for (int i = 0; i < labels->count && used < size; i++) {
		const struct label *label = &labels->items[i];
		const char *quote = strpbrk(label->value, ",{}") ? "\"" : "";

		used += snprintf(sets->texts[sets->count] + used, size - used, "%.60s=%s%.200s%s\n",
		                 label->name, quote, label->value, quote);
	}
	sets->hashes[sets->count] = hash;
	return sets->count++;
}

static bool has_label(const char *text, const char *label, size_t length)
{
	for (const char *end; (end = strchr(text, '\n')); text = end + 1)
		if ((size_t)(end - text) == length && !memcmp(text, label, length))
			return true;
	return false;
}

/* Whether the label distinguishes this series from one that the earlier labels did not. */
static bool tells_apart(const struct label_sets *sets, const char *label, size_t length,
                        bool *alike)
{
	bool tells = sets->count == 1;

	for (int i = 0; i < sets->count; i++) {
		if (alike[i] && !has_label(sets->texts[i], label, length)) {
			alike[i] = false;
			tells = true;
		}
	}
	return tells;
}

static void describe_set(const struct label_sets *sets, int index, FILE *out)
{
	const char *label = sets->texts[index], *separator = "";
	bool alike[MAX_LABEL_SETS];

	memset(alike, true, sizeof(alike));
	for (const char *end; (end = strchr(label, '\n')); label = end + 1) {
		if (tells_apart(sets, label, (size_t)(end - label), alike)) {
			label += *label == '=';
			fprintf(out, "%s%.*s", separator, (int)(end - label), label);
			separator = ",";
		}
	}
	if (!*separator)
		fputs("(no label of its own)", out);
}

static const char *describe(const struct label_sets *sets, char *text, size_t size)
{
	FILE *out = fmemopen(text, size - 1, "w");

	if (!out)
		return "";
	for (int i = 0; i < sets->count && i < LISTED_SETS; i++) {
		fputs(i ? "; " : "", out);
		describe_set(sets, i, out);
	}
	if (sets->count > LISTED_SETS)
		fputs("; and others", out);
	fclose(out);
	return text;
}

void label_sets_ask(const struct label_sets *sets, const char *name)
{
	char list[800] = "";

	log_at(name, 0, "%s%d series; choose with --series among: %s",
	       sets->overflowed ? "over " : "", sets->count, describe(sets, list, sizeof(list)));
}

void label_sets_miss(const struct label_sets *sets, const char *name, const char *wanted)
{
	char list[800] = "";

	if (!sets->count || (sets->count == 1 && !*sets->texts[0]))
		log_at(name, 0, "no series matches '%.80s': the file has no labels", wanted);
	else
		log_at(name, 0, "no series matches '%.80s'; it holds: %s", wanted,
		       describe(sets, list, sizeof(list)));
}
