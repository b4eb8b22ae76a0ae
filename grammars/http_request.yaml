# HTTP/1.1 requests whose Content-Length and chunk sizes are computed, so bodies have any length.
extends: http
rules:
  request:
    - "<head>\r\n"
    - "<head>Content-Length: <sized_body>"
    - "<head>Transfer-Encoding: chunked\r\n<field_line*>\r\n<chunk*><last_chunk>"
  sized_body: "<content_length>\r\n<field_line*>\r\n<body>"
  content_length: {length: body}
  body: <body_byte*>
  chunk: "<chunk_size><extension*>\r\n<chunk_data>\r\n"
  chunk_size: {length: chunk_data, as: hex}
  chunk_data: <body_byte+>
  body_byte: [{regex: '[ -~]', weight: 4}, {regex: '(?-u)[^ -~]'}]
