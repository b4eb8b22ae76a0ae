/* Compiles and runs a Ruby program in a fresh mruby state, with the gems that only compute.
 *
 * build_config.rb leaves out those for files, sockets, printing, time, sleep and exit. */

#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>

#include "mruby.h"
#include "mruby/compile.h"

enum { INSTRUCTIONS = 10000, HEAP_BYTES = 16 << 20 };

/* The live blocks form a ring, so that a program which is stopped can be freed without mruby's help. */
typedef struct block {
    _Alignas(16) struct block *previous, *next;
    size_t size;
} block;

static block live = {&live, &live, 0};
static size_t used;
static int instructions_left;
static jmp_buf stopped;

static void *allocate(mrb_state *state, void *data, size_t size, void *unused) {
    (void)state, (void)unused;
    block *old = data ? (block *)data - 1 : NULL;
    size_t others = used - (old ? old->size : 0);
    if (size > HEAP_BYTES - others) return NULL;
    used = others + size;
    if (old) old->previous->next = old->next, old->next->previous = old->previous;
    if (!size) return free(old), NULL;
    block *new = realloc(old, sizeof *new + size);
    *new = (block){&live, live.next, size};
    live.next->previous = new;
    live.next = new;
    return new + 1;
}

/* An exception would not do, since `ensure` and `rescue` can carry on. */
static void count(mrb_state *state, struct mrb_irep *code, mrb_code *at, mrb_value *registers) {
    (void)state, (void)code, (void)at, (void)registers;
    if (--instructions_left < 0) longjmp(stopped, 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    instructions_left = INSTRUCTIONS;
    if (!setjmp(stopped)) {
        mrb_state *state = mrb_open_allocf(allocate, NULL);
        mrbc_context *context = mrbc_context_new(state);
        context->capture_errors = TRUE;
        state->code_fetch_hook = count;
        mrb_load_nstring_cxt(state, (const char *)data, size, context);
        mrbc_context_free(state, context);
        mrb_close(state);
    }
    while (live.next != &live) allocate(NULL, live.next + 1, 0, NULL);
    return 0;
}
