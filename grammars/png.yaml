# PNG images of a few pixels: a binary format with lengths and checksums.
#
# A grammar cannot count, so each chunk comes in a list of sizes, each with its true length.
# Nor can it add up: every checksum is four zero bytes. `fuzz --post-process` can fill them in.
# Each chunk ends in a CRC-32 of its type and data, and each IDAT holds one stored zlib block,
# which ends in an Adler-32 of its samples.
start: png
rules:
  png: <signature><header><before_data*><data_chunk+><after_data*><end>
  signature: {hex: "89 50 4e 47 0d 0a 1a 0a"}
  checksum: {hex: "00 00 00 00"}
  header: {sequence: [{hex: "00 00 00 0d"}, IHDR<side><side><colour>, {hex: "00 00"}, <interlace><checksum>]}
  end: {sequence: [{hex: "00 00 00 00"}, IEND<checksum>]}
  side:
    - {regex: '\x00\x00\x00[\x01-\x04]', weight: 20}
    - {regex: '(?s-u)\x00\x00\x00[\x05-\xFF]|\x00\x00[\x01-\xFF].'}
  # A bit depth, then a colour type that allows it.
  colour:
    - {regex: '[\x01\x02\x04\x08\x10]\x00'}
    - {regex: '[\x01\x02\x04\x08]\x03'}
    - {regex: '[\x08\x10][\x02\x04\x06]', weight: 2}
  interlace: [{hex: "00", weight: 3}, {hex: "01"}]

  data_chunk: <data><checksum>
  data:
    - {sequence: [{hex: "00 00 00 0d"}, IDAT, {hex: "78 01 01 02 00 fd ff"}, "<sample{2}><checksum>"]}
    - {sequence: [{hex: "00 00 00 0e"}, IDAT, {hex: "78 01 01 03 00 fc ff"}, "<sample{3}><checksum>"]}
    - {sequence: [{hex: "00 00 00 0f"}, IDAT, {hex: "78 01 01 04 00 fb ff"}, "<sample{4}><checksum>"]}
    - {sequence: [{hex: "00 00 00 10"}, IDAT, {hex: "78 01 01 05 00 fa ff"}, "<sample{5}><checksum>"]}
    - {sequence: [{hex: "00 00 00 11"}, IDAT, {hex: "78 01 01 06 00 f9 ff"}, "<sample{6}><checksum>"]}
    - {sequence: [{hex: "00 00 00 13"}, IDAT, {hex: "78 01 01 08 00 f7 ff"}, "<sample{8}><checksum>"]}
    - {sequence: [{hex: "00 00 00 14"}, IDAT, {hex: "78 01 01 09 00 f6 ff"}, "<sample{9}><checksum>"]}
    - {sequence: [{hex: "00 00 00 17"}, IDAT, {hex: "78 01 01 0c 00 f3 ff"}, "<sample{12}><checksum>"]}
    - {sequence: [{hex: "00 00 00 1b"}, IDAT, {hex: "78 01 01 10 00 ef ff"}, "<sample{16}><checksum>"]}
    - {sequence: [{hex: "00 00 00 1f"}, IDAT, {hex: "78 01 01 14 00 eb ff"}, "<sample{20}><checksum>"]}
    - {sequence: [{hex: "00 00 00 2b"}, IDAT, {hex: "78 01 01 20 00 df ff"}, "<sample{32}><checksum>"]}
    - {sequence: [{hex: "00 00 00 4f"}, IDAT, {hex: "78 01 01 44 00 bb ff"}, "<sample{68}><checksum>"]}
  # A row starts with its filter, 0 to 4, so most samples are such.
  sample: [{regex: '[\x00-\x04]', weight: 3}, {regex: '(?-u)[\x05-\xFF]'}]

  before_data:
    - {text: <palette><checksum>, weight: 3}
    - <transparency><checksum>
    - <background><checksum>
    - {text: <colour_space><checksum>, weight: 2}
    - {text: <after_data>, weight: 2}
  after_data: [<text><checksum>, <time><checksum>, <private><checksum>]
  palette:
    - {sequence: [{hex: "00 00 00 03"}, PLTE, {regex: '(?s-u).{3}'}]}
    - {sequence: [{hex: "00 00 00 06"}, PLTE, {regex: '(?s-u).{6}'}]}
    - {sequence: [{hex: "00 00 00 0c"}, PLTE, {regex: '(?s-u).{12}'}]}
    - {sequence: [{hex: "00 00 00 30"}, PLTE, {regex: '(?s-u).{48}'}]}
  transparency:
    - {sequence: [{hex: "00 00 00 01"}, tRNS, {regex: '(?s-u).{1}'}]}
    - {sequence: [{hex: "00 00 00 02"}, tRNS, {regex: '(?s-u).{2}'}]}
    - {sequence: [{hex: "00 00 00 04"}, tRNS, {regex: '(?s-u).{4}'}]}
    - {sequence: [{hex: "00 00 00 06"}, tRNS, {regex: '(?s-u).{6}'}]}
  background:
    - {sequence: [{hex: "00 00 00 01"}, bKGD, {regex: '(?s-u).{1}'}]}
    - {sequence: [{hex: "00 00 00 02"}, bKGD, {regex: '(?s-u).{2}'}]}
    - {sequence: [{hex: "00 00 00 06"}, bKGD, {regex: '(?s-u).{6}'}]}
  colour_space:
    - {sequence: [{hex: "00 00 00 04"}, gAMA, {regex: '(?s-u).{4}'}]}
    - {sequence: [{hex: "00 00 00 20"}, cHRM, {regex: '(?s-u).{32}'}]}
    - {sequence: [{hex: "00 00 00 01"}, sRGB, {regex: '(?s-u)[\x00-\x03]'}]}
    - {sequence: [{hex: "00 00 00 01"}, sBIT, {regex: '(?s-u)[\x01-\x10]'}]}
    - {sequence: [{hex: "00 00 00 03"}, sBIT, {regex: '(?s-u)[\x01-\x10]{3}'}]}
    - {sequence: [{hex: "00 00 00 09"}, pHYs, {regex: '(?s-u).{8}[\x00\x01]'}]}
  text:
    - {sequence: [{hex: "00 00 00 02"}, tEXt, {regex: '(?s-u)[!-~]\x00'}]}
    - {sequence: [{hex: "00 00 00 0c"}, tEXt, {regex: '(?s-u)[!-~]{5}\x00[^\x00]{6}'}]}
    - {sequence: [{hex: "00 00 00 0e"}, iTXt, {regex: '(?s-u)[!-~]{3}\x00{3}[a-z]{2}\x00{2}[ -~]{4}'}]}
  time:
    sequence:
      - {hex: "00 00 00 07"}
      - tIME
      - {regex: '(?s-u)..[\x01-\x0C][\x01-\x1F][\x00-\x17][\x00-\x3B][\x00-\x3C]'}
  private:
    - {sequence: [{hex: "00 00 00 00"}, {regex: '(?s-u)[a-z]{2}[A-Z][A-Za-z]'}]}
    - {sequence: [{hex: "00 00 00 01"}, {regex: '(?s-u)[a-z]{2}[A-Z][A-Za-z].{1}'}]}
    - {sequence: [{hex: "00 00 00 08"}, {regex: '(?s-u)[a-z]{2}[A-Z][A-Za-z].{8}'}]}
