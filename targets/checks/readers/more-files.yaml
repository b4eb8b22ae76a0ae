# Adds the formats that share one syntax tree. `any_file` is a file of any format.
extends: grammar-files.yaml
start: more
rules:
  any_file: [<file>, <more>]
  more: [<bnf>, <ebnf>, <gbnf>, <pest>, <yacc>, <lemon>]
  suffix: [{text: "", weight: 5}, {regex: '[*+?]'}, "{<count>,<count?>}"]
  bnf: <bnf_rule+>
  bnf_rule: [{text: "<key> ::= <bnf_item+>\n", weight: 6}, "where <key> > 1\n"]
  bnf_item: ["<key><suffix> ", "'<text>' ", "r'<regex>' ", "(<bnf_item+>|<bnf_item*>)<suffix> ", "1 "]
  ebnf: ["a ::= <ebnf_item+>\nb ::= <ebnf_item*>", "a = <ebnf_item+>;\nb = <ebnf_item*>;"]
  ebnf_item: ["<name><suffix> ", "'<text>' ", "[a] ", "{<ebnf_item+>|<ebnf_item*>} ", "<name> - <ebnf_item>"]
  gbnf: "root ::= <gbnf_item+>\na ::= <gbnf_item*>"
  gbnf_item: ["a<suffix> ", '"<text>" ', "[<text>]<suffix> ", "(<gbnf_item+>|<gbnf_item*>)<suffix> "]
  pest: "a = <modifier>{ <peg> }\nb = <modifier>{ <peg> }\n<pest_skip?>"
  pest_skip: "WHITESPACE = _{ \" \" | <peg> }"
  modifier: {regex: '[_@$!]?'}
  peg: [{text: <peg_atom><suffix>, weight: 3}, <peg> ~ <peg>, <peg> | <peg>]
  peg_atom: [{regex: 'a|b|ANY|SOI|EOI|POP', weight: 3}, '"<text>"', {sequence: [{regex: '(!|&|PUSH)?\('}, <peg>, )]}]
  yacc: "%token A B\n<yacc_level*>%%\na: <yacc_item*>;\nb: <yacc_item*>;"
  yacc_level: {regex: '%(left|nonassoc) (A|B|''c'')\n'}
  yacc_item: {regex: '(a|b|A|B|''c''|"d"|error|\||%prec A|\{ \}) '}
  lemon: "<lemon_setting*>a ::= <lemon_item*>.\nb ::= <lemon_item*>.\na ::= A."
  lemon_setting: {regex: '%(nonassoc A|fallback A B|wildcard B)\.\n'}
  lemon_item: {regex: '(a|b|A|B\(X\)|A\|B) '}
