"""Lark's Earley parser, with its basic lexer, which is the faster of its two."""

import importlib
import time

JSON = r"""
?start: value
?value: object | array | ESCAPED_STRING | SIGNED_NUMBER | "true" | "false" | "null"
object: "{" [pair ("," pair)*] "}"
pair: ESCAPED_STRING ":" value
array: "[" [value ("," value)*] "]"
%import common (ESCAPED_STRING, SIGNED_NUMBER, WS)
%ignore WS
"""

LUA = r"""
start: block
block: stat* ("return" exps? ";"?)?
stat: ";" | "break" | "goto" NAME | "::" NAME "::" | call | var ("," var)* "=" exps
    | "do" block "end" | "while" exp "do" block "end" | "repeat" block "until" exp
    | "if" exp "then" block ("elseif" exp "then" block)* ("else" block)? "end"
    | "for" NAME "=" exp "," exp ("," exp)? "do" block "end"
    | "for" names "in" exps "do" block "end"
    | "function" NAME ("." NAME)* (":" NAME)? body | "local" "function" NAME body
    | "local" names ("=" exps)?
names: NAME ("," NAME)*
exps: exp ("," exp)*
?exp: operand | exp binop operand
?operand: "nil" | "true" | "false" | "..." | NUMBER | ESCAPED_STRING | table | prefix
    | "function" body | ("-" | "not" | "#" | "~") operand
binop: "+" | "-" | "*" | "/" | "//" | "^" | "%" | "&" | "~" | "|" | ">>" | "<<" | ".."
    | "<" | "<=" | ">" | ">=" | "==" | "~=" | "and" | "or"
?prefix: var | call | "(" exp ")"
var: NAME | prefix "[" exp "]" | prefix "." NAME
call: prefix (":" NAME)? ("(" exps? ")" | table | ESCAPED_STRING)
body: "(" (names ("," "...")? | "...")? ")" block "end"
table: "{" (field (("," | ";") field)* ("," | ";")?)? "}"
field: "[" exp "]" "=" exp | NAME "=" exp | exp
NAME: /[A-Za-z_]\w*/
%import common (NUMBER, ESCAPED_STRING, WS)
%ignore WS
"""

LEFT = 'start: start "," ITEM | ITEM\nITEM: /[0-9]+/'
RIGHT = 'start: ITEM "," start | ITEM\nITEM: /[0-9]+/'


def seconds(grammar: str, text: str) -> float:
    """CPU time to parse, without the time to start Python and to load the grammar."""
    parser = importlib.import_module("lark").Lark(
        grammar, parser="earley", lexer="basic"
    )
    began = time.process_time()
    parser.parse(text)
    return time.process_time() - began
