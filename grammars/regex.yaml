# Regular expressions in the syntax that PCRE, Python, RE2 and Rust share: no backreferences and
# no look-around. Ranges never run backwards, and counts stay small.
start: regex
rules:
  regex: [{text: <alternation>, weight: 8}, (?<flags>)<alternation>]
  alternation: [{text: <sequence>, weight: 3}, <alternation>|<sequence>]
  sequence: [{text: <piece+>, weight: 20}, ""]
  piece: [{text: <atom>, weight: 8}, {text: <atom><quantifier><lazy>, weight: 4}, <anchor>]
  anchor: [^, $, \A, \b, \B]
  quantifier: ["*", +, "?", <count>]
  lazy: [{text: "", weight: 4}, "?"]
  count:
    regex: |-
      (?x) \{ ( [1-9]?[0-9],? | [0-9],[1-9][0-9]
              | 0,[0-9] | 1,[1-9] | 2,[2-9] | 3,[3-9] | 4,[4-9] | 5,[5-9] | 6,[6-9] | 7,[7-9]
              | 8,[89] | 9,9 ) \}
  atom:
    - {text: <literal>, weight: 8}
    - {text: <escape>, weight: 2}
    - {text: <class>, weight: 2}
    - {text: <group>, weight: 3}
    - <shorthand>
    - .
  group:
    - {text: (<alternation>), weight: 4}
    - {text: "(?:<alternation>)", weight: 2}
    - "(?<flags>:<alternation>)"
    - {text: "(?-<flags>:<alternation>)", weight: 0.3}
    - (?P\<<name>><alternation>)
  flags: {regex: 'i(ms?|sm?)?|m(is?|si?)?|s(im?|mi?)?'}
  name: {regex: '[A-Za-z_][A-Za-z0-9_]{0,31}'}
  literal:
    - {regex: '[ -~&&[^\\.+*?()|\[\]{}^$]]', weight: 15}
    - {regex: '[^\x00-\x9F]'}
  escape: {regex: '\\([\\.+*?()|\[\]{}^$#&~/-]|[afnrtv]|x[0-9A-Fa-f]{2})'}
  shorthand: {regex: '\\[dDsSwW]'}

  class: [{text: "[<members>]", weight: 3}, "[^<members>]"]
  members: [{text: <member+>, weight: 10}, <member+>-]
  member: [{text: <class_character>, weight: 4}, {text: <range>, weight: 4}, <escape>, <shorthand>]
  # Some engines take &&, -- and ~~ in a class for operators, so those are written with a backslash.
  class_character:
    - {regex: '[ -~&&[^\\\[\]^&~-]]', weight: 15}
    - {regex: '[^\x00-\x9F]'}
  range:
    - weight: 6
      regex: |-
        (?x) a-[a-z] | b-[b-z] | c-[c-z] | d-[d-z] | e-[e-z] | [f-m]-[m-z] | [n-z]-z
        | A-[A-Z] | B-[B-Z] | C-[C-Z] | D-[D-Z] | E-[E-Z] | [F-M]-[M-Z] | [N-Z]-Z
        | 0-[0-9] | 1-[1-9] | 2-[2-9] | 3-[3-9] | 4-[4-9] | 5-[5-9] | 6-[6-9] | [7-9]-9
    - {regex: '[ !0-9]-[A-Za-z]|[A-Z]-[a-z]|[A-Za-z]-[^\x00-\x9F]'}
    - {regex: '\\x[0-3][0-9A-Fa-f]-\\x[4-9A-Fa-f][0-9A-Fa-f]|\\x80-\\x(ff|FF)'}
