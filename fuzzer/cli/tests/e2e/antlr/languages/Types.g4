// Names that a symbol table sorts, and directives, in the manner of C and C++.
// valid "#include <a.h>\ntypedef int t; t a; int f(t b) { t * c; return (t) b; }"
// valid "#define A(x) \\\n  x ) x\nint a;"
// valid "int f(int a) = 0; struct s a;"
// valid "int f(int a) { return R\"x(a)\" b)x\" + R\"(c)\"; }"
// invalid "int f(int a)) { }"
// invalid "int a,, b;"
// generates "t a ;"
grammar Types;
tokens { TypeName, STRUCT_ID }
unit: {this.enterScope();} declaration* {this.leaveScope();} EOF;
declaration: 'typedef'? type '*'? Identifier (',' Identifier)* ';' {this.declare();}
           | type Identifier '(' type Identifier ')' (block | {this.isPureAllowed()}? '=' '0' ';');
type: 'int' | TypeName | 'struct' STRUCT_ID;
block: '{' ({this.isDeclaration()}? declaration | {!this.isDeclaration()}? 'return'? e ';')* '}';
e: Identifier | Raw | {this.isCast()}? '(' type ')' e | '(' e ')' | e ('*' | '+') e;
Macro: '#' (~[\n]*? '\\' '\n')+ ~[\n]+ -> channel(HIDDEN);
Directive: '#' ~[\n]* -> channel(HIDDEN);
Raw: 'R"' ~["(]* '(' ~[)]*? ')' .*? [x]? '"' {this.delimitersMatch()}? | 'R"x(' .*? ')x"';
Identifier: [a-z]+ {this.lookUp();};
Space: [ \n]+ -> skip;
