/* Joins jq's grammar, without its actions, to its own scanner. */
#include "compile.h"
#include "parser.h"
#include "lexer.h"

static int refused;
static yyscan_t scanner;
#define yylex(value, place, ...) jq_yylex(value, place, scanner)
#define yyerror(...) (refused = 1)

int accepts(const char *text, int length) {
    yydebug = 1;
    refused = 0;
    jq_yylex_init_extra(0, &scanner);
    jq_yy_scan_bytes(text, length, scanner);
    int status = yyparse(NULL, NULL, NULL, NULL);
    jq_yylex_destroy(scanner);
    return !status && !refused;
}
