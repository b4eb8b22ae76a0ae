/* Reads inputs in hex, one a line. After the parser's trace of each comes its verdict. */
#include <stdio.h>
#include <string.h>

int accepts(const char *text, int length);

int main(void) {
    static char line[1 << 21];
    setvbuf(stderr, NULL, _IOFBF, 1 << 16);
    while (fgets(line, sizeof line, stdin)) {
        int length = (int)strcspn(line, "\n") / 2;
        for (int at = 0; at < length; at++) {
            char digits[] = {line[2 * at], line[2 * at + 1], 0};
            sscanf(digits, "%hhx", (unsigned char *)&line[at]);
        }
        int verdict = accepts(line, length);
        fprintf(stderr, "\nVerdict %d\n", verdict);
    }
    return 0;
}
