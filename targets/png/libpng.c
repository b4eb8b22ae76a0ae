/* Decodes a PNG from memory with libpng, which refuses any chunk whose checksum is wrong. */

#include <stdint.h>
#include <string.h>

#include "png.h"

enum { WIDEST = 1024, CHUNK_BYTES = 1 << 16 };

struct input {
    const uint8_t *data;
    size_t left;
};

static void take(png_structp png, png_bytep out, size_t count) {
    struct input *input = png_get_io_ptr(png);
    if (count > input->left) png_error(png, "cut short");
    memcpy(out, input->data, count);
    input->data += count;
    input->left -= count;
}

static void fail(png_structp png, png_const_charp message) {
    (void)message;
    png_longjmp(png, 1);
}

static void ignore(png_structp png, png_const_charp message) {
    (void)png;
    (void)message;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct input input = {data, size};
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, fail, ignore);
    png_infop info = png_create_info_struct(png);
    if (png && info && !setjmp(png_jmpbuf(png))) {
        png_set_read_fn(png, &input, take);
        png_set_crc_action(png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
        png_set_user_limits(png, WIDEST, WIDEST);
        png_set_chunk_malloc_max(png, CHUNK_BYTES);
        png_read_png(png, info, PNG_TRANSFORM_EXPAND | PNG_TRANSFORM_SCALE_16 | PNG_TRANSFORM_GRAY_TO_RGB, NULL);
    }
    png_destroy_read_struct(&png, &info, NULL);
    return 0;
}
