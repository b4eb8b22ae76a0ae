# A subset of the Ruby that mruby 2.0 reads. Spaces matter in Ruby, so the grammar has no lexer and spells
# them out. It names no built-in, since finding those is a fuzzer's job. A name may be a reserved word.
start: program
rules:
  program: <line+>
  line: "<statement>\n"
  body: <line*>
  statement:
    - {text: <call>, weight: 6}
    - {text: <place> <assign> <expression>, weight: 5}
    - {text: <expression>, weight: 2}
    - <places> = <items>
    - {text: <definition>, weight: 3}
    - {text: <control>, weight: 3}
    - <statement> <modifier> <expression>
    - {text: <jump>, weight: 0.7}
  modifier: [if, unless, while, until, rescue]
  jump: [return <expression>, break <expression>, next <expression>, break, next, redo, retry]
  definition:
    - {text: "def <method>(<parameters?>)\n<body>end", weight: 4}
    - "def <singleton>.<method>(<parameters?>)\n<body>end"
    - {text: "class <constant>\n<body>end", weight: 2}
    - "class <constant> \\< <operand>\n<body>end"
    - "class \\<\\< <operand>\n<body>end"
    - "module <constant>\n<body>end"
    - {text: alias <method> <method>, weight: 0.5}
    - {text: undef <method>, weight: 0.3}
  singleton: [self, <name>, <constant>]
  control:
    - "if <expression>\n<body><else?>end"
    - "while <expression>\n<body>end"
    - "until <expression>\n<body>end"
    - "for <name> in <expression>\n<body>end"
    - "case <expression>\n<when+><else?>end"
    - {text: "begin\n<body><rescue+><else?><ensure?>end", weight: 2}
    - "begin\n<body><ensure>end"
  when: "when <items>\n<body>"
  else: "else\n<body>"
  rescue: ["rescue\n<body>", "rescue => <name>\n<body>", "rescue <constant> => <name>\n<body>"]
  ensure: "ensure\n<body>"

  parameters:
    - {text: <names>, weight: 4}
    - <names>, <last_parameters>
    - {text: <last_parameters>, weight: 2}
  last_parameters: [<name> = <operand>, "*<name>", "*<name>, <name>", "*<name>, &<name>", "&<name>",
                    "<name>: <operand>", "<name>:", "**<name>"]
  names: [{text: <name>, weight: 2}, "<names>, <name>"]
  places: ["<place>, <place>", "<places>, <place>", "<place>, *<name>", "*<name>, <place>", "(<places>), <place>"]
  place:
    - {text: <name>, weight: 6}
    - "@<name>"
    - {text: "@@<name>", weight: 0.3}
    - {text: $<name>, weight: 0.5}
    - <constant>
    - <primary>[<items>]
    - {text: <primary>.<name>, weight: 0.5}

  expression:
    - {text: <operand>, weight: 10}
    - {text: <expression> <binary> <operand>, weight: 3}
    - {text: "(<operand> ? <operand> : <operand>)", weight: 0.3}
  operand: [{text: <primary>, weight: 12}, <unary><primary>]
  primary:
    - {text: <place>, weight: 6}
    - {text: <call>, weight: 4}
    - {text: <literal>, weight: 8}
    - {text: <constant>, weight: 2}
    - {text: "<primary>::<constant>", weight: 0.3}
    - (<statement>)
  call:
    - {text: <primary>.<method><arguments>, weight: 8}
    - {text: <primary>.<name>, weight: 3}
    - {text: <name><arguments>, weight: 2}
    - {text: <primary>&.<name><arguments>, weight: 0.3}
    - {text: super<arguments?>, weight: 0.3}
    - {text: yield(<items?>), weight: 0.3}
  arguments:
    - {text: (<items?>), weight: 6}
    - {text: (<items?>) <block>, weight: 3}
    - {text: (&<primary>), weight: 0.4}
    - {text: "(<items>, <name>: <expression>)", weight: 0.4}
  block: ["{ <body> }", "{ |<parameters>| <body> }"]
  items: [{text: <item>, weight: 2}, "<items>, <item>"]
  item: [{text: <expression>, weight: 10}, "*<primary>"]
  pairs: [{text: <expression> => <expression>, weight: 2}, "<name>: <expression>", "<pairs>, <pairs>"]
  literal:
    - {text: <integer>, weight: 5}
    - <float>
    - {text: <string>, weight: 3}
    - {text: ":<method>", weight: 2}
    - {text: "[<items?>]", weight: 3}
    - "({<pairs?>})"
    - (<operand>..<operand>)
    - {text: (<operand>...<operand>), weight: 0.4}
    - "->(<parameters?>) { <body> }"
    - {text: '"#{<expression>}"', weight: 0.5}
    - self
    - nil
    - {text: "true", weight: 0.3}
    - {text: "false", weight: 0.3}

  assign: [{text: "=", weight: 10}, "+=", "-=", "*=", "||=", "&&=", "<<="]
  binary: ["+", "-", "*", "/", "%", "**", "<<", ">>", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "===",
           "<=>", "=~", "&&", "||"]
  unary: ["-", "+", "!", "~"]
  method: [{text: <name>, weight: 12}, {regex: '[a-z_][a-z0-9_]*[?!]', weight: 3}, <operator>]
  operator: ["+", "-", "*", "/", "%", "<<", "==", "<=>", "[]", "[]="]
  name: {regex: '[a-z_][a-z0-9_]*'}
  constant: {regex: '[A-Z][A-Za-z0-9_]*'}
  integer: [{regex: '0|-?[1-9][0-9]*', weight: 5}, {regex: '0x[0-9A-Fa-f]+'}]
  float: {regex: '(0|[1-9][0-9]*)(\.[0-9]+(e-?[0-9]+)?|e-?[0-9]+)'}
  string:
    - regex: |-
        "([^"\\\#]|\\([abefnrstv0\\"\#]|x[0-9A-Fa-f]{2}))*"
    - regex: |-
        '([^'\\]|\\[\\'])*'
