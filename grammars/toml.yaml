# TOML 1.0 documents. A grammar cannot see that a key is defined twice, or an integer overflows.
start: document
rules:
  document: [<line>, {text: <document><newline><line>, weight: 3}]
  line:
    - {text: <ws><key_value><line_end>, weight: 8}
    - {text: <ws><table><line_end>, weight: 1.5}
    - <ws><array_table><line_end>
    - <line_end>
  line_end: [{text: <ws>, weight: 8}, <ws><comment>]
  table: "[<ws><key><ws>]"
  array_table: "[[<ws><key><ws>]]"
  key_value: <key><ws>=<ws><value>
  key: [{text: <simple_key>, weight: 4}, <key><ws>.<ws><simple_key>]
  simple_key: [{text: <bare_key>, weight: 8}, <basic_string>, <literal_string>]
  bare_key: {regex: '[A-Za-z0-9_-]+'}
  value:
    - {text: <string>, weight: 3}
    - {text: <integer>, weight: 2}
    - {text: <array>, weight: 2}
    - <float>
    - <boolean>
    - <date_time>
    - <inline_table>
  boolean: ["true", "false"]

  array: ["[<gap>]", {text: "[<elements>]", weight: 5}, "[<elements>,<gap>]"]
  elements: [<gap><value><gap>, "<elements>,<gap><value><gap>"]
  gap: [{text: <ws>, weight: 10}, <line_end><newline><gap>]
  inline_table: ["{<ws>}", {text: "{<pairs>}", weight: 5}]
  pairs: [<ws><key_value><ws>, "<pairs>,<ws><key_value><ws>"]

  string:
    - {text: <basic_string>, weight: 4}
    - {text: <literal_string>, weight: 2}
    - <multiline_basic_string>
    - <multiline_literal_string>
  basic_string:
    regex: |-
      (?x) " ( [^"\\\x00-\x08\x0A-\x1F\x7F] | \\["\\bfnrt]
             | \\(u|U0000) ( [0-9A-Ca-cEFef][[:xdigit:]]{3} | [Dd][0-7][[:xdigit:]]{2} )
             | \\U00 (0[1-9A-Fa-f]|10) [[:xdigit:]]{4} )* "
  multiline_basic_string:
    regex: |-
      (?x) """ ( "{0,2}
                 ( [^"\\\x00-\x08\x0A-\x1F\x7F] | \r?\n | \\["\\bfnrt] | \\[\x20\t]*\r?\n
                 | \\(u|U0000) ( [0-9A-Ca-cEFef][[:xdigit:]]{3} | [Dd][0-7][[:xdigit:]]{2} )
                 | \\U00 (0[1-9A-Fa-f]|10) [[:xdigit:]]{4} )
               )* "{0,2} """
  literal_string:
    regex: |-
      '[^'\x00-\x08\x0A-\x1F\x7F]*'
  multiline_literal_string:
    regex: |-
      '''('{0,2}([^'\x00-\x08\x0A-\x1F\x7F]|\r?\n))*'{0,2}'''

  integer:
    - {regex: '[+-]?(0|[1-9](_?[0-9])*)', weight: 5}
    - {regex: '0x[0-9A-Fa-f](_?[0-9A-Fa-f])*'}
    - {regex: '0o[0-7](_?[0-7])*'}
    - {regex: '0b[01](_?[01])*'}
  float:
    - weight: 5
      regex: |-
        (?x) [+-]? (0|[1-9](_?[0-9])*)
        ( \.[0-9](_?[0-9])* | (\.[0-9](_?[0-9])*)? [eE][+-]?[0-9](_?[0-9])* )
    - {regex: '[+-]?(inf|nan)'}

  date_time: [<date><delimiter><time><offset>, <date><delimiter><time>, <date>, <time>]
  # Only days that exist: February has a 29th in leap years.
  date:
    regex: |-
      (?x) [0-9]{4} - ( (0[1-9]|1[0-2]) - (0[1-9]|1[0-9]|2[0-8])
                      | (0[13-9]|1[0-2]) - (29|30) | (0[13578]|1[02]) - 31 )
      | ( [0-9]{2} (0[48]|[2468][048]|[13579][26]) | ([02468][048]|[13579][26]) 00 ) -02-29
  delimiter: [{text: T, weight: 4}, t, " "]
  time:
    - {regex: '([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?', weight: 1000}
    - {regex: '([01][0-9]|2[0-3]):59:60(\.[0-9]+)?'}
  offset: {regex: '[Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9]'}

  comment: {regex: '#[^\x00-\x08\x0A-\x1F\x7F]*'}
  newline: [{text: "\n", weight: 9}, "\r\n"]
  ws: [{text: "", weight: 6}, {regex: '[ \t]+'}]
