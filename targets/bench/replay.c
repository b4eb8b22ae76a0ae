/* `replay LIBRARY FILE` runs one file on a harness, and shares no code with any fuzzer.
 *
 * If the run dies or takes more than a second, its last line on stderr is
 *     replay: CAUSE OFFSET...
 * with the library's frames, innermost first. CAUSE is a signal's number, `stack`, `timeout`,
 * or `memory` for a run that has held more than 1 GiB. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <execinfo.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

enum { FRAMES = 256, MAX_INPUT = 1 << 20, SIGNAL_STACK = 1 << 18, DEEP_BYTES = 1 << 20, MEMORY_KIB = 1 << 20 };

#define IGNORE(name) \
    void __sanitizer_cov_##name(void) {}
IGNORE(8bit_counters_init) IGNORE(pcs_init) IGNORE(trace_switch) IGNORE(trace_pc_indir)
IGNORE(trace_cmp1) IGNORE(trace_cmp2) IGNORE(trace_cmp4) IGNORE(trace_cmp8)
IGNORE(trace_const_cmp1) IGNORE(trace_const_cmp2) IGNORE(trace_const_cmp4) IGNORE(trace_const_cmp8)

static Dl_info library;
static uintptr_t stack_top;

static int is_too_large(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 && usage.ru_maxrss > MEMORY_KIB;
}

static void report(int signal, siginfo_t *about, void *unused) {
    (void)unused;
    /* Far down the stack, but nearer to it than anything else is mapped. */
    uintptr_t depth = stack_top - (uintptr_t)about->si_addr;
    if (is_too_large()) dprintf(2, "\nreplay: memory");
    else if (signal == SIGPROF) dprintf(2, "\nreplay: timeout");
    else if (signal == SIGSEGV && depth > DEEP_BYTES && depth < 100 * DEEP_BYTES) dprintf(2, "\nreplay: stack");
    else dprintf(2, "\nreplay: %d", signal);
    void *frames[FRAMES];
    for (int i = 0, count = backtrace(frames, FRAMES); i < count; i++) {
        Dl_info frame;
        if (dladdr(frames[i], &frame) && frame.dli_fbase == library.dli_fbase)
            dprintf(2, " %#tx", (char *)frames[i] - (char *)library.dli_fbase - 1);
    }
    dprintf(2, "\n");
    _exit(1);
}

int main(int argc, char **argv) {
    static uint8_t buffer[MAX_INPUT], signal_stack[SIGNAL_STACK];
    FILE *file = argc == 3 ? fopen(argv[2], "rb") : NULL;
    if (!file) return fprintf(stderr, "usage: replay LIBRARY FILE, where the file exists\n"), 2;
    void *loaded = dlopen(argv[1], RTLD_NOW);
    int (*test)(const uint8_t *, size_t) = loaded ? dlsym(loaded, "LLVMFuzzerTestOneInput") : NULL;
    if (!test) return fprintf(stderr, "%s\n", dlerror()), 2;
    int (*initialize)(int *, char ***) = dlsym(loaded, "LLVMFuzzerInitialize");
    if (initialize) initialize(&argc, &argv);
    size_t size = fread(buffer, 1, sizeof buffer, file);

    dladdr((void *)test, &library);
    stack_top = (uintptr_t)__builtin_frame_address(0);
    /* Its first call loads a library, which a signal handler must not. */
    backtrace(&loaded, 1);
    sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL);
    struct sigaction action = {.sa_sigaction = report, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigfillset(&action.sa_mask);
    int signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE, SIGTRAP, SIGPROF};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &action, NULL);
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = 1}, NULL);
    test(buffer, size);
    if (is_too_large()) raise(SIGABRT);
    _exit(0);
}
