// Tokens that code retypes, splits or gives back, as SQL dialects have.
// valid "select t.a, count, count(b) from _t;"
// valid "SELECT _utf8 'a', a[1..2] FROM t;"
// valid "select $q$ it's $x$ here $q$, $$ a $$ from t;"
// valid "select a<-1, b*-2, c <@ d, e +-- note\n f from t;"
// valid "select E'a\\'b' , e'c'\n'd' from t;"
// valid "select active from t;\nrem a, b (\nset active;"
// valid "select é from t;"
// invalid "select a, , b from t;"
// invalid "select (a from t;"
// invalid "select from from t;"
// generates "(?i)select count \\( a \\) from t ;"
// generates "(?i)select \\$\\$.*\\$\\$ from t ;"
grammar Queries;
options { caseInsensitive = true; }
script: (statement ';')* EOF;
statement: SELECT e (',' e)* FROM ID | {this.version >= 8}? SET ACTIVE;
e: ID (DOT ID)? | COUNT '(' e ')' | '(' e ')' | e '[' NUMBER RANGE NUMBER ']' | NUMBER | CHARSET? STRING
 | DOLLAR DOLLAR_TEXT* DOLLAR_END | ESCAPED | '-' e | e (OPERATOR | '<' | '*' | '-' | '+') e;
SELECT: 'select'; FROM: 'from'; SET: 'set';
ACTIVE: 'active' {this.version >= 8}?;
COUNT: 'count' {this.nameUnlessCalled();};
REMARK: 'rem' {this.lineStartsAt(-4)}? (' ' ~[\n]*)? ('\n' | EOF) -> channel(HIDDEN);
CHARSET: '_' [a-z0-9]+ {this.nameUnlessCharset();};
DOT: '.'; RANGE: '..';
DOT_ID: '.' [a-z]+ {this.emitDotFirst();} -> type(ID);
NUMBER_BEFORE_RANGE: [0-9]+ '..' {this.giveBackTwo();};
NUMBER: [0-9]+;
OPERATOR: ([*<>@] | ('+' | '-' {this.noMinusFollows()}?)+ [*<>@])+ {this.retypeShifts();};
ESCAPE_START: 'e\'' -> more, pushMode(ESCAPE);
ID: ([a-z_] | [\u00C0-\uD7FF] {this.isLetter()}?)+;
STRING: '\'' ~[']* '\'';
DOLLAR: '$' [a-z]* '$' {this.pushTag();} -> pushMode(QUOTED);
COMMENT: '--' ~[\n]* -> channel(HIDDEN);
SPACE: [ \n]+ -> channel(HIDDEN);
ERROR: .;
mode ESCAPE;
ESCAPED: ('\\' . | ~['\\])* '\'' -> mode(AFTER);
mode AFTER;
AFTER_SPACE: ' '+ -> channel(HIDDEN);
GOES_ON: '\n\'' -> more, mode(ESCAPE_REST);
DONE: {} -> skip, popMode;
mode ESCAPE_REST;
REST: ~[']* '\'' -> skip, mode(AFTER);
mode QUOTED;
DOLLAR_TEXT: ~'$'+ | '$' ~'$'*;
DOLLAR_END: '$' [a-z]* '$' {this.isTag()}? {this.popTag();} -> popMode;
