/* Any events on one connection, through every protocol. play.c aborts on a broken rule. */
#include "../unit/play.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (!size)
		return 0;
	play_reset();
	play.wants_kinds = data[0] & 1;
	if (data[0] & 2)
		play_adopt();
	if (data[0] & 4)
		play.unwanted = lc_all_protocols_but((data[0] >> 4) % LC_PROTOCOL_COUNT);
	if (data[0] & 8)
		play.cut_seed = size;
	play_noise(data + 1, size - 1);
	return 0;
}
