// Semicolons that a mode inserts, in the manner of Go.
// valid "func f() { a <- b }\nvar c chan <- d // note\nvar e <- chan d"
// valid "func f() {\n\tg(a,\n\t\tb)\n\treturn\n}\n"
// valid "var a b /* one\ntwo */ var c d;"
// invalid "var a b var c d"
// invalid "func f() {\n\tg(a\n\t, b)\n}\n"
// invalid "func f() { g(a)) }\n"
// generates "func f \\( \\) \\{ a \\} ?[;\n]"
grammar Lines;
file: (declaration end)* EOF;
declaration: 'var' ID type | 'func' ID '(' CLOSE block;
type: ID | ({this.isNotReceive()}? 'chan' | 'chan' RECEIVE | RECEIVE 'chan') type;
block: '{' ((SEMI | END | ) statement end)* UNBRACE;
statement: e | e RECEIVE e | RETURN e? | block;
e: {this.isOperand()}? ID | e '(' (e (',' e)*)? CLOSE;
end: SEMI | END | {this.closingBracket()}?;
RETURN: 'return' -> mode(AFTER);
ID: [a-z] -> mode(AFTER);
CLOSE: ')' -> mode(AFTER);
UNBRACE: '}' -> mode(AFTER);
SEMI: ';'; RECEIVE: '<-';
SPACE: [ \t\n]+ -> channel(HIDDEN);
COMMENT: ('//' ~[\n]* | '/*' .*? '*/') -> channel(HIDDEN);
mode AFTER;
AFTER_SPACE: [ \t]+ -> channel(HIDDEN);
AFTER_COMMENT: ('//' ~[\n]* | '/*' ~[\n]*? '*/') -> channel(HIDDEN);
END: ('\n'+ | ';' | '/*' .*? '*/' | EOF) -> mode(DEFAULT_MODE);
OTHER: -> mode(DEFAULT_MODE), channel(HIDDEN);
