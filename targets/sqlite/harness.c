/* Runs an SQL script on a fresh database in memory, which has two small tables.
 *
 * SQLite is built with no operating system (SQLITE_OS_OTHER). The one given to it here can open no
 * file, and has a clock and a source of randomness that never change. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "sqlite3.h"

enum { STEPS = 20000, HEAP_BYTES = 32 << 20, VALUE_BYTES = 50000 };

static const char SCHEMA[] =
    "CREATE TABLE t(a INTEGER PRIMARY KEY, b TEXT, c);"
    "CREATE TABLE u(a, b REAL, d BLOB, UNIQUE(a, b));"
    "INSERT INTO t VALUES(1, 'one', NULL), (2, 'two', 2.5), (3, '[3]', -3);"
    "INSERT INTO u VALUES(1, 0.5, x'00ff'), ('two', NULL, 2), (3, 1e9, 'three');";

static int no_open(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out) {
    (void)vfs, (void)name, (void)flags, (void)out;
    file->pMethods = NULL;
    return SQLITE_CANTOPEN;
}

static int no_delete(sqlite3_vfs *vfs, const char *name, int sync) {
    (void)vfs, (void)name, (void)sync;
    return SQLITE_IOERR_DELETE;
}

static int no_access(sqlite3_vfs *vfs, const char *name, int flags, int *exists) {
    (void)vfs, (void)name, (void)flags;
    *exists = 0;
    return SQLITE_OK;
}

static int same_path(sqlite3_vfs *vfs, const char *name, int size, char *path) {
    (void)vfs;
    sqlite3_snprintf(size, path, "%s", name);
    return SQLITE_OK;
}

static int fixed_randomness(sqlite3_vfs *vfs, int size, char *bytes) {
    (void)vfs;
    memset(bytes, 1, (size_t)size);
    return size;
}

static int no_sleep(sqlite3_vfs *vfs, int microseconds) { return (void)vfs, microseconds; }

static int fixed_day(sqlite3_vfs *vfs, double *julian_day) {
    (void)vfs;
    *julian_day = 2451545.0;
    return SQLITE_OK;
}

int sqlite3_os_init(void) {
    static sqlite3_vfs nothing = {
        .iVersion = 1,
        .szOsFile = sizeof(sqlite3_file),
        .mxPathname = 512,
        .zName = "nothing",
        .xOpen = no_open,
        .xDelete = no_delete,
        .xAccess = no_access,
        .xFullPathname = same_path,
        .xRandomness = fixed_randomness,
        .xSleep = no_sleep,
        .xCurrentTime = fixed_day,
    };
    return sqlite3_vfs_register(&nothing, 1);
}

int sqlite3_os_end(void) { return SQLITE_OK; }

static int is_spent(void *hundreds_left) { return --*(int *)hundreds_left < 0; }

/* A statement that fails does not end the script. */
static void run_script(sqlite3 *db, const char *script, const int *hundreds_left) {
    while (*script && *hundreds_left >= 0) {
        sqlite3_stmt *statement = NULL;
        const char *rest = script;
        int prepared = sqlite3_prepare_v2(db, script, -1, &statement, &rest);
        while (statement && sqlite3_step(statement) == SQLITE_ROW)
            for (int i = 0; i < sqlite3_column_count(statement); i++) sqlite3_column_text(statement, i);
        sqlite3_finalize(statement);
        if (prepared != SQLITE_OK && (rest == script || rest[-1] != ';')) rest = strchr(rest, ';');
        if (!rest) return;
        script = rest > script ? rest : script + 1;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    sqlite3 *db;
    int hundreds_left = STEPS / 100;
    char *script = calloc(size + 1, 1);
    memcpy(script, data, size);
    /* These belong to the process, and a script can change them. */
    sqlite3_randomness(0, NULL);
#if SQLITE_VERSION_NUMBER >= 3031000
    sqlite3_hard_heap_limit64(HEAP_BYTES);
#endif
    sqlite3_soft_heap_limit64(0);
    for (int counter = 0, unused; counter <= SQLITE_STATUS_MALLOC_COUNT; counter++)
        sqlite3_status(counter, &unused, &unused, 1);
    if (sqlite3_open(":memory:", &db) != SQLITE_OK || sqlite3_exec(db, SCHEMA, NULL, NULL, NULL) != SQLITE_OK)
        abort();
    sqlite3_limit(db, SQLITE_LIMIT_LENGTH, VALUE_BYTES);
    sqlite3_limit(db, SQLITE_LIMIT_LIKE_PATTERN_LENGTH, 250);
    sqlite3_progress_handler(db, 100, is_spent, &hundreds_left);
    run_script(db, script, &hundreds_left);
    sqlite3_close(db);
    free(script);
    return 0;
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    /* With this pool, freeing a block branches on where malloc happened to put it. */
    sqlite3_config(SQLITE_CONFIG_LOOKASIDE, 0, 0);
    /* So that no input is credited with the edges of starting up. */
    return LLVMFuzzerTestOneInput((const uint8_t *)"", 0);
}
