# The toy language of planted.c. It names none of the words and numbers that the faults need.
start: program
skip: '[ \t\r\n]+|#[^\n]*\n'
rules:
  program: <statement+>
  statement:
    - let <name> = <expression> ;
    - print <expression> ;
    - option <name> = <expression> ;
    - if <expression> { <statement*> }
  expression:
    - <term>
    - <term> <operator> <expression>
  operator: ["+", "-", "*", "=="]
  term:
    - <number>
    - <string>
    - <name>
    - <name> ( <items?> )
    - ( <expression> )
    - "[ <items?> ]"
  items: <expression> <more*>
  more: ", <expression>"
  number: {regex: "0|[1-9][0-9]*|0x[0-9a-f]+"}
  string: {regex: '"([ !#-\[\]-~]|\\["\\n])*"'}
  name: {regex: "[a-z_][a-z0-9_]*"}
