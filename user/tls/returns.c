#include "tls/returns.h"

#include <stdlib.h>

#include "tls/instruction.h"

#define MAX_PARTS    8
#define MAX_BYTES    32768 /* in all parts together */
#define MAX_BRANCHES 1024  /* that wait to be followed */

enum mark {
	UNSEEN,
	STARTS_INSTRUCTION,
	WITHIN_INSTRUCTION,
};

struct part {
	struct code_range range;
	uint8_t *bytes, *marks;
};

struct walk {
	const struct elf_file *elf;
	struct returns *returns;
	struct part parts[MAX_PARTS];
	uint64_t pending[MAX_BRANCHES];
	uint64_t last_call;
	size_t part_count, pending_count, used;
	uint8_t bytes[MAX_BYTES], marks[MAX_BYTES];
};

static const char too_large[] = "is too large";
static const char overlapping[] = "has instructions that overlap";

static const char *add_part(struct walk *walk, struct code_range range)
{
	struct part part = {range, walk->bytes + walk->used, walk->marks + walk->used};

	if (walk->part_count == MAX_PARTS || range.size > MAX_BYTES - walk->used)
		return too_large;
	if (!range.size || !elf_file_code_offset(walk->elf, range.start, range.size) ||
	    !elf_file_read(walk->elf, range.start, part.bytes, range.size))
		return "has no code of a known size";
	for (size_t i = 0; i < walk->part_count; i++) {
		const struct code_range *other = &walk->parts[i].range;

		if (other->start - range.start < range.size ||
		    range.start - other->start < other->size)
			return overlapping;
	}
	walk->parts[walk->part_count++] = part;
	walk->used += range.size;
	return NULL;
}

static const char *mark_instruction(uint8_t *marks, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		if (marks[i] != UNSEEN)
			return overlapping;
		marks[i] = i ? WITHIN_INSTRUCTION : STARTS_INSTRUCTION;
	}
	return NULL;
}

static const char *note_flow(struct walk *walk, const struct instruction *instruction,
                             uint64_t address)
{
	if (instruction->flow == FLOW_UNKNOWN)
		return "has an indirect jump, or an unusual return";
	if (instruction->flow == FLOW_RETURN) {
		if (walk->returns->count == MAX_RETURNS)
			return "has too many returns";
		walk->returns->addresses[walk->returns->count++] = address;
	} else if (instruction->flow == FLOW_CALL && address > walk->last_call) {
		walk->last_call = address;
		walk->returns->last_callee = instruction->target;
	} else if (instruction->flow == FLOW_BRANCH || instruction->flow == FLOW_JUMP) {
		if (walk->pending_count == MAX_BRANCHES)
			return too_large;
		walk->pending[walk->pending_count++] = instruction->target;
	}
	return NULL;
}

/* Decodes from `address` until control leaves the straight line, or meets what is decoded. */
static const char *follow_line(struct walk *walk, const struct part *part, uint64_t address)
{
	struct instruction instruction;
	bool follows_call = false;

	for (size_t at = address - part->range.start; at < part->range.size;
	     at += instruction.size) {
		const char *problem;

		address = part->range.start + at;
		if (part->marks[at] == STARTS_INSTRUCTION)
			return NULL;
		if (!instruction_decode(walk->elf->header.e_machine, part->bytes + at,
		                        part->range.size - at, address, &instruction))
			return "has an instruction that is not known";
		problem = mark_instruction(part->marks + at, instruction.size);
		if (!problem)
			problem = note_flow(walk, &instruction, address);
		if (problem || instruction.flow == FLOW_JUMP || instruction.flow == FLOW_RETURN ||
		    instruction.flow == FLOW_TRAP)
			return problem;
		if (instruction.flow != FLOW_PADDING)
			follows_call = instruction.flow == FLOW_CALL;
	}
	/* A function may end with a call that does not return, such as to __stack_chk_fail(). */
	return follows_call ? NULL : "runs past its end";
}

static const char *follow_jump(struct walk *walk, uint64_t target)
{
	struct code_range range;
	const char *problem;

	for (size_t i = 0; i < walk->part_count; i++)
		if (target - walk->parts[i].range.start < walk->parts[i].range.size)
			return follow_line(walk, &walk->parts[i], target);
	if (!elf_file_function_at(walk->elf, target, &range))
		return "jumps out of every known function";
	problem = add_part(walk, range);
	return problem ? problem : follow_line(walk, &walk->parts[walk->part_count - 1], target);
}

const char *returns_find(const struct elf_file *elf, struct code_range function,
                         struct returns *returns)
{
	const char *problem;
	struct walk *walk;

	*returns = (struct returns){0};
	if (!instruction_can_decode(elf->header.e_machine))
		return "cannot be decoded without libcapstone";
	walk = calloc(1, sizeof(*walk));
	if (!walk)
		return "does not fit in memory";
	walk->elf = elf;
	walk->returns = returns;
	walk->pending[walk->pending_count++] = function.start;
	problem = add_part(walk, function);
	while (!problem && walk->pending_count)
		problem = follow_jump(walk, walk->pending[--walk->pending_count]);
	free(walk);
	return problem || returns->count ? problem : "never returns";
}
