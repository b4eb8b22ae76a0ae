// Indentation that a NEWLINE action makes, in the manner of Python.
// valid "  \n# note\nif a:\n    b = (c,\n  d)\n\n    # note\n    if c: pass\nelse:\n\tpass"
// valid "\nmatch = a\n"
// invalid "if a:\nb\n"
// invalid "a = (b\n"
// invalid "a\n) ,\n"
// generates "if a :\n {4}pass\n"
grammar Blocks;
tokens { INDENT, DEDENT }
file: (NEWLINE | statement)* EOF;
statement: simple | 'if' e ':' block ('else' ':' block)?;
simple: ('pass' | e ('=' e)? {this.cannotBeSign()}?) NEWLINE;
block: simple | NEWLINE INDENT statement+ DEDENT;
e: NAME | OPEN e (',' e)* CLOSE;
NEWLINE: ({this.atStartOfInput()}? SPACES | ('\r'? '\n' | '\r' | '\f') SPACES?) {this.onNewLine();};
NAME: [a-z]+;
OPEN: '(' {this.open();};
CLOSE: ')' {this.close();};
SKIPPED: (SPACES | '#' ~[\r\n\f]* | '\\' SPACES? '\n') -> skip;
UNKNOWN: .;
fragment SPACES: [ \t]+;
