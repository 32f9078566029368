/* libFuzzer targets for the map formats. -DTARGET=try_NAME picks one. */
#include "readers.h"

#include <stdint.h>

#ifndef TARGET
#define TARGET try_vtu
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    TARGET(data, size);
    return 0;
}
