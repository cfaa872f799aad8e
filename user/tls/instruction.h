/* How long a machine instruction is, and where control goes after it. For x86-64 and arm64. */
#ifndef LATCAST_TLS_INSTRUCTION_H
#define LATCAST_TLS_INSTRUCTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum flow {
	FLOW_NEXT,
	FLOW_PADDING, /* a no-op */
	FLOW_CALL,    /* of `target`, if it is direct; it may never return */
	FLOW_BRANCH,  /* to `target`, or to the next */
	FLOW_JUMP,    /* to `target` */
	FLOW_RETURN,
	FLOW_TRAP,
	FLOW_UNKNOWN, /* an indirect jump, or a kind of return that takes no uprobe */
};

struct instruction {
	enum flow flow;
	size_t size;
	uint64_t target;
};

/* `machine` is ELF's e_machine. x86-64 needs the Capstone library. */
bool instruction_can_decode(unsigned machine);
/* False if the bytes are no instruction that is known. */
bool instruction_decode(unsigned machine, const uint8_t *bytes, size_t size, uint64_t address,
                        struct instruction *instruction);

#endif
