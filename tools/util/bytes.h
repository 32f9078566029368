/* Numbers in binary files, and checksums. */
#ifndef TOOL_BYTES_H
#define TOOL_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An unsigned number of up to 8 bytes, and a real one of 4 or 8. */
uint64_t bytes_unsigned(const unsigned char *bytes, size_t size, bool is_big_endian);
double bytes_real(const unsigned char *bytes, size_t size, bool is_big_endian);

uint32_t bytes_crc32(const unsigned char *bytes, size_t size);
uint32_t bytes_adler32(const unsigned char *bytes, size_t size);

#endif
