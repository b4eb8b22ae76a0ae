/* Compiles a pattern with PCRE2, and matches it with both of its interpreters. There is no JIT. */

#include <stddef.h>
#include <stdint.h>

#include "pcre2.h"

static const char SUBJECT[] = "abc aab ABC 012 x_y-z.\n\t(caf\xc3\xa9) \xe2\x82\xac" "9 aaaa";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int error, workspace[256];
    PCRE2_SIZE offset;
    PCRE2_UCHAR text[512];
    PCRE2_SIZE text_len = sizeof text;
    PCRE2_SPTR subject = (PCRE2_SPTR)SUBJECT;
    pcre2_code *code = pcre2_compile(data, size, PCRE2_NEVER_BACKSLASH_C, &error, &offset, NULL);
    if (!code) {
        pcre2_get_error_message(error, text, sizeof text);
        return 0;
    }
    pcre2_match_context *limits = pcre2_match_context_create(NULL);
    pcre2_set_match_limit(limits, 2000);
    pcre2_set_depth_limit(limits, 100);
    pcre2_match_data *match = pcre2_match_data_create(16, NULL);
    pcre2_substitute(code, subject, sizeof SUBJECT - 1, 0, PCRE2_SUBSTITUTE_GLOBAL, match, limits,
                     (PCRE2_SPTR) "<$0>", 4, text, &text_len);
    pcre2_dfa_match(code, subject, sizeof SUBJECT - 1, 0, 0, match, limits, workspace, 256);
    pcre2_match_data_free(match);
    pcre2_match_context_free(limits);
    pcre2_code_free(code);
    return 0;
}
