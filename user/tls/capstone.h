/*
 * Capstone, the disassembler. Its relocated tables take 1.7 MB in each process that loads it, so it
 * is loaded only when there is code to decode. The static build has it linked in.
 */
#ifndef LATCAST_TLS_CAPSTONE_H
#define LATCAST_TLS_CAPSTONE_H

#include <capstone/capstone.h>

#define CAPSTONE_FUNCTIONS(F) F(cs_open) F(cs_option) F(cs_malloc) F(cs_disasm_iter)

struct capstone {
#define DECLARE(name) typeof(name) *(name);
	CAPSTONE_FUNCTIONS(DECLARE)
#undef DECLARE
};

/* False if the library is not installed. */
bool capstone_load(struct capstone *capstone);

#endif
