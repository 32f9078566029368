/* The three kinds of compression in VTK's files. Each fails unless it fills `out` exactly. */
#ifndef TOOL_UNPACK_H
#define TOOL_UNPACK_H

#include <stdbool.h>
#include <stddef.h>

typedef struct unpacking {
    const unsigned char *in, *in_end;
    unsigned char *out;
    size_t done, size; /* of out */
} unpacking;

bool unpack_zlib(unpacking *job); /* RFC 1950 and 1951 */
bool unpack_lz4(unpacking *job);  /* one block, without a frame */
bool unpack_xz(unpacking *job);   /* one block of LZMA2 */

/* What they share: more output from the input as it is, or from `distance` back in the output. */
bool unpack_copy(unpacking *job, size_t length);
bool unpack_repeat(unpacking *job, size_t distance, size_t length);

#endif
