// Code reads the rest of a comment, as in Lua.
// valid "#!run ) it\na = #b -- it's (a) note\nc = 1 --[[ one\n) two ]] d = 2 --[==[ ]] \n ]==]"
// valid "a = 1 --"
// invalid "a = #b )\n"
// invalid "a = 1 -- note\n) ,\n"
// invalid "a = 1 --[[ x ]]\n) ,\n"
// generates "a = # b"
grammar Comments;
chunk: (NAME '=' e)* EOF;
e: NAME | DIGIT | '#' e | '(' e ')';
NAME: [a-z]+; DIGIT: [0-9];
COMMENT: '--' {this.readComment();} -> channel(HIDDEN);
FIRST_LINE: '#' {this.IsLine1Col0()}? '!'? ~[\n]* -> channel(HIDDEN);
SPACE: [ \n]+ -> channel(HIDDEN);
