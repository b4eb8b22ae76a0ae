# The tasks of side_by_side.py, each a start rule. The .fan files have the same languages.
rules:
  length: "<size>:<body>"
  size: {length: body}
  checksum: "<body>#<crc>"
  crc: {crc32: body}
  body: <items>
  items: [<item>, "<item>,<items>"]
  item: [<number>, <name>, "[<items>]", "{<items>}"]
  number: {regex: '[0-9]{1,4}'}
  name: {regex: '[a-z]{1,4}'}

  names: <declaration+><statement+>
  declaration: "$<declared>;"
  declared: <name>
  statement: ["<expression>;", "{<statement+>}"]
  expression: [<use>, <number>, "[<expression>,<expression>]"]
  use: {earlier: declared}
