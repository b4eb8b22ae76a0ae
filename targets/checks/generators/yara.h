/* Joins YARA's grammar, without its actions, to its own scanner. With no callback it opens no file. */
#include <yara/compiler.h>
#include <yara/lexer.h>
#include "grammar.h"

/* The scanner names these, for `include` and for its messages. */
char *yr_compiler_get_current_file_name(YR_COMPILER *compiler) { return NULL; }
int _yr_compiler_push_file_name(YR_COMPILER *compiler, const char *name) { return 1; }
const char *_yr_compiler_default_include_callback(const char *name, const char *file, const char *space, void *data) { return NULL; }
void *yr_arena_get_ptr(YR_ARENA *arena, uint32_t buffer, yr_arena_off_t offset) { return NULL; }
char *yr_compiler_get_error_message(YR_COMPILER *compiler, char *buffer, int size) { return ""; }

int accepts(const char *text, int length) {
    static YR_COMPILER compiler;
    compiler = (YR_COMPILER){.current_rule_idx = UINT32_MAX};
    yydebug = 1;
    return yr_lex_parse_rules_bytes(text, length, &compiler) == 0;
}
