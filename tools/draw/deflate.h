/* Compression in the zlib format (RFC 1950 and 1951). */
#ifndef TOOL_DEFLATE_H
#define TOOL_DEFLATE_H

#include "../util/text.h"

void deflate_zlib(const unsigned char *data, size_t size, buffer *out);

#endif
