/* Compiles and runs a Lua 5.4 program in a fresh state, with the libraries that only compute.
 *
 * There is no io, os, package or debug, and no way to load a file or bytecode. Every run of one
 * input is the same: the build replaces the clock, and memory comes from a fixed arena. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lauxlib.h"
#include "lua.h"
#include "lualib.h"

enum { INSTRUCTIONS = 10000, ARENA_BYTES = 4 << 20 };

/* The build renames Lua's calls of time() and clock() to these. */
time_t fixed_time(time_t *unused) { return (void)unused, 0; }
clock_t fixed_clock(void) { return 0; }

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__ 1
#endif
#endif

static size_t used;

/* Tables hash pointers, so addresses must not depend on earlier runs. Under AddressSanitizer they
 * do, since it can only watch blocks that come from malloc. */
static void *allocate(void *unused, void *block, size_t old_size, size_t size) {
    (void)unused;
    size_t start = used, room = (size + 15) & ~(size_t)15;
    int grows = size > (block ? old_size : 0);
    if (grows && (size > ARENA_BYTES || room > ARENA_BYTES - used)) return NULL;
    if (grows) used += room;
#ifdef __SANITIZE_ADDRESS__
    (void)start;
    return size ? realloc(block, size) : (free(block), NULL);
#else
    static _Alignas(16) char arena[ARENA_BYTES];
    if (!grows) return size ? block : NULL;
    return block ? memcpy(arena + start, block, old_size) : arena + start;
#endif
}

/* From now on every instruction fails, so that pcall cannot carry on. */
static void stop(lua_State *L, lua_Debug *unused) {
    (void)unused;
    lua_sethook(L, stop, LUA_MASKCOUNT, 1);
    luaL_error(L, "too many instructions");
}

static int print_nowhere(lua_State *L) {
    for (int i = lua_gettop(L); i > 0; i--) {
        luaL_tolstring(L, i, NULL);
        lua_pop(L, 1);
    }
    return 0;
}

/* Lua does not check bytecode, so a crash in a forged chunk would be no bug. */
static int load_text(lua_State *L) {
    if (lua_gettop(L) < 3) lua_settop(L, 3);
    lua_pushliteral(L, "t");
    lua_replace(L, 3);
    lua_pushvalue(L, lua_upvalueindex(1));
    lua_insert(L, 1);
    lua_call(L, lua_gettop(L) - 1, LUA_MULTRET);
    return lua_gettop(L);
}

static void open_libraries(lua_State *L) {
    static const luaL_Reg libraries[] = {
        {LUA_GNAME, luaopen_base},        {LUA_COLIBNAME, luaopen_coroutine},
        {LUA_TABLIBNAME, luaopen_table},  {LUA_STRLIBNAME, luaopen_string},
        {LUA_MATHLIBNAME, luaopen_math},  {LUA_UTF8LIBNAME, luaopen_utf8},
    };
    for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++)
        luaL_requiref(L, libraries[i].name, libraries[i].func, 1);
    lua_settop(L, 0);
    lua_pushnil(L);
    lua_setglobal(L, "dofile");
    lua_pushnil(L);
    lua_setglobal(L, "loadfile");
    lua_register(L, "print", print_nowhere);
    lua_getglobal(L, "load");
    lua_pushcclosure(L, load_text, 1);
    lua_setglobal(L, "load");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    used = 0;
    lua_State *L = lua_newstate(allocate, NULL);
    open_libraries(L);
    lua_sethook(L, stop, LUA_MASKCOUNT, INSTRUCTIONS);
    if (luaL_loadbufferx(L, (const char *)data, size, "=input", "t") == LUA_OK) lua_pcall(L, 0, 0, 0);
    lua_close(L);
    return 0;
}
