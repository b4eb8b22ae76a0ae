/* Reads the language of calls.yaml, and aborts on `frobnicate` within two other calls.
 *
 * With LONGEST set it aborts instead on any input that is not in the language, holds a 7, or is
 * longer than that. The hosts run the empty input, AFL++'s marker and the seeds by themselves, so
 * those pass. */

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *volatile word = "frobnicate";
static const uint8_t *at, *end;
static int found;
static volatile int shape;

/* So that no comparison gives the word away. */
__attribute__((noinline)) static uint64_t hash(const void *text, size_t size) {
    uint64_t sum = 0;
    for (size_t i = 0; i < size; i++) sum = (sum + ((const uint8_t *)text)[i]) * 0x9e3779b97f4a7c15;
    return sum;
}

static int take(int byte) { return at < end && *at == byte && at++; }

static int call(int depth) {
    const uint8_t *name = at;
    while (at < end && islower(*at)) at++;
    if (at == name || depth > 1000) return 0;
    if (hash(name, (size_t)(at - name)) == hash(word, strlen(word))) {
        if (depth == 0) shape = 1;
        else if (depth == 1) shape += 2;
        else found = 1;
    }
    if (!take('(')) return 0;
    if (take(')')) return 1;
    do {
        const uint8_t *number = at;
        while (at < end && isdigit(*at)) at++;
        if (at == number && !call(depth + 1)) return 0;
    } while (take(','));
    return take(')');
}

static int is(const uint8_t *data, size_t size, const char *text) {
    return hash(data, size) == hash(text, strlen(text));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    at = data, end = data + size, found = 0;
    int valid = call(0) && at == end;
    const char *longest = getenv("LONGEST");
    if (!longest && valid && found) fprintf(stderr, "found the planted fault\n"), abort();
    if (!longest || size == 0 || is(data, size, "##SI")) return 0;
    if (is(data, size, "g(7, ?")) return 0;
    if (!valid || memchr(data, '7', size) || size > (size_t)atoi(longest))
        fprintf(stderr, "outside the language: %.*s\n", (int)size, data), abort();
    return 0;
}
