/* Compiles and runs a JavaScript program in a fresh Duktape heap.
 *
 * Duktape's built-ins only compute, and the harness adds none. Every run of one input is the same:
 * config.h fixes the clock, and memory comes from an arena at a fixed address. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "duktape.h"

enum { STEPS = 10000, ARENA_BYTES = 8 << 20, HEADER = 16, FREED = 0xdd };

static char *arena;
static size_t used;
static int steps;

int out_of_steps(void) { return steps > STEPS || (steps += STEPS_BETWEEN_CHECKS) > STEPS; }

static size_t *size_of(void *block) { return (size_t *)((char *)block - HEADER); }

static void *allocate(void *unused, size_t size) {
    (void)unused;
    size_t room = HEADER + ((size + 15) & ~(size_t)15);
    if (size > ARENA_BYTES || room > ARENA_BYTES - used) return NULL;
    char *block = arena + used + HEADER;
    used += room;
    *size_of(block) = size;
    return block;
}

/* A freed block is never used again, and is overwritten so that a use of it trips an assertion. */
static void release(void *unused, void *block) {
    (void)unused;
    if (block) memset(block, FREED, *size_of(block));
}

static void *reallocate(void *unused, void *block, size_t size) {
    void *moved = size ? allocate(unused, size) : NULL;
    if (size && !moved) return NULL;
    if (block && moved) memcpy(moved, block, size < *size_of(block) ? size : *size_of(block));
    release(unused, block);
    return moved;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    /* Duktape seeds its hashes and Math.random with the heap's address. */
    if (!arena)
        arena = mmap((void *)0x50000000, ARENA_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    used = 0;
    steps = 0;
    duk_context *context = duk_create_heap(allocate, reallocate, release, NULL, NULL);
    duk_peval_lstring(context, size ? (const char *)data : "", size);
    duk_destroy_heap(context);
    return 0;
}
