"""Valid inputs of any size, and ways to break them."""

import json
import random
import re

# Each has 100 tokens, with a space between any two.
LUA_PROGRAMS = [
    """local function search ( items , wanted ) local low , high = 1 , # items
    while low <= high do local middle = ( low + high ) // 2
    if items [ middle ] == wanted then return middle
    elseif items [ middle ] < wanted then low = middle + 1 else high = middle - 1 end end
    return nil end local primes = { 2 , 3 , 5 , 7 , 11 , 13 }
    print ( search ( primes , 7 ) , "found" ) assert ( # primes > 0 )""",
    """local Queue = { } Queue . __index = Queue
    function Queue . new ( ) return setmetatable ( { first = 1 , last = 0 } , Queue ) end
    function Queue : push ( value ) self . last = self . last + 1
    self [ self . last ] = value end
    function Queue : pop ( ) local value = self [ self . first ]
    self . first = self . first + 1 return value end local jobs = Queue . new ( )
    jobs : push ( - 1 ) ;""",
    """local counts , words = { } , { }
    for word in text : gmatch ( "%a+" ) do counts [ word ] = ( counts [ word ] or 0 ) + 1 end
    for word in pairs ( counts ) do words [ # words + 1 ] = word end
    table . sort ( words , function ( a , b ) return counts [ a ] > counts [ b ] end )
    for i = 1 , 10 do print ( i , words [ i ] ) end return words , counts ;""",
]
LUA_WORDS = ["and", "do", "else", "elseif", "end", "for", "function", "if", "in"]
LUA_WORDS += ["local", "nil", "not", "or", "return", "then", "while"]
LUA_TOKENS = [*LUA_WORDS, "==", *"()[]{},.:=+-<#x1"]
JSON_CHARACTERS = list('{}[],:"0a ')


def json_text(size: int, rng: random.Random) -> str:
    """An array of records, about `size` bytes long."""
    records: list[str] = []
    while size > 0:
        record = {
            "id": rng.randrange(10**6),
            "name": "".join(rng.choices("abcdefgh ", k=rng.randrange(3, 20))),
            "tags": rng.sample(["red", "green", "blue", None, True], rng.randrange(4)),
            "at": {"x": round(rng.uniform(-90, 90), 3), "y": [rng.randrange(99)]},
        }
        records.append(json.dumps(record))
        size -= len(records[-1]) + 2
    return "[" + ",\n".join(records) + "]"


def lua_text(size: int) -> str:
    whole = "".join(f"do {program} end\n" for program in LUA_PROGRAMS)
    return whole * (size // len(whole) + 1)


def list_text(size: int) -> str:
    return ",".join(["12", "345"] * (size // 7))


def edited(
    units: list[str], alphabet: list[str], edits: int, rng: random.Random
) -> list[str]:
    """Insertions, deletions and replacements are equally likely, and so is each place."""
    units = units.copy()
    for _ in range(edits):
        at = rng.randrange(len(units))
        gone, new = rng.choice([(0, 1), (1, 0), (1, 1)])
        units[at : at + gone] = rng.choices(alphabet, k=new)
    return units


def lua_kinds(text: str) -> list[str]:
    """The tokens of spaced Lua, with all names alike, and all numbers and strings."""

    def kind(token: str) -> str:
        if token in LUA_WORDS or not re.match(r"[\w\"']", token):
            return token
        return (
            "string"
            if token[0] in "\"'"
            else "number"
            if token[0].isdigit()
            else "name"
        )

    return [kind(token) for token in text.split()]
