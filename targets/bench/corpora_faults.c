/* Lua, with three library functions that have FAULTS PLANTED IN THEM ON PURPOSE, for the benchmark
 * of tmin. Reaching one takes a program that parses and runs. Lua has no files or processes here. */

#include <stdint.h>
#include <stdlib.h>

#include "lauxlib.h"
#include "lua.h"
#include "lualib.h"

/* pad(text, width): too wide for its buffer. */
static int pad(lua_State *lua) {
    if (lua_type(lua, 1) == LUA_TSTRING && lua_tonumber(lua, 2) > 255) abort();
    return 0;
}

/* dump(table): a table as the first item is not expected. */
static int dump(lua_State *lua) {
    if (lua_istable(lua, 1) && lua_rawgeti(lua, 1, 1) == LUA_TTABLE) abort();
    return 0;
}

/* same(a, b): one table twice is not expected. */
static int same(lua_State *lua) {
    if (lua_istable(lua, 1) && lua_rawequal(lua, 1, 2)) abort();
    return 0;
}

static void out_of_time(lua_State *lua, lua_Debug *where) {
    (void)where;
    luaL_error(lua, "too many instructions");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lua_State *lua = luaL_newstate();
    lua_register(lua, "pad", pad);
    lua_register(lua, "dump", dump);
    lua_register(lua, "same", same);
    lua_sethook(lua, out_of_time, LUA_MASKCOUNT, 20000);
    if (luaL_loadbufferx(lua, (const char *)data, size, "input", "t") == LUA_OK) lua_pcall(lua, 0, 0, 0);
    lua_close(lua);
    return 0;
}
