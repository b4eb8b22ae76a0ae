/* A toy PNG reader that, like a real one, looks at nothing whose checksum is wrong.
 *
 * It HAS A FAULT PLANTED IN IT ON PURPOSE, behind the checksums: an image whose data begins with
 * the Paeth filter. A grammar cannot write checksums, so only fix_checksums.c lets a fuzzer get there. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checksums.h"

enum { PAETH = 4 };

static volatile unsigned seen;

static int read_pixels(const uint8_t *data, size_t len) {
    if (len <= STORED_HEADER + 4) return 0;
    const uint8_t *pixels = data + STORED_HEADER;
    size_t count = len - STORED_HEADER - 4;
    if (adler32(pixels, count) != read_u32(pixels + count)) return 0;
    if (pixels[0] == PAETH) {
        fputs("planted fault: behind-checksums\n", stderr);
        abort();
    }
    return 1;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < SIGNATURE || memcmp(data, "\x89PNG\r\n\x1a\n", SIGNATURE) != 0) return 0;
    for (size_t at = SIGNATURE, len; has_chunk(data, size, at, &len); at += FRAMING + len) {
        const uint8_t *type = data + at + 4, *body = type + 4;
        if (crc32(type, len + 4) != read_u32(body + len)) return 0;
        if (memcmp(type, "IHDR", 4) == 0 && len == 13) seen += body[9];
        else if (memcmp(type, "PLTE", 4) == 0) seen += (unsigned)len / 3;
        else if (memcmp(type, "IDAT", 4) == 0 && !read_pixels(body, len)) return 0;
        else if (memcmp(type, "IEND", 4) == 0) return 0;
    }
    return 0;
}
