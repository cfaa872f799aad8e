/*
 * Applies --route, --ignore and --select to a kind. It is a state machine that takes a byte a step,
 * so that the verifier has one short step to check. user/kernel/kinds_rules.c compiles the rules.
 */
#ifndef LATCAST_BPF_KINDS_MATCH_H
#define LATCAST_BPF_KINDS_MATCH_H

#include "arithmetic.h"
#include "breakdown_layout.h"
#include "functions.h"
#include "protocols/engine/conversation.h"

/*
 * A glob backtracks only to its last star, so a rule takes at most its size times the text's in
 * steps.
 */
#define LC_MATCH_STEPS (2 * LC_RULE_BYTES * LC_KIND_BYTES)

enum lc_match_phase {
	LC_MATCH_METHOD,
	LC_MATCH_RULE,
	LC_MATCH_ROUTE,
	LC_MATCH_RENAME,
	LC_MATCH_GLOB,
};

/* All zeros at first. */
struct lc_match {
	__u16 rule; /* these three index the rules */
	__u16 at;
	__u16 star_at;
	__u8 position; /* and these three the text */
	__u8 star_position;
	__u8 path; /* where the path starts in the text; 0 if the kind has none */
	__u8 phase;
	__u8 renamed;
	__u8 verdict; /* enum lc_verdict */
};

LC_INLINE __u8 lc_rule_byte(const struct lc_rules *rules, __u64 at)
{
	barrier_var(at);
	return rules->bytes[at & (LC_RULE_BYTES - 1)];
}

/* Returns -1 past the end, since the text may hold any byte, even NUL. */
LC_INLINE int lc_text_byte(const struct lc_kind_text *text, __u64 position)
{
	if (position >= text->length)
		return -1;
	barrier_var(position);
	return text->bytes[position & (LC_KIND_BYTES - 1)];
}

LC_INLINE void lc_match_next_rule(struct lc_match *m, const struct lc_rules *rules)
{
	m->rule += lc_rule_byte(rules, m->rule + 1);
	m->phase = LC_MATCH_RULE;
}

LC_INLINE void lc_match_method(struct lc_match *m, const struct lc_kind_text *text)
{
	int byte = lc_text_byte(text, m->position++);

	if (byte == ' ' && lc_text_byte(text, m->position) == '/')
		m->path = m->position;
	if (byte == ' ' || byte < 0)
		m->phase = LC_MATCH_RULE;
}

/* A pattern that begins with a slash is for the path, whatever the method. */
LC_INLINE bool lc_match_rule(struct lc_match *m, const struct lc_rules *rules)
{
	__u8 type = lc_rule_byte(rules, m->rule);
	bool of_path = type == LC_RULE_ROUTE || lc_rule_byte(rules, m->rule + LC_RULE_HEAD) == '/';

	if (type == LC_RULE_NONE) {
		m->verdict = rules->selects ? LC_IGNORED : LC_AS_DECODED;
		return true;
	}
	m->at = m->rule + LC_RULE_HEAD;
	m->star_at = 0;
	m->position = of_path ? m->path : 0;
	m->phase = type == LC_RULE_ROUTE ? LC_MATCH_ROUTE : LC_MATCH_GLOB;
	if ((of_path && !m->path) || (type == LC_RULE_ROUTE && m->renamed))
		lc_match_next_rule(m, rules);
	return false;
}

LC_INLINE void lc_match_route(struct lc_match *m, const struct lc_rules *rules,
                              struct lc_kind_text *text)
{
	__u8 wanted = lc_rule_byte(rules, m->at);
	int byte = lc_text_byte(text, m->position), next = lc_text_byte(text, m->position + 1);

	if (wanted == LC_WHOLE_REST) {
		m->at++;
		m->position = (__u8)text->length;
	} else if (!wanted && (byte < 0 || (byte == '/' && next < 0))) {
		m->at++;
		m->renamed = true;
		m->phase = LC_MATCH_RENAME;
		text->length = m->path;
	} else if (wanted == LC_ONE_SEGMENT && byte >= 0 && byte != '/') {
		m->at += next < 0 || next == '/';
		m->position++;
	} else if (wanted > LC_WHOLE_REST && wanted == byte) {
		m->at++;
		m->position++;
	} else {
		lc_match_next_rule(m, rules);
	}
}

LC_INLINE void lc_match_rename(struct lc_match *m, const struct lc_rules *rules,
                               struct lc_kind_text *text)
{
	__u8 byte = lc_rule_byte(rules, m->at++);
	__u64 length = text->length;

	if (!byte || length >= LC_KIND_BYTES - 1) {
		lc_match_next_rule(m, rules);
		return;
	}
	text->bytes[length] = byte;
	text->length = length + 1;
}

LC_INLINE bool lc_match_glob(struct lc_match *m, const struct lc_rules *rules,
                             const struct lc_kind_text *text)
{
	__u8 wanted = lc_rule_byte(rules, m->at);
	int byte = lc_text_byte(text, m->position);

	if (wanted == '*') {
		m->star_at = ++m->at;
		m->star_position = m->position;
	} else if (!wanted && (byte < 0 || m->at == m->star_at)) {
		m->verdict =
			lc_rule_byte(rules, m->rule) == LC_RULE_SELECT ? LC_SELECTED : LC_IGNORED;
		return true;
	} else if (wanted && wanted == byte) {
		m->at++;
		m->position++;
	} else if (m->star_at && byte >= 0) {
		m->at = m->star_at;
		m->position = ++m->star_position;
	} else {
		lc_match_next_rule(m, rules);
	}
	return false;
}

/* Returns true once m->verdict is set and any route has renamed the text. */
LC_INLINE bool lc_match_step(struct lc_match *m, const struct lc_rules *rules,
                             struct lc_kind_text *text)
{
	switch (m->phase) {
	case LC_MATCH_METHOD:
		lc_match_method(m, text);
		return false;
	case LC_MATCH_RULE:
		return lc_match_rule(m, rules);
	case LC_MATCH_ROUTE:
		lc_match_route(m, rules, text);
		return false;
	case LC_MATCH_RENAME:
		lc_match_rename(m, rules, text);
		return false;
	default:
		return lc_match_glob(m, rules, text);
	}
}

#endif
