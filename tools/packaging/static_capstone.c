/* Takes the place of the file that loads Capstone, because a static program cannot load libraries.
 */
#include "tls/capstone.h"

bool capstone_load(struct capstone *capstone)
{
#define LINK(name) capstone->name = name;
	CAPSTONE_FUNCTIONS(LINK)
	return true;
}
