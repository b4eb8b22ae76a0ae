/* Feeds a Lemon parser from a reentrant flex scanner. The check defines SCAN(name) with its prefix. */
#include <stdio.h>
#include <stdlib.h>

static int refused;
void *ParseAlloc(void *(*)(size_t)), ParseFree(void *, void (*)(void *));
void Parse(void *, int, void *), ParseTrace(FILE *, char *);
int SCAN(lex_init_extra)(void *, void **), SCAN(lex)(void *), SCAN(lex_destroy)(void *);
void *SCAN(_scan_bytes)(const char *, int, void *);

int accepts(const char *text, int length) {
    static long place[2];
    void *scanner, *parser = ParseAlloc(malloc);
    int token = 1;
    refused = 0;
    ParseTrace(stderr, "");
    SCAN(lex_init_extra)(place, &scanner);
    SCAN(_scan_bytes)(text, length, scanner);
    while (!refused && token > 0 && (token = SCAN(lex)(scanner)) >= 0) {
        if (token == 0 && LAST) Parse(parser, LAST, NULL);
        Parse(parser, token, NULL);
    }
    SCAN(lex_destroy)(scanner);
    ParseFree(parser, free);
    return !refused && token == 0;
}
