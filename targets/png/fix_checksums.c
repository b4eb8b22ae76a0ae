/* An AFL++ post-processor that fills in the checksums of what the bundled png grammar generates. */

#include <stdlib.h>
#include <string.h>

#include "checksums.h"

typedef struct {
    uint8_t *buffer;
} State;

void *afl_custom_init(void *afl, unsigned seed) {
    (void)afl, (void)seed;
    return calloc(1, sizeof(State));
}

void afl_custom_deinit(State *state) {
    free(state->buffer);
    free(state);
}

static void write_u32(uint8_t *at, uint32_t value) {
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> (24 - 8 * i));
}

size_t afl_custom_post_process(State *state, uint8_t *input, size_t size, uint8_t **output) {
    uint8_t *file = realloc(state->buffer, size + 1);
    if (!file) return 0;
    *output = state->buffer = memcpy(file, input, size);
    for (size_t at = SIGNATURE, len; has_chunk(file, size, at, &len); at += FRAMING + len) {
        uint8_t *type = file + at + 4, *body = type + 4;
        if (memcmp(type, "IDAT", 4) == 0 && len >= STORED_HEADER + 4)
            write_u32(body + len - 4, adler32(body + STORED_HEADER, len - STORED_HEADER - 4));
        write_u32(body + len, crc32(type, len + 4));
    }
    return size;
}
