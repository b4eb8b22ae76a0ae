# All byte strings, so that a regex alone needs no grammar: `vennfuzz sample any --match RE`.
start: bytes
rules:
  bytes: {regex: '(?s-u).*'}
