# PNG images, with true lengths and checksums. Their data is in stored deflate blocks.
#
# The data must be just what the header's width and height ask for, and a field cannot multiply.
# So an image has one of three shapes:
# - any number of rows of 24 bytes, in any colour type and depth;
# - any width and height, in 8-bit grey, where each row repeats the first under a filter of its own;
# - interlaced, in 52 bytes.
# `--start any_file` takes any chunks with right lengths and checksums, and parses real files.
start: file
rules:
  file: <signature><image><note*><end>
  signature: {hex: "89 50 4e 47 0d 0a 1a 0a"}
  image:
    - {text: <grey_image>, weight: 2}
    - {text: <colour_image>, weight: 2}
    - {text: <indexed_image>, weight: 2}
    - {text: <alpha_image>, weight: 2}
    - {text: <wide_image>, weight: 8}
    - {text: <interlaced_image>, weight: 2}
  end: {hex: "00 00 00 00 49 45 4e 44 ae 42 60 82"}

  # A header is its length, its name, width, height, depth, colour type, and three methods.
  grey_image: "\0\0\0\r<grey_header><grey_crc><settings><grey_part*><data>"
  grey_crc: {crc32: grey_header, as: u32be}
  grey_header:
    - {sequence: ["IHDR\0\0\0", {regex: '(?-u)[\xB9-\xC0]'}, "<height>\x01\0\0\0\0"]}
    - {sequence: ["IHDR\0\0\0", {regex: '[\x5D-\x60]'}, "<height>\x02\0\0\0\0"]}
    - {sequence: ["IHDR\0\0\0", {regex: '[\x2F\x30]'}, "<height>\x04\0\0\0\0"]}
    - "IHDR\0\0\0\x18<height>\x08\0\0\0\0"
    - "IHDR\0\0\0\x0c<height>\x10\0\0\0\0"
  colour_image: "\0\0\0\r<colour_header><colour_crc><settings><palette?><colour_part*><data>"
  colour_crc: {crc32: colour_header, as: u32be}
  colour_header: ["IHDR\0\0\0\x08<height>\x08\x02\0\0\0", "IHDR\0\0\0\x04<height>\x10\x02\0\0\0"]
  indexed_image: "\0\0\0\r<indexed_header><indexed_crc><settings><palette><indexed_part*><data>"
  indexed_crc: {crc32: indexed_header, as: u32be}
  indexed_header:
    - {sequence: ["IHDR\0\0\0", {regex: '(?-u)[\xB9-\xC0]'}, "<height>\x01\x03\0\0\0"]}
    - {sequence: ["IHDR\0\0\0", {regex: '[\x5D-\x60]'}, "<height>\x02\x03\0\0\0"]}
    - {sequence: ["IHDR\0\0\0", {regex: '[\x2F\x30]'}, "<height>\x04\x03\0\0\0"]}
    - "IHDR\0\0\0\x18<height>\x08\x03\0\0\0"
  alpha_image: "\0\0\0\r<alpha_header><alpha_crc><settings><data>"
  alpha_crc: {crc32: alpha_header, as: u32be}
  alpha_header:
    - "IHDR\0\0\0\x0c<height>\x08\x04\0\0\0"
    - "IHDR\0\0\0\x06<height>\x10\x04\0\0\0"
    - "IHDR\0\0\0\x06<height>\x08\x06\0\0\0"
    - "IHDR\0\0\0\x03<height>\x10\x06\0\0\0"
  height: {count: row, as: u32be}

  data: <data_length><data_body><data_crc>
  data_length: {length: data_body, plus: -4, as: u32be}
  data_crc: {crc32: data_body, as: u32be}
  data_body: IDAT<zlib_header><inner_block*><last_block><adler>
  adler: {adler32: row, as: u32be}
  inner_block: "\0<block_length><block_complement><row*>"
  last_block: "\x01<block_length><block_complement><row+>"
  block_length: {length: row, as: u16le}
  block_complement: {length: row, as: u16le, complement: true}
  row: {regex: '(?s-u)[\x00-\x04].{24}'}
  zlib_header: {regex: '(?-u)\x78[\x01\x5E\x9C\xDA]'}

  wide_image: "\0\0\0\r<wide_header><wide_crc><settings><grey_part*><wide_data>"
  wide_crc: {crc32: wide_header, as: u32be}
  wide_header: "IHDR<wide_width><wide_height>\x08\0\0\0\0"
  wide_width: {length: pixels, as: u32be}
  wide_height: {count: filter, as: u32be}
  wide_data: <wide_data_length><wide_body><wide_data_crc>
  wide_data_length: {length: wide_body, plus: -4, as: u32be}
  wide_data_crc: {crc32: wide_body, as: u32be}
  wide_body: "IDAT<zlib_header>\x01<wide_length><wide_complement><wide_rows><wide_adler>"
  wide_length: {length: wide_rows, as: u16le}
  wide_complement: {length: wide_rows, as: u16le, complement: true}
  wide_adler: {adler32: wide_rows, as: u32be}
  wide_rows: <filter><pixels><further_row*>
  further_row: <filter><same_pixels>
  same_pixels: {same: pixels}
  pixels: <pixel+>
  pixel: {regex: '(?s-u).'}
  filter: {regex: '[\x00-\x04]'}

  interlaced_image: "\0\0\0\r<interlaced_header><interlaced_crc><settings><passes_data>"
  interlaced_crc: {crc32: interlaced_header, as: u32be}
  interlaced_header: "IHDR\0\0\0<interlaced_shape>\0\0\x01"
  interlaced_shape:
    - "\x0c\0\0\0\x0c\x01\0"
    - "\x09\0\0\0\x0a\x02\0"
    - "\x05\0\0\0\x0a\x04\0"
    - "\x0b\0\0\0\x04\x08\0"
    - "\x18\0\0\0\x01\x10\0"
    - "\x05\0\0\0\x03\x08\x02"
    - "\x04\0\0\0\x02\x10\x02"
    - "\x18\0\0\0\x01\x08\x04"
    - "\x0c\0\0\0\x01\x10\x04"
    - "\x0c\0\0\0\x01\x08\x06"
    - "\x03\0\0\0\x02\x10\x06"
  passes_data: "\0\0\0\x3f<passes_body><passes_crc>"
  passes_crc: {crc32: passes_body, as: u32be}
  passes_body: {sequence: [IDAT<zlib_header>, {hex: "01 34 00 cb ff"}, <passes><passes_adler>]}
  passes_adler: {adler32: passes, as: u32be}
  # Any byte may fall where a row's filter is.
  passes: {regex: '[\x00-\x04]{52}'}

  palette: <palette_length><palette_body><palette_crc>
  palette_length: {length: palette_body, plus: -4, as: u32be}
  palette_crc: {crc32: palette_body, as: u32be}
  palette_body: {regex: '(?s-u)PLTE(.{3}){1,256}'}

  grey_part: <grey_part_length><grey_part_body><grey_part_crc>
  grey_part_length: {length: grey_part_body, plus: -4, as: u32be}
  grey_part_crc: {crc32: grey_part_body, as: u32be}
  grey_part_body: [{regex: 'tRNS\x00[\x00\x01]'}, {regex: 'bKGD\x00[\x00\x01]'}, "sBIT\x01"]
  colour_part: <colour_part_length><colour_part_body><colour_part_crc>
  colour_part_length: {length: colour_part_body, plus: -4, as: u32be}
  colour_part_crc: {crc32: colour_part_body, as: u32be}
  colour_part_body:
    - {regex: '(?s-u)tRNS(\x00.){3}'}
    - {regex: '(?s-u)bKGD(\x00.){3}'}
    - {regex: 'sBIT[\x01-\x08]{3}'}
  indexed_part: <indexed_part_length><indexed_part_body><indexed_part_crc>
  indexed_part_length: {length: indexed_part_body, plus: -4, as: u32be}
  indexed_part_crc: {crc32: indexed_part_body, as: u32be}
  indexed_part_body: [{regex: '(?s-u)tRNS.{1,2}'}, "bKGD\0", {regex: '(?s-u)hIST(..){1,2}'}]

  settings: [{text: "", weight: 2}, <setting><settings>, <note><settings>]
  setting: <setting_length><setting_body><setting_crc>
  setting_length: {length: setting_body, plus: -4, as: u32be}
  setting_crc: {crc32: setting_body, as: u32be}
  setting_body:
    - {regex: '(?s-u)gAMA\x00[\x00-\x03][^\x00].'}
    - {regex: 'sRGB[\x00-\x03]'}
    # White, red, green and blue, each near where it usually is.
    - regex: |-
        (?sx-u) cHRM \x00\x00\x7A. \x00\x00\x80. \x00\x00\xFA. \x00\x00\x80.
                     \x00\x00\x75. \x00\x00\xEA. \x00\x00\x3A. \x00\x00\x17.
    - {regex: 'cICP[\x01\x09\x0C][\x01\x0D\x10\x12]\x00[\x00\x01]'}
    - {regex: '(?s-u)pHYs([\x00-\x7F]...){2}[\x00\x01]'}
    - {regex: '(?s-u)oFFs.{8}[\x00\x01]'}
    - "sCAL\x01<real>\0<real>"
    - {sequence: ["pCAL<keyword>\0", {regex: '(?s-u)\x00...\x01...'}, "\0\x02<keyword>\0<real>\0<real>"]}
    - {sequence: ["sPLT<keyword>\0", {regex: '(?s-u)\x08(.{6})+|\x10(.{10})+'}]}
    - {regex: '(?s-u)eXIf(MM\x00\x2A\x00\x00\x00\x08|II\x2A\x00\x08\x00\x00\x00)\x00{6}'}
  real: {regex: '[1-9][0-9]*(\.[0-9]+)?([eE][-+]?[0-9])?'}

  note: <note_length><note_body><note_crc>
  note_length: {length: note_body, plus: -4, as: u32be}
  note_crc: {crc32: note_body, as: u32be}
  note_body:
    - "tEXt<keyword>\0<words>"
    - "zTXt<keyword>\0\0<packed>"
    - "iTXt<keyword>\0\0\0<language>\0<words>\0<words>"
    - "iTXt<keyword>\0\x01\0<language>\0<words>\0<packed>"
    - {regex: '(?s-u)tIME..[\x01-\x0C][\x01-\x1C][\x00-\x17][\x00-\x3B][\x00-\x3C]'}
    - {regex: '(?s-u)[a-z]{2}[A-Z][A-Za-z].*'}
  keyword: {regex: '[!-~]{1,79}'}
  language: {regex: '([a-z]{2}(-[A-Z]{2})?)?'}
  words: {regex: '[ -~\n]*'}
  packed: "<zlib_header>\x01<packed_length><packed_complement><words><packed_adler>"
  packed_length: {length: words, as: u16le}
  packed_complement: {length: words, as: u16le, complement: true}
  packed_adler: {adler32: words, as: u32be}

  any_file: <signature><chunk+>
  chunk: <length><type><content><crc>
  length: {length: content, as: u32be}
  type: {regex: '[A-Za-z]{4}'}
  content: {regex: '(?s-u).*'}
  crc: {crc32: [type, content], as: u32be}
