/* Duktape's stock settings, with its assertions on, a limit on steps, and no clock or time zone.
 * The build puts this file before every source. */

#define DUK_COMPILING_DUKTAPE
#include "duk_config.h"

#define DUK_USE_ASSERTIONS
#define DUK_USE_SYMBOL_BUILTIN
#undef DUK_USE_FATAL_HANDLER
#define DUK_USE_FATAL_HANDLER(udata, message) (fprintf(stderr, "%s\n", (message)), abort())

/* `ctr` is the executor's count of instructions until it next asks. Its own is 262,144. */
int out_of_steps(void);
#define STEPS_BETWEEN_CHECKS 1000
#define DUK_USE_INTERRUPT_COUNTER
#define DUK_USE_EXEC_TIMEOUT_CHECK(udata) (ctr = STEPS_BETWEEN_CHECKS, out_of_steps())

/* The C library's calendar would read the time zone from a file. */
#undef DUK_USE_DATE_NOW_GETTIMEOFDAY
#undef DUK_USE_DATE_TZO_GMTIME_R
#undef DUK_USE_DATE_PRS_STRPTIME
#undef DUK_USE_DATE_FMT_STRFTIME
#undef DUK_USE_DATE_PARSE_STRING
#undef DUK_USE_DATE_FORMAT_STRING
#undef DUK_USE_GET_MONOTONIC_TIME_CLOCK_GETTIME
#undef DUK_USE_GET_MONOTONIC_TIME
#undef DUK_USE_DATE_GET_NOW
#undef DUK_USE_DATE_GET_LOCAL_TZOFFSET
#define DUK_USE_DATE_GET_NOW(ctx) 946684800000.0
#define DUK_USE_DATE_GET_LOCAL_TZOFFSET(time) 0
