#include "bytes.h"

#include <string.h>

uint64_t bytes_unsigned(const unsigned char *bytes, size_t size, bool is_big_endian)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size; ++i)
        bits = bits << 8 | bytes[is_big_endian ? i : size - 1 - i];
    return bits;
}

double bytes_real(const unsigned char *bytes, size_t size, bool is_big_endian)
{
    uint64_t bits = bytes_unsigned(bytes, size, is_big_endian);
    uint32_t low = (uint32_t)bits;
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &low, sizeof narrow);
    return size == sizeof narrow ? narrow : wide;
}

uint32_t bytes_crc32(const unsigned char *bytes, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < size; ++i) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; ++bit)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc;
}

uint32_t bytes_adler32(const unsigned char *bytes, size_t size)
{
    uint64_t low = 1, high = 0;
    for (size_t i = 0; i < size; ++i) {
        high += low += bytes[i];
        if (i % 65536 == 0)
            low %= 65521, high %= 65521;
    }
    return (uint32_t)(high % 65521 << 16 | low % 65521);
}
