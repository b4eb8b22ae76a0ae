# Lua 5.4 programs, generated in UTF-8. Strings and comments may hold any byte.
# Long brackets go up to level 4.
#
# `break` stands only in a loop. Lua checks more while it compiles (a `goto` needs a visible label,
# `...` needs a function that declares it), so those forms have low weights.
start: chunk
skip: |-
  (?x-u) [\x20\t\r\n\v\f]+
  | \#![^\n]*
  | -- ( [^\[\r\n] [^\r\n]* | \[ =* ([^=\[\r\n] [^\r\n]*)? )?
  | -- \[\[     [^\]]* \] ( [^\]]+\] )* \]
  | -- \[=\[    [^\]]* \] ( (={2,})?\]       | =*[^=\]][^\]]*\] )* =\]
  | -- \[==\[   [^\]]* \] ( (=?|={3,})\]     | =*[^=\]][^\]]*\] )* ==\]
  | -- \[===\[  [^\]]* \] ( (={0,2}|={4,})\] | =*[^=\]][^\]]*\] )* ===\]
  | -- \[====\[ [^\]]* \] ( (={0,3}|={5,})\] | =*[^=\]][^\]]*\] )* ====\]
rules:
  chunk: <preamble> <block>
  # Lua passes over a byte-order mark, and a first line that starts with `#`.
  preamble: {regex: '', accepts: '(?-u)(\xEF\xBB\xBF)?(#[^\n]*)?'}
  block: [{text: <stat*>, weight: 3}, <stat*> <retstat>]
  stat:
    - {text: <simple_stat>, weight: 8}
    - <if> <exp> then <block> <else_part> end
    - {text: do <block> end, weight: 0.5}
  else_part: [{text: "", weight: 2}, else <block>, elseif <exp> then <block> <else_part>]

  # The same again, where `break` is allowed.
  loop_block: [{text: <loop_stat*>, weight: 5}, <loop_stat*> <retstat>]
  loop_stat:
    - {text: <simple_stat>, weight: 8}
    - {text: <break>, weight: 1.5}
    - <if> <exp> then <loop_block> <loop_else_part> end
    - {text: do <loop_block> end, weight: 0.5}
  loop_else_part:
    - {text: "", weight: 2}
    - else <loop_block>
    - elseif <exp> then <loop_block> <loop_else_part>
  if: if
  break: break

  simple_stat:
    - {text: <assignment>, weight: 4}
    - {text: <functioncall>, weight: 4}
    - {text: <local>, weight: 3}
    - {text: <function_stat>, weight: 2}
    - {text: <for>, weight: 2}
    - <while>
    - <repeat>
    - {text: ;, weight: 0.3}
    - {text: <label>, weight: 0.2}
    - {text: <goto>, weight: 0.05}
  assignment: <varlist> = <explist>
  local: [local <attnamelist>, {text: local <attnamelist> = <explist>, weight: 3}]
  function_stat: [function <funcname> <funcbody>, local function <name> <funcbody>]
  for:
    - for <name> = <exp> , <exp> do <loop_block> end
    - for <name> = <exp> , <exp> , <exp> do <loop_block> end
    - for <namelist> in <explist> do <loop_block> end
  while: while <exp> do <loop_block> end
  repeat: repeat <loop_block> until <exp>
  label: ":: <name> ::"
  goto: goto <name>
  retstat:
    - return
    - {text: return <explist>, weight: 6}
    - {text: return ;, weight: 0.2}
    - {text: return <explist> ;, weight: 0.5}

  # At most one variable of a declaration is to be closed.
  attnamelist:
    - {text: <attnames>, weight: 12}
    - <name> \< close > <more_attnames?>
    - {text: "<attnames> , <name> \\< close > <more_attnames?>", weight: 0.3}
  more_attnames: ", <attnames>"
  attnames: [{text: <attname>, weight: 3}, "<attnames> , <attname>"]
  attname: [{text: <name>, weight: 8}, <name> \< const >]
  funcname: [{text: <dotted_name>, weight: 3}, "<dotted_name> : <name>"]
  dotted_name: [{text: <name>, weight: 3}, <dotted_name> . <name>]
  namelist: [{text: <name>, weight: 2}, "<namelist> , <name>"]
  varlist: [{text: <var>, weight: 4}, "<varlist> , <var>"]
  explist: [{text: <exp>, weight: 2}, "<explist> , <exp>"]

  # Precedence does not change which programs exist, so operators are left flat.
  exp: [{text: <operand>, weight: 3}, <exp> <binop> <operand>]
  operand:
    - {text: <prefixexp>, weight: 7}
    - {text: <numeral>, weight: 4}
    - {text: <string>, weight: 3}
    - {text: <tableconstructor>, weight: 2}
    - <functiondef>
    - <unop> <operand>
    - {text: nil, weight: 0.5}
    - {text: "false", weight: 0.5}
    - {text: "true", weight: 0.5}
    - {text: <vararg>, weight: 0.3}
  vararg: ...
  prefixexp: [{text: <var>, weight: 10}, {text: <functioncall>, weight: 3}, ( <exp> )]
  var:
    - {text: <name>, weight: 6}
    - <prefixexp> [ <exp> ]
    - {text: <prefixexp> . <name>, weight: 2}
  functioncall: [{text: <prefixexp> <args>, weight: 4}, "<prefixexp> : <name> <args>"]
  args: [( ), {text: ( <explist> ), weight: 6}, <tableconstructor>, <string>]
  functiondef: function <funcbody>
  funcbody: ( <parlist> ) <block> end
  parlist: ["", <namelist>, "<namelist> , ...", ...]
  tableconstructor: ["{ }", {text: "{ <fieldlist> }", weight: 4}, "{ <fieldlist> <fieldsep> }"]
  fieldlist: [<field>, <fieldlist> <fieldsep> <field>]
  field: ["[ <exp> ] = <exp>", <name> = <exp>, <exp>]
  fieldsep: [{text: ",", weight: 4}, ;]
  binop: ["+", "-", "*", /, //, ^, "%", "&", "~", "|", ">>", "<<", ..,
          "<", "<=", ">", ">=", "==", "~=", and, or]
  unop: ["-", not, "#", "~"]

  # `const` and `close` are tokens above, but they are not reserved.
  name:
    - {regex: '[A-Za-z_][A-Za-z0-9_]*', weight: 1000}
    - const
    - close
  numeral: [{text: <integer>, weight: 3}, <float>]
  integer: [{regex: '[0-9]+', weight: 5}, {regex: '0[xX][0-9A-Fa-f]+'}]
  float:
    - {regex: '([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+', weight: 4}
    - regex: |-
        (?x) 0[xX] ( ([0-9A-Fa-f]+\.[0-9A-Fa-f]* | \.[0-9A-Fa-f]+) ([pP][+-]?[0-9]+)?
                   | [0-9A-Fa-f]+ [pP][+-]?[0-9]+ )
  string: [{text: <short_string>, weight: 8}, <long_string>]
  # A decimal escape of fewer than three digits is never followed by a digit.
  short_string:
    - weight: 3
      regex: |-
        (?x) " ( [0-9]* (\\[0-9]{1,2})*
                 ( [^"\\\r\n0-9]
                 | \\ ( [abfnrtv\\"'] | \r\n? | \n\r? | z[\x20\t\r\n\v\f]* | x[0-9A-Fa-f]{2}
                      | [01][0-9]{2} | 2[0-4][0-9] | 25[0-5] | u\{0*[0-7]?[0-9A-Fa-f]{1,7}\} ) )
               )* [0-9]* (\\[0-9]{1,2})* "
      accepts: |-
        (?x-u) " ( [0-9]* (\\[0-9]{1,2})*
                 ( [^"\\\r\n0-9]
                 | \\ ( [abfnrtv\\"'] | \r\n? | \n\r? | z[\x20\t\r\n\v\f]* | x[0-9A-Fa-f]{2}
                      | [01][0-9]{2} | 2[0-4][0-9] | 25[0-5] | u\{0*[0-7]?[0-9A-Fa-f]{1,7}\} ) )
               )* [0-9]* (\\[0-9]{1,2})* "
    - regex: |-
        (?x) ' ( [0-9]* (\\[0-9]{1,2})*
                 ( [^'\\\r\n0-9]
                 | \\ ( [abfnrtv\\"'] | \r\n? | \n\r? | z[\x20\t\r\n\v\f]* | x[0-9A-Fa-f]{2}
                      | [01][0-9]{2} | 2[0-4][0-9] | 25[0-5] | u\{0*[0-7]?[0-9A-Fa-f]{1,7}\} ) )
               )* [0-9]* (\\[0-9]{1,2})* '
      accepts: |-
        (?x-u) ' ( [0-9]* (\\[0-9]{1,2})*
                 ( [^'\\\r\n0-9]
                 | \\ ( [abfnrtv\\"'] | \r\n? | \n\r? | z[\x20\t\r\n\v\f]* | x[0-9A-Fa-f]{2}
                      | [01][0-9]{2} | 2[0-4][0-9] | 25[0-5] | u\{0*[0-7]?[0-9A-Fa-f]{1,7}\} ) )
               )* [0-9]* (\\[0-9]{1,2})* '
  long_string:
    regex: |-
      (?x) \[\[   [^\]]* \] ( [^\]]+\] )* \]
      | \[=\[    [^\]]* \] ( (={2,})?\]       | =*[^=\]][^\]]*\] )* =\]
      | \[==\[   [^\]]* \] ( (=?|={3,})\]     | =*[^=\]][^\]]*\] )* ==\]
      | \[===\[  [^\]]* \] ( (={0,2}|={4,})\] | =*[^=\]][^\]]*\] )* ===\]
      | \[====\[ [^\]]* \] ( (={0,3}|={5,})\] | =*[^=\]][^\]]*\] )* ====\]
    accepts: |-
      (?x-u) \[\[   [^\]]* \] ( [^\]]+\] )* \]
      | \[=\[    [^\]]* \] ( (={2,})?\]       | =*[^=\]][^\]]*\] )* =\]
      | \[==\[   [^\]]* \] ( (=?|={3,})\]     | =*[^=\]][^\]]*\] )* ==\]
      | \[===\[  [^\]]* \] ( (={0,2}|={4,})\] | =*[^=\]][^\]]*\] )* ===\]
      | \[====\[ [^\]]* \] ( (={0,3}|={5,})\] | =*[^=\]][^\]]*\] )* ====\]
