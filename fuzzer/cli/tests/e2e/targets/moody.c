/* A harness that does what its input's first byte tells it to. */
#include <assert.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define APART __attribute__((noinline))

static volatile int sink;
static char *volatile kept;
static void (*volatile wild)(void) = (void (*)(void))8;

APART static void give_up(void) { abort(); }
APART static void poke(void) { *(volatile int *)(intptr_t)(sink & 0) = 1; }

APART static int descend(int depth) {
    volatile char frame[256];
    frame[0] = (char)depth;
    return depth < 0 ? 0 : descend(depth + 1) + frame[0];
}

/* One fault, at the end of as many different stacks as there are inputs. */
static int list(const uint8_t *at, size_t left);
APART static int value(const uint8_t *at, size_t left) {
    if (left == 0) return 0;
    if (*at == '!') abort();
    for (size_t i = 0; i < left; i++) sink += at[i] == '"' ? 3 : at[i] > '9' ? sink / 7 : sink % 5;
    if (*at == '[') return list(at + 1, left - 1) + sink;
    if (*at == '{') return value(at + 1, left - 1) * sink;
    return value(at + 1, left - 1) - sink;
}
APART static int list(const uint8_t *at, size_t left) { return value(at, left) + sink; }

APART static void hold(size_t megabytes) {
    kept = malloc(megabytes << 20);
    memset(kept, 1, megabytes << 20);
}

/* Leaves a grandchild behind, in a session of its own, that ignores SIGTERM. */
APART static void leave_daemon(void) {
    if (fork() != 0) return;
    setsid();
    signal(SIGTERM, SIG_IGN);
    if (fork() != 0) _exit(0);
    for (;;) pause();
}

APART static void flood(int blocks) {
    static char noise[1 << 16];
    memset(noise, 'x', sizeof noise);
    while (blocks < 0 || blocks--) sink = (int)(write(1, noise, sizeof noise) + write(2, noise, sizeof noise));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0) exit(42);
    switch (data[0]) {
    case 'a': give_up(); break;
    case 'b': sink++; give_up(); break;
    case 'c': for (volatile size_t i = 1; i < size; i++) if (data[i] == 'c') sink++; break;
    case 'd': leave_daemon(); break;
    case 'D': leave_daemon(); for (;;) pause();
    case 'e': fprintf(stderr, "error: bad thing number %zu\n", size); exit(3);
    case 'f': fork(); break;
    case 'h': signal(SIGTERM, SIG_IGN); for (;;) sink++;
    case 'i': assert(size == 99); break;
    case 'k': kill(getppid(), SIGKILL); for (;;) pause();
    case 'K': kill(0, SIGKILL); break;
    case 'l': hold(8); break;
    case 'm': for (;;) hold(8);
    case 'n': flood(100); break;
    case 'N': flood(-1); break;
    case 'o': return descend(0);
    case 'p': poke(); break;
    case 'q': { sigset_t all; sigfillset(&all); sigprocmask(SIG_BLOCK, &all, NULL); for (;;) pause(); }
    case 'r': return -1;
    case 's': if (size == 3000000 && data[size - 1] == 's') exit(7); break;
    case 'v': return value(data + 1, size - 1) & 0;
    case 'w': wild(); break;
    case 'W': fprintf(stderr, "warning %zu: odd\n", size); break;
    }
    return 0;
}
