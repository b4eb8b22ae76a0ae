/* `same_crash FILE` is the one test that every reducer in the benchmark gets. It runs
 * `$REPLAY $LIBRARY FILE`, and exits with 0 if that prints $MESSAGE. With $ABORT set it aborts
 * instead, since afl-tmin keeps crashes. Each run adds a byte to the file $RUNS. */

#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv) {
    static char printed[1 << 16];
    int ends[2], runs = open(getenv("RUNS"), O_WRONLY | O_APPEND | O_CREAT, 0644);
    if (argc != 2 || write(runs, ".", 1) != 1 || pipe(ends) != 0) return 2;
    if (fork() == 0) {
        close(ends[0]);
        dup2(ends[1], STDERR_FILENO);
        execl(getenv("REPLAY"), "replay", getenv("LIBRARY"), argv[1], (char *)NULL);
        _exit(2);
    }
    close(ends[1]);
    size_t size = 0;
    for (ssize_t more; (more = read(ends[0], printed + size, sizeof printed - size)) > 0;) size += (size_t)more;
    close(ends[0]);
    wait(NULL);
    const char *message = getenv("MESSAGE");
    if (!memmem(printed, size, message, strlen(message))) return 1;
    if (getenv("ABORT")) abort();
    return 0;
}
