/* Reads a list such as `ab,(12,c)`, and misbehaves as the capital letters after a `!` ask. */
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define APART __attribute__((noinline))

static volatile int sink;
static pid_t first_process;

__attribute__((constructor)) static void remember(void) { first_process = getpid(); }

APART static void first_fault(void) { fputs("first <b>fault</b>\n", stderr); abort(); }
APART static void second_fault(void) { sink = 2; abort(); }

APART static int descend(int depth) {
    volatile char frame[512];
    frame[0] = (char)depth;
    return sink < 0 ? 0 : descend(depth + 1) + frame[0];
}

APART static void misbehave(uint8_t how) {
    static int asked;
    static char page[1 << 16];
    switch (how) {
#ifndef MENDED
    case 'A': first_fault(); break;
#endif
    case 'B': second_fault(); break;
    case 'H': for (;;) sink++;
    case 'T': signal(SIGTERM, SIG_IGN); for (;;) pause();
    case 'X': exit(3);
    case 'S': sink = 0; sink = descend(0); break;
    case 'M': for (;;) { char *volatile block = malloc(1 << 20); memset(block, 1, 1 << 20); }
    case 'F': if (fork() == 0) { sleep(600); _exit(0); } break;
    case 'O': for (int i = 0; i < 32; i++) sink = (int)write(1 + i % 2, page, sizeof page); break;
    /* Only ever its own forkserver, which is where the constructor ran. */
    case 'K': if (getppid() == first_process) kill(first_process, SIGKILL); break;
    /* No input does this by itself. */
    case 'L': if (++asked == 40) abort(); break;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int depth = 0;
    for (size_t at = 0; at < size; at++) {
        uint8_t c = data[at];
        if (c == '!' && at + 1 < size && (at == 0 || data[at - 1] == ',' || data[at - 1] == '(')) {
            misbehave(data[++at]);
        } else if (c == '(') {
            if (++depth > 2) sink += depth;
        } else if (c == ')') {
            depth--;
        } else if (c >= '0' && c <= '9') {
            if (depth > 0) sink ^= c;
        } else if (c >= 'a' && c <= 'z') {
            if (c > 'm') sink -= c;
        } else if (c == '#') {
            sink *= 3;
        }
    }
    return 0;
}
