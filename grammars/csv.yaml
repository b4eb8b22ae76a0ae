# CSV as in RFC 4180, widened as most readers widen it: text is UTF-8, and LF alone ends a line.
# Records may differ in their number of fields. A final line end is a last, empty record.
start: file
rules:
  file: [<record>, {text: <file><line_end><record>, weight: 2}]
  record: [<field>, {text: "<record>,<field>", weight: 2}]
  field: ["", {text: <plain>, weight: 4}, {text: <quoted>, weight: 2}]
  plain: {regex: '[^",\x00-\x08\x0A-\x1F\x7F]+'}
  quoted: {regex: '"([^"\x00-\x08\x0B\x0C\x0E-\x1F\x7F]|"")*"'}
  line_end: ["\r\n", "\n"]
