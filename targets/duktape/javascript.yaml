# JavaScript as Duktape 2 reads it: ECMAScript 5.1, with `const`, `**`, computed keys and short methods.
# Every statement ends with its `;`. It names no built-in, since finding those is a fuzzer's job.
# Regular expressions are ASCII. A label, `break` or `continue` may lack the statement that it needs.
start: program
skip: '[ \t\r\n]+|//[^\r\n]*|/\*([^*]|\*+[^*/])*\*+/'
rules:
  program: <element+>
  element: [{text: <statement>, weight: 6}, <function_declaration>]
  function_declaration: function <name> <function_rest>
  function_rest: "( <parameters?> ) <body>"
  parameters: [{text: <name>, weight: 2}, "<parameters> , <name>"]
  body:
    - "{ <element*> }"
    - {text: "{ <element*> return <expression> ; }", weight: 2}
    - {text: "{ <element*> if ( <expression> ) return ; <element*> }", weight: 0.2}
    - {text: "{ 'use strict' ; <element*> }", weight: 0.3}

  statement:
    - {text: <leading_expression> ;, weight: 12}
    - {text: var <declarations> ;, weight: 5}
    - {text: const <name> = <assignment> ;, weight: 0.3}
    - <block>
    - if ( <expression> ) <statement>
    - {text: if ( <expression> ) <statement> else <statement>, weight: 0.5}
    - {text: <loop>, weight: 2}
    - {text: <try>, weight: 2}
    - {text: "switch ( <expression> ) { <case*> <default?> }", weight: 0.5}
    - {text: with ( <expression> ) <statement>, weight: 0.5}
    - {text: throw <expression> ;, weight: 0.3}
    - {text: "<name> : <statement>", weight: 0.2}
    - {text: break <name?> ;, weight: 0.2}
    - {text: continue <name?> ;, weight: 0.2}
    - {text: ;, weight: 0.1}
    - {text: debugger ;, weight: 0.05}
  block: "{ <statement*> }"
  declarations: [{text: <declaration>, weight: 4}, "<declarations> , <declaration>"]
  declaration: [<name>, {text: <name> = <assignment>, weight: 4}]
  loop:
    - for ( <expression?> ; <expression?> ; <expression?> ) <statement>
    - for ( var <declarations> ; <expression?> ; <expression?> ) <statement>
    - for ( <place> in <expression> ) <statement>
    - for ( var <name> in <expression> ) <statement>
    - while ( <expression> ) <statement>
    - do <statement> while ( <expression> ) ;
  try:
    - {text: try <block> catch ( <name> ) <block>, weight: 3}
    - try <block> finally <block>
    - try <block> catch ( <name> ) <block> finally <block>
  case: "case <expression> : <statement*>"
  default: "default : <statement*> <case*>"

  # A statement cannot begin with `{` or `function`.
  leading_expression:
    - {text: <leading_call>, weight: 6}
    - {text: <leading_place> <assign> <assignment>, weight: 4}
    - <leading_chain> <binary> <operation>
    - {text: <leading_place> <step>, weight: 0.5}
    - <prefixed>
    - {text: <leading_place>, weight: 0.5}
    - <leading_primary>
  leading_chain: [{text: <leading_place>, weight: 4}, {text: <leading_primary>, weight: 2}, <leading_call>]
  leading_call: <leading_chain> <arguments>
  leading_place: [{text: <name>, weight: 3}, <leading_chain> <selector>]

  # Precedence does not change which programs exist, so operators are left flat.
  expression: [{text: <assignment>, weight: 12}, "<expression> , <assignment>"]
  assignment:
    - {text: <operation>, weight: 16}
    - <place> <assign> <assignment>
    - {text: "<operation> ? <assignment> : <assignment>", weight: 0.5}
  operation: [{text: <operand>, weight: 5}, <operation> <binary> <operand>]
  operand: [{text: <chain>, weight: 16}, <prefixed>, {text: <place> <step>, weight: 0.3}]
  prefixed: [{text: <unary> <operand>, weight: 3}, <step> <place>, new <constructor>]
  chain:
    - {text: <place>, weight: 4}
    - {text: <leading_primary>, weight: 5}
    - {text: <chain> <arguments>, weight: 2}
    - <object>
    - function <name?> <function_rest>
  place: [{text: <name>, weight: 3}, <chain> <selector>]
  selector: [{text: . <name>, weight: 4}, "[ <expression> ]", {text: . <reserved>, weight: 0.1}]
  leading_primary:
    - {text: <number>, weight: 4}
    - {text: <string>, weight: 3}
    - {text: <array>, weight: 2}
    - {text: new <constructor> <arguments>, weight: 2}
    - {text: ( <expression> ), weight: 2}
    - <regexp>
    - this
    - {text: "null", weight: 0.4}
    - {text: "true", weight: 0.3}
    - {text: "false", weight: 0.3}
  constructor: [{text: <name>, weight: 6}, <constructor> <selector>, ( <expression> )]
  arguments: [( ), {text: ( <items> ), weight: 4}]
  items: [{text: <assignment>, weight: 3}, {text: "<items> , <assignment>", weight: 2}]
  array: ["[ ]", {text: "[ <items> ]", weight: 4}, {text: "[ <items?> , , <items?> ]", weight: 0.5}]
  object: ["{ }", {text: "{ <properties> }", weight: 4}, {text: "{ <properties> , }", weight: 0.2}]
  properties: [{text: <property>, weight: 2}, "<properties> , <property>"]
  property:
    - {text: "<key> : <assignment>", weight: 8}
    - get <key> ( ) <body>
    - set <key> ( <name> ) <body>
    - <key> <function_rest>
    - {text: <name>, weight: 0.3}
  key: [{text: <name>, weight: 6}, <string>, <number>, {text: "[ <assignment> ]", weight: 0.5}]

  assign: [{text: "=", weight: 16}, "+=", "-=", "*=", "/=", "%=", "**=", "<<=", ">>=", ">>>=", "&=", "^=", "|="]
  binary: [{text: "+", weight: 3}, "-", "*", "/", "%", "**", "<<", ">>", ">>>", "<", ">", "<=", ">=", "==", "!=",
           "===", "!==", "&", "^", "|", "&&", "||", instanceof, in]
  unary: ["+", "-", "~", "!", typeof, void, delete]
  step: ["++", "--"]
  reserved: [catch, default, delete, for, in, new, return, throw, with]

  # `get` and `set` are tokens above, but they are not reserved.
  name: [{regex: '[A-Za-z_$][A-Za-z0-9_$]*', weight: 200}, get, set]
  number:
    - {regex: '0|[1-9][0-9]*', weight: 6}
    - {regex: '(0|[1-9][0-9]*)(\.[0-9]*)?[eE][+-]?[0-9]+|(0|[1-9][0-9]*)?\.[0-9]+', weight: 2}
    - {regex: '0[xX][0-9A-Fa-f]+|0[oO]?[0-7]+|0[bB][01]+'}
  string:
    - weight: 3
      regex: |-
        "([^"\\\r\n\u{2028}\u{2029}]|\\([^xu\r]|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}))*"
    - regex: |-
        '([^'\\\r\n\u{2028}\u{2029}]|\\([^xu\r]|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}))*'
  # With no space in it, so that `a / b / c` stays a division.
  regexp:
    regex: |-
      (?x) / ( [!-~&&[^*+?/\\\[]] | \\[!-~] | \[ ([!-~&&[^\]\\]] | \\[!-~])* \] )
             ( [!-~&&[^/\\\[]]    | \\[!-~] | \[ ([!-~&&[^\]\\]] | \\[!-~])* \] )* / g?i?m?
