# Grammar files in every format that vennfuzz reads, for fuzzing its readers.
# The names are few, so that most references are defined.
start: file
rules:
  file: [<native>, <antlr>, <abnf>, <lark>, <tree_sitter>, <token_lists>, <fuzzingbook>,
         <nautilus>, <python>, <gramatron>]
  name: [{text: a, weight: 4}, b, start]
  token: [{text: A, weight: 4}, B, START]
  count: [{regex: '[0-3]', weight: 5}, {regex: '[0-9]+'}]
  text: <character*>
  character:
    - {regex: '[a-c <>{}()*+?,:#é→-]', weight: 6}
    - {regex: '\\([\\nt"]|u00[0-9a-f]{2})'}
  regex: [{text: <regex_piece+>, weight: 4}, <regex>|<regex>]
  regex_piece: [{text: <regex_atom>, weight: 3}, <regex_atom><regex_count>]
  regex_count: [{regex: '[*+?]\??', weight: 4}, "{<count>,<count?>}"]
  regex_atom:
    - {regex: '[a-c é.^$]|\[\^?[a-c\[&~-]{1,3}\]|\\\\[sdbZ0]', weight: 8}
    - {sequence: [{regex: '\((\?([:=!]|<[=!]|[i-]u?:))?'}, <regex>)]}

  native: "<native_setting*>rules:\n  a: [<native_choices>]\n<native_rule*>"
  native_setting:
    - "start: <name>\n"
    - "skip: '<regex>'\n"
    - "ignore-case: true\n"
    - "extends: arithmetic\n"
  native_rule: ["  <name>: <native_choice>\n", "  <name>: &x\n    - <native_choice>\n", "  c: *x\n"]
  native_choices: [<native_choice>, "<native_choices>, <native_choice>"]
  native_choice:
    - {text: '"<native_part*>"', weight: 4}
    - "{text: <name>, weight: <count>}"
    - "{regex: '<regex>'}"
    - '{literal: "<text>"}'
    - {regex: '\{hex: ([0-9a-f]{2})*\}'}
    - "{sequence: [<native_choices>]}"
  native_part: [<character>, \<<name>>, \<<name><regex_count>>]

  antlr: "grammar G;\na: <antlr_choices>;\nA: <antlr_choices> <antlr_command?>;\n<antlr_rule*>"
  antlr_rule:
    - "<name>: <antlr_choices>;\n"
    - "<token>: <antlr_choices> <antlr_command?>;\n"
    - "fragment <token>: <antlr_choices>;\n"
    - "mode M;\n"
    - "options { caseInsensitive=true; }\n"
    - "tokens { <token> }\n"
  antlr_command:
    regex: '-> (skip|more|popMode|pushMode\(M\)|mode\(M\)|type\([AB]\)|channel\(HIDDEN\))'
  antlr_choices: [{text: <antlr_item*>, weight: 3}, <antlr_choices>| <antlr_item*>]
  antlr_item: [{text: "<antlr_atom> ", weight: 3}, {sequence: [<antlr_atom>, {regex: '[*+?]\?? '}]}]
  antlr_atom:
    - {text: "'<character+>'", weight: 5}
    - {text: <token>, weight: 2}
    - (<antlr_choices>)
    - <name>
    - {regex: '\.|EOF|\[[a-c-]+\]|\{\}\??'}
    - ~<antlr_atom>

  abnf: "a = <abnf_choices>\n<abnf_rule*>"
  abnf_rule: ["<name> = <abnf_choices>\n", "<name> =/ <abnf_choices> ;\n", "x [Page 1]\n\f\n"]
  abnf_choices: [{text: <abnf_item+>, weight: 3}, "<abnf_choices>\n  / <abnf_item+>"]
  abnf_item:
    - {text: "<abnf_atom> ", weight: 5}
    - "<count?>*<count?><abnf_atom> "
    - "<count?>#<count?><abnf_atom> "
  abnf_atom:
    - <name>
    - {regex: '(%[si])?"[a-cé1 ]*"|DIGIT|OCTET|LWSP|<[ab ]*>'}
    - {regex: '%x[0-9A-F]{1,5}(-[0-9A-F]{1,6}|(\.[0-9A-F]{2})*)|%d[0-9]+|%b[01]+'}
    - (<abnf_choices>)
    - "[<abnf_choices>]"

  lark: "start: <lark_choices>\n<lark_statement*>"
  lark_statement:
    - "<name>: <lark_choices>\n"
    - "<token>.<count>: <lark_choices>\n"
    - "t{a}: <lark_choices>\n"
    - "%ignore <lark_atom>\n"
    - "%declare <token>\n"
    - "%extend <name>: <lark_choices>\n"
    - "%override <token>: <lark_choices>\n"
    - {regex: '%import common\.(INT|WS|ESCAPED_STRING|CNAME) -> [AB]\n'}
  lark_choices: [{text: <lark_item*>, weight: 3}, "<lark_choices>\n  | <lark_item*>"]
  lark_item:
    - {text: "<lark_atom> ", weight: 5}
    - {sequence: [<lark_atom>, {regex: '[*+?] '}]}
    - "<lark_atom>~<count>..<count> "
  lark_atom:
    - <name>
    - <token>
    - {sequence: ['"<text>"', {regex: 'i?'}], weight: 2}
    - {sequence: [/<regex>/, {regex: '[isx]?'}], weight: 3}
    - {regex: '"[a-c]"\.\."[a-cé]"'}
    - (<lark_choices>)
    - "[<lark_choices>]"
    - "t{<lark_atom>}"

  tree_sitter: '{"name": "g", "rules": {"a": <node>, "b": <node>}<tree_setting*>}'
  tree_setting:
    - ', "word": "<name>"'
    - ', "extras": [<nodes>]'
    - ', "externals": [<nodes>]'
    - ', "reserved": {"global": [<nodes>]}'
  nodes: [<node>, "<nodes>, <node>"]
  node:
    - '{"type": "STRING", "value": "<text>"}'
    - '{"type": "PATTERN", "value": "<regex>"}'
    - '{"type": "SYMBOL", "name": "<name>"}'
    - {regex: '\{"type": "(BLANK|EOF)"\}', weight: 0.3}
    - {sequence: [{regex: '\{"type": "(SEQ|CHOICE)"'}, ', "members": [<nodes>]}']}
    - sequence:
        - {regex: '\{"type": "(REPEAT1?|(IMMEDIATE_)?TOKEN|PREC|RESERVED", "context_name": "global)"'}
        - ', "content": <node>}'

  key: \<<name>>
  token_lists: "{<token_rule+>}"
  token_rule: '"<key>": [<token_list*>],'
  token_list: "[<list_token*>],"
  list_token: ['"<key>",', '"<text>",']
  fuzzingbook: "{<book_rule+>}"
  book_rule: '"<key>": [<book_choice+>],'
  book_choice: [{text: '"<book_part*>",', weight: 3}, '["<book_part*>", {"prob": 0.<count>}],']
  book_part: [<character>, <key>, (<book_part*>)?]
  nautilus: "[<pair+>]"
  pair: '["<token>", "<nautilus_part*>"],'
  nautilus_part: [{text: <character>, weight: 3}, "{<token>}", "{<token>:<name>}", {regex: '\\\\[{}]'}]
  python: <call+>
  call:
    - {text: "ctx.rule(\"<token>\", <prefix>\"<nautilus_part*>\")\n", weight: 4}
    - "ctx.regex('<token>', <prefix>'''<regex>''');"
    - "ctx.script('<token>', [], f)\n"
    - "if a:\n  <call>"
  prefix: {regex: '[rbuf]?'}
  gramatron: "{<gramatron_rule+>}"
  gramatron_rule: ['"<token>": [<gramatron_choice+>],', '"Start": ["<token>"],']
  gramatron_choice: '"<gramatron_item*>",'
  gramatron_item: ["<token> ", "'<text>' "]
