// Strings with holes and formats, split shifts and directives, in the manner of C#.
// valid "a = $\"x{b}y{{ {c:N2} {f(new {d})}\";"
// valid "{ a = $\"{b ? c : d}\"; { e; } }"
// valid "#if X\na = b >> c;\n#endif\n"
// invalid "a = b > > c;"
// invalid "{ a; } }"
// invalid "a = $\"{b\";"
// generates "\\$\".*\\{.*\\}.*\" ;"
grammar Holes;
unit: statement* EOF;
statement: e ';' | BRACE statement* UNBRACE;
e: ID | e '=' e | e '?' e COLON e | e '(' e ')' | 'new' BRACE e UNBRACE | e shift e | e '>' e
 | START (TEXT | TWO | e (COLON FORMAT+)?)* END;
shift: one='>' two='>' {$one.index + 1 == $two.index}?;
SPACE: [ \n]+ -> channel(HIDDEN);
SHARP: '#' -> mode(DIRECTIVE), skip;
ID: [a-z]+;
START: '$"' {this.onStart();} -> pushMode(STRING);
BRACE: '{' {this.onBrace();};
UNBRACE: '}' {this.onUnbrace();};
COLON: ':' {this.onColon();};
mode STRING;
TWO: '{{';
HOLE: '{' {this.onHole();} -> skip, pushMode(DEFAULT_MODE);
END: '"' {this.onEnd();} -> popMode;
TEXT: {this.isPlain()}? ~[{"]+;
mode IN_FORMAT;
TWO_CLOSE: '}}' -> type(FORMAT);
FORMAT_END: '}' {this.onFormatEnd();} -> skip, popMode;
FORMAT: ~'}'+;
mode DIRECTIVE;
WORD: ~[\n]+ -> channel(2);
LINE: '\n' -> channel(2), mode(DEFAULT_MODE);
