# JSON texts, exactly as in RFC 8259, in UTF-8.
# Each run of white space belongs to one rule, so every text has one parse.
start: json
rules:
  json: <element>
  element: <ws><value><ws>
  value:
    - {text: <object>, weight: 2}
    - {text: <array>, weight: 2}
    - {text: <string>, weight: 2}
    - {text: <number>, weight: 2}
    - "true"
    - "false"
    - "null"
  object: ["{<ws>}", {text: "{<members>}", weight: 4}]
  members: [<member>, "<members>,<member>"]
  member: "<ws><string><ws>:<element>"
  array: ["[<ws>]", {text: "[<elements>]", weight: 4}]
  elements: [<element>, "<elements>,<element>"]
  string: {regex: '"([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9A-Fa-f]{4})*"'}
  number: {regex: '-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?'}
  ws: [{text: "", weight: 9}, {regex: '[ \t\n\r]+'}]
