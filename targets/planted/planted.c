/* An interpreter for a toy language (planted.yaml), WITH FAULTS PLANTED IN IT ON PURPOSE.
 *
 * Each fault prints "planted fault: NAME" and aborts. None is a real bug, and finding them says
 * nothing about any real program. ../README.md lists them. */

#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PLANTED(name, condition)                           \
    do {                                                   \
        if (condition) {                                   \
            fputs("planted fault: " name "\n", stderr);    \
            abort();                                       \
        }                                                  \
    } while (0)

enum { END = 256, NUMBER, STRING, NAME, EQUALS, LET, PRINT, OPTION, IF };
enum { MAX_DEPTH = 200, MAX_VARIABLES = 32, BUCKETS = 16 };

typedef struct {
    const uint8_t *start;
    size_t len;
} Text;

typedef struct {
    enum { INTEGER, TEXT, LIST } type;
    uint64_t number; /* An integer's value, or a list's length. */
    Text text;
    int from_variable;
} Value;

typedef struct {
    const uint8_t *at, *end;
    int token;
    Text text;
    uint64_t number;
    int after_comment;
    int depth, lists, blocks, strict;
    struct {
        Text name;
        Value value;
    } variables[MAX_VARIABLES];
    int variable_count;
    jmp_buf rejected;
} Parser;

static _Noreturn void reject(Parser *p) { longjmp(p->rejected, 1); }

static int is(Text text, const char *word) {
    return text.len == strlen(word) && memcmp(text.start, word, text.len) == 0;
}

/* Tokens */

static int digit_value(int c, int base) {
    if (c >= '0' && c <= '9') return c - '0';
    return base == 16 && c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static int is_name_byte(int c) { return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_'; }

static void skip_layout(Parser *p) {
    p->after_comment = 0;
    while (p->at < p->end) {
        if (*p->at == '#') {
            const uint8_t *newline = memchr(p->at, '\n', (size_t)(p->end - p->at));
            if (!newline) reject(p);
            p->at = newline;
            p->after_comment = 1;
        } else if (*p->at != ' ' && *p->at != '\t' && *p->at != '\r' && *p->at != '\n') {
            return;
        }
        p->at++;
    }
}

static int read_number(Parser *p) {
    int base = 10;
    p->number = 0;
    if (*p->at == '0') {
        p->at++;
        if (p->end - p->at < 2 || *p->at != 'x' || digit_value(p->at[1], 16) < 0) return NUMBER;
        p->at++;
        base = 16;
    }
    for (; p->at < p->end && digit_value(*p->at, base) >= 0; p->at++)
        p->number = p->number * (uint64_t)base + (uint64_t)digit_value(*p->at, base);
    return NUMBER;
}

static int read_string(Parser *p) {
    p->text.start = ++p->at;
    for (; p->at < p->end && *p->at != '"'; p->at++) {
        if (*p->at < ' ' || *p->at > '~') reject(p);
        if (*p->at == '\\') {
            p->at++;
            PLANTED("cut-short", p->at == p->end);
            if (*p->at != '"' && *p->at != '\\' && *p->at != 'n') reject(p);
        }
    }
    if (p->at == p->end) reject(p);
    p->text.len = (size_t)(p->at++ - p->text.start);
    return STRING;
}

static int read_name(Parser *p) {
    p->text.start = p->at;
    while (p->at < p->end && is_name_byte(*p->at)) p->at++;
    p->text.len = (size_t)(p->at - p->text.start);
    if (is(p->text, "let")) return LET;
    if (is(p->text, "print")) return PRINT;
    if (is(p->text, "option")) return OPTION;
    return is(p->text, "if") ? IF : NAME;
}

static void advance(Parser *p) {
    skip_layout(p);
    if (p->at == p->end) {
        p->token = END;
    } else if (digit_value(*p->at, 10) >= 0) {
        p->token = read_number(p);
    } else if (*p->at == '"') {
        p->token = read_string(p);
    } else if (is_name_byte(*p->at)) {
        p->token = read_name(p);
    } else if (p->end - p->at >= 2 && p->at[0] == '=' && p->at[1] == '=') {
        p->at += 2;
        p->token = EQUALS;
    } else {
        p->token = *p->at++;
    }
}

static int accept(Parser *p, int token) {
    if (p->token != token) return 0;
    advance(p);
    return 1;
}

static void expect(Parser *p, int token) {
    if (!accept(p, token)) reject(p);
}

/* Expressions */

static Value expression(Parser *p);

static Value integer(uint64_t number) { return (Value){.type = INTEGER, .number = number}; }

static Value *find_variable(Parser *p, Text name) {
    for (int i = p->variable_count - 1; i >= 0; i--) {
        Text known = p->variables[i].name;
        if (known.len == name.len && memcmp(known.start, name.start, name.len) == 0)
            return &p->variables[i].value;
    }
    return NULL;
}

/* Reads up to `close`, and returns how many items there were. */
static uint64_t items(Parser *p, int close, Value *first) {
    uint64_t count = 0;
    while (!accept(p, close)) {
        if (count > 0) {
            expect(p, ',');
            PLANTED("trailing-comma", p->token == ']' && close == ']' && count >= 2);
        }
        Value item = expression(p);
        if (count++ == 0) *first = item;
    }
    return count;
}

static Value call(Parser *p, Text name) {
    Value first = integer(0);
    uint64_t count = items(p, ')', &first);
    PLANTED("word", is(name, "frobnicate"));
    PLANTED("define-then-use", name.len >= 6 && find_variable(p, name));
    if (is(name, "length")) return integer(first.type == TEXT ? first.text.len : first.number);
    if (is(name, "flatten")) PLANTED("word-and-depth", p->lists >= 8);
    if (is(name, "maximum")) PLANTED("word-and-length", count >= 20);
    if (is(name, "unlock") && first.from_variable)
        PLANTED("word-name-and-number", first.type == INTEGER && first.number == 31337421);
    return first;
}

static void inspect_string(Text text) {
    static const char password[] = "open sesame";
    size_t matched = 0;
    while (matched < text.len && password[matched] && text.start[matched] == password[matched]) matched++;
    PLANTED("word-by-bytes", !password[matched]);
    PLANTED("long-token", text.len >= 300);
}

static Value term(Parser *p) {
    Value value = integer(p->number);
    Text text = p->text;
    if (++p->depth > MAX_DEPTH) reject(p);
    if (accept(p, NUMBER)) {
        PLANTED("number", value.number == 1592594996);
    } else if (accept(p, STRING)) {
        inspect_string(text);
        value = (Value){.type = TEXT, .text = text};
    } else if (accept(p, NAME)) {
        PLANTED("layout", p->token == '(' && p->after_comment);
        if (accept(p, '(')) {
            value = call(p, text);
        } else {
            Value *variable = find_variable(p, text);
            value = variable ? *variable : integer(0);
            value.from_variable = variable != NULL;
        }
    } else if (accept(p, '(')) {
        value = expression(p);
        expect(p, ')');
    } else {
        expect(p, '[');
        PLANTED("depth", ++p->lists >= 40);
        value = (Value){.type = LIST, .number = items(p, ']', &value)};
        PLANTED("long-list", value.number >= 100);
        p->lists--;
    }
    p->depth--;
    return value;
}

static Value expression(Parser *p) {
    Value left = term(p);
    for (;;) {
        if (accept(p, '+')) left = integer(left.number + term(p).number);
        else if (accept(p, '-')) left = integer(left.number - term(p).number);
        else if (accept(p, '*')) left = integer(left.number * term(p).number);
        else if (accept(p, EQUALS)) left = integer(left.number == term(p).number);
        else return left;
    }
}

/* Options, which are found by their hashes and so never compared as text */

enum { LEVEL, STRICT, TELEMETRY, OPTIONS };
static const char *const option_names[OPTIONS] = {"level", "strict", "telemetry"};
static struct {
    uint64_t hash;
    int option;
} option_table[BUCKETS];

static uint64_t hash(const uint8_t *bytes, size_t len) {
    uint64_t sum = 5381;
    while (len--) sum = (sum ^ *bytes++) * 0x9e3779b97f4a7c15u;
    return sum | 1;
}

static size_t bucket_of(uint64_t sum) {
    size_t bucket = (sum >> 32) % BUCKETS;
    while (option_table[bucket].hash && option_table[bucket].hash != sum) bucket = (bucket + 1) % BUCKETS;
    return bucket;
}

__attribute__((constructor)) static void fill_option_table(void) {
    for (int option = 0; option < OPTIONS; option++) {
        const char *volatile name = option_names[option];
        uint64_t sum = hash((const uint8_t *)name, strlen(name));
        size_t bucket = bucket_of(sum);
        option_table[bucket].hash = sum;
        option_table[bucket].option = option;
    }
}

static void set_option(Parser *p, Text name, Value value) {
    size_t bucket = bucket_of(hash(name.start, name.len));
    if (!option_table[bucket].hash) return;
    PLANTED("word-by-hash", option_table[bucket].option == TELEMETRY);
    if (option_table[bucket].option == STRICT) {
        p->strict = value.number != 0;
        return;
    }
    switch (value.number) {
    case 100: p->strict = 0; break;
    case 2500: p->strict = 1; break;
    case 48000: p->variable_count = 0; break;
    case 7000301: PLANTED("switch", value.type == INTEGER); break;
    }
}

/* Statements */

static void statement(Parser *p) {
    int keyword = p->token;
    if (accept(p, IF)) {
        expression(p);
        expect(p, '{');
        if (++p->blocks > MAX_DEPTH) reject(p);
        while (!accept(p, '}')) statement(p);
        p->blocks--;
        return;
    }
    if (accept(p, PRINT)) {
        expression(p);
    } else {
        if (!accept(p, LET)) expect(p, OPTION);
        Text name = p->text;
        expect(p, NAME);
        expect(p, '=');
        Value value = expression(p);
        if (keyword == OPTION) {
            set_option(p, name, value);
        } else if (p->variable_count < MAX_VARIABLES) {
            p->variables[p->variable_count].name = name;
            p->variables[p->variable_count++].value = value;
        }
    }
    PLANTED("word-and-near-miss", p->strict && p->blocks > 0 && p->token == '}');
    expect(p, ';');
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static Parser parser;
    Parser *p = &parser;
    p->at = data;
    p->end = data + size;
    p->depth = p->lists = p->blocks = p->strict = p->variable_count = 0;
    if (setjmp(p->rejected) == 0) {
        advance(p);
        do statement(p);
        while (p->token != END);
    }
    return 0;
}
