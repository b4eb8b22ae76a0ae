/* PNG's framing and its two checksums. */

#include <stddef.h>
#include <stdint.h>

/* The bytes of the signature; of a chunk's length, type and CRC; and of zlib's header with that of
 * one stored block. */
enum { SIGNATURE = 8, FRAMING = 12, STORED_HEADER = 7 };

static uint32_t read_u32(const uint8_t *at) {
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

/* Whether a whole chunk starts at `at`. If so, `len` is that of its body. */
static int has_chunk(const uint8_t *file, size_t size, size_t at, size_t *len) {
    return at + FRAMING <= size && (*len = read_u32(file + at)) <= size - at - FRAMING;
}

static uint32_t crc32(const uint8_t *bytes, size_t len) {
    uint32_t crc = 0xffffffff;
    while (len--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (0xedb88320 & -(crc & 1));
    }
    return ~crc;
}

static uint32_t adler32(const uint8_t *bytes, size_t len) {
    uint32_t low = 1, high = 0;
    while (len--) {
        low = (low + *bytes++) % 65521;
        high = (high + low) % 65521;
    }
    return high << 16 | low;
}
