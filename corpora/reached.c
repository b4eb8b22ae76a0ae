/* Runs a harness on the files named, and writes to descriptor 3 the address of each function that
 * it enters, in the form that nm prints. Link it with -finstrument-functions and -no-pie. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define UNWATCHED __attribute__((no_instrument_function))
enum { SLOTS = 1 << 18, MAX_INPUT = 1 << 20 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv);

static uintptr_t entered[SLOTS];

UNWATCHED void __cyg_profile_func_enter(void *function, void *caller) {
    uintptr_t address = (uintptr_t)function;
    size_t slot = address % SLOTS;
    (void)caller;
    while (entered[slot] && entered[slot] != address) slot = (slot + 1) % SLOTS;
    entered[slot] = address;
}

UNWATCHED void __cyg_profile_func_exit(void *function, void *caller) {
    (void)function, (void)caller;
}

UNWATCHED int main(int argc, char **argv) {
    static uint8_t input[MAX_INPUT];
    if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&argc, &argv);
    for (int at = 1; at < argc; at++) {
        FILE *file = fopen(argv[at], "rb");
        if (!file) return perror(argv[at]), EXIT_FAILURE;
        size_t size = fread(input, 1, sizeof input, file);
        fclose(file);
        LLVMFuzzerTestOneInput(input, size);
    }
    for (size_t slot = 0; slot < SLOTS; slot++)
        if (entered[slot]) dprintf(3, "%0*jx\n", (int)(2 * sizeof *entered), (uintmax_t)entered[slot]);
    return EXIT_SUCCESS;
}
