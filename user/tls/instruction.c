#include "tls/instruction.h"

#include <elf.h>
#include <string.h>

#include "tls/capstone.h"
#include "util/units.h"

static struct {
	struct capstone library;
	csh handle;
	cs_insn *decoded; /* NULL until it is ready */
} x86_decoder;

bool instruction_can_decode(unsigned machine)
{
	struct capstone *library = &x86_decoder.library;

	if (machine != EM_X86_64)
		return machine == EM_AARCH64;
	if (!x86_decoder.decoded && capstone_load(library) &&
	    library->cs_open(CS_ARCH_X86, CS_MODE_64, &x86_decoder.handle) == CS_ERR_OK &&
	    library->cs_option(x86_decoder.handle, CS_OPT_DETAIL, CS_OPT_ON) == CS_ERR_OK)
		x86_decoder.decoded = library->cs_malloc(x86_decoder.handle);
	return x86_decoder.decoded;
}

static bool is_in_group(const cs_insn *decoded, cs_group_type group)
{
	return memchr(decoded->detail->groups, group, decoded->detail->groups_count);
}

static enum flow x86_flow(const cs_insn *decoded)
{
	const cs_x86 *x86 = &decoded->detail->x86;
	bool is_direct = x86->op_count == 1 && x86->operands[0].type == X86_OP_IMM;
	/* Intel and AMD disagree about the length of a branch with an operand-size prefix. */
	bool is_narrow = x86->prefix[2] == X86_PREFIX_OPSIZE;

	switch (decoded->id) {
	case X86_INS_NOP:
		return FLOW_PADDING;
	case X86_INS_INT3:
	case X86_INS_UD2:
	case X86_INS_HLT:
		return FLOW_TRAP;
	case X86_INS_CALL:
		return FLOW_CALL;
	case X86_INS_RET:
		return x86->op_count || is_narrow ? FLOW_UNKNOWN : FLOW_RETURN;
	case X86_INS_JMP:
		return is_direct && !is_narrow ? FLOW_JUMP : FLOW_UNKNOWN;
	case X86_INS_LJMP:
		return FLOW_UNKNOWN;
	default:
		break;
	}
	if (is_in_group(decoded, CS_GRP_JUMP) || is_in_group(decoded, CS_GRP_BRANCH_RELATIVE))
		return is_direct && !is_narrow ? FLOW_BRANCH : FLOW_UNKNOWN;
	if (is_in_group(decoded, CS_GRP_RET) || is_in_group(decoded, CS_GRP_IRET))
		return FLOW_UNKNOWN;
	return FLOW_NEXT;
}

static bool decode_x86(const uint8_t *bytes, size_t size, uint64_t address,
                       struct instruction *instruction)
{
	cs_insn *decoded = x86_decoder.decoded;

	if (!x86_decoder.library.cs_disasm_iter(x86_decoder.handle, &bytes, &size, &address,
	                                        decoded))
		return false;
	*instruction = (struct instruction){x86_flow(decoded), decoded->size,
	                                    (uint64_t)decoded->detail->x86.operands[0].imm};
	return true;
}

/*
 * Every arm64 instruction is one word, so only those that change the flow need to be known. That
 * also covers the extensions that are newer than Capstone 4. The first match counts. See "Branches,
 * Exception Generating and System instructions" in the Arm Architecture Reference Manual.
 */
static const struct arm64_pattern {
	uint32_t mask, value;
	enum flow flow;
	uint8_t offset_shift, offset_bits;
} arm64_patterns[] = {
	{0xffffffff, 0xd65f03c0, FLOW_RETURN, 0, 0},  /* RET */
	{0xffffffff, 0xd503201f, FLOW_PADDING, 0, 0}, /* NOP */
	{0xfc000000, 0x14000000, FLOW_JUMP, 0, 26},   /* B */
	{0xfc000000, 0x94000000, FLOW_CALL, 0, 26},   /* BL */
	{0xff000000, 0x54000000, FLOW_BRANCH, 5, 19}, /* B.cond, BC.cond */
	{0x7e000000, 0x34000000, FLOW_BRANCH, 5, 19}, /* CBZ, CBNZ */
	{0x7e000000, 0x36000000, FLOW_BRANCH, 5, 14}, /* TBZ, TBNZ */
	{0xfeff0000, 0xd63f0000, FLOW_CALL, 0, 0},    /* BLR, also with authentication */
	{0xffe0001f, 0xd4200000, FLOW_TRAP, 0, 0},    /* BRK */
	{0xffff0000, 0x00000000, FLOW_TRAP, 0, 0},    /* UDF */
	{0xfe000000, 0xd4000000, FLOW_NEXT, 0, 0},    /* system calls, hints and barriers */
	{0x1c000000, 0x14000000, FLOW_UNKNOWN, 0, 0}, /* the rest of the group: BR, RETAA... */
};

static bool decode_arm64(const uint8_t *bytes, size_t size, uint64_t address,
                         struct instruction *instruction)
{
	uint32_t word;

	if (size < sizeof(word) || address % sizeof(word))
		return false;
	memcpy(&word, bytes, sizeof(word));
	*instruction = (struct instruction){.flow = FLOW_NEXT, .size = sizeof(word)};
	for (size_t i = 0; i < ARRAY_SIZE(arm64_patterns); i++) {
		const struct arm64_pattern *pattern = &arm64_patterns[i];
		uint64_t span = 1ULL << pattern->offset_bits;
		uint64_t words = (word >> pattern->offset_shift) % span;

		if ((word & pattern->mask) != pattern->value)
			continue;
		instruction->flow = pattern->flow;
		instruction->target =
			address + (words < span / 2 ? words : words - span) * sizeof(word);
		break;
	}
	return true;
}

bool instruction_decode(unsigned machine, const uint8_t *bytes, size_t size, uint64_t address,
                        struct instruction *instruction)
{
	if (!instruction_can_decode(machine))
		return false;
	return machine == EM_X86_64 ? decode_x86(bytes, size, address, instruction)
	                            : decode_arm64(bytes, size, address, instruction);
}
