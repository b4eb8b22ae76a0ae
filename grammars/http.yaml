# HTTP/1.1 requests, as in RFC 9112, in ASCII.
#
# A grammar cannot count, so bodies and chunks come in a list of sizes, each with its true length.
# `--start any_request` takes any fields and any body, and is the one to parse real traffic with.
extends: uri
start: request
rules:
  request:
    - {text: "<head>\r\n", weight: 3}
    - "<head>Content-Length: <sized_body>"
    - "<head>Transfer-Encoding: chunked\r\n<field_line*>\r\n<chunk*><last_chunk>"
  head: "<request_line><field_line*>Host: <host><port?>\r\n<field_line*>"
  any_request: "<request_line><any_field_line*>\r\n<any_body>"
  any_field_line: {regex: "(?-u)[A-Za-z0-9!#$%&'*+.^_`|~-]+:[\\t -~\\x80-\\xFF]*\\r\\n"}
  any_body: {regex: '(?s-u).*'}

  request_line:
    - {text: "<method> <origin_form> <version>\r\n", weight: 12}
    - "<method> <absolute_form> <version>\r\n"
    - {text: "OPTIONS * <version>\r\n", weight: 0.5}
    - {text: "CONNECT <host><port> <version>\r\n", weight: 0.5}
  method: [{text: GET, weight: 4}, {text: POST, weight: 3}, HEAD, PUT, DELETE, OPTIONS, PATCH, TRACE,
           <token>]
  origin_form: /<segment><path><query?>
  absolute_form: "<web_scheme>://<host><port?><path><query?>"
  web_scheme: [http, https]
  version: [{text: HTTP/1.1, weight: 9}, HTTP/1.0]

  field_line: "<field>\r\n"
  field:
    - {text: "<token>:<ows><field_value?><ows>", weight: 4}
    - "Accept: <media_ranges>"
    - "Accept-Encoding: <codings>"
    - "Authorization: <credentials>"
    - "Cache-Control: <directives>"
    - "Connection: <connection_option>"
    - "Content-Type: <media_type>"
    - "Cookie: <cookies>"
    - "Expect: 100-continue"
    - "If-Modified-Since: <date>"
    - "If-None-Match: <entity_tags>"
    - "Range: bytes=<ranges>"
    - "Referer: <absolute_form>"
    - "Upgrade: <product>"
    - "User-Agent: <product>"
  field_value: {regex: '[!-~]([\t -~]*[!-~])?'}
  media_ranges: [<media_range><quality?>, <media_ranges><comma><media_range><quality?>]
  media_range: ["*/*", <token>/*, <media_type>]
  media_type: <media_name><parameter*>
  media_name: [text/plain, text/html, application/json, application/x-www-form-urlencoded,
               multipart/form-data, <token>/<token>]
  parameter: <ows>;<ows><token>=<word>
  quality: {regex: ';q=(0(\.[0-9]{0,3})?|1(\.0{0,3})?)'}
  codings: [<coding><quality?>, <codings><comma><coding><quality?>]
  coding: [gzip, deflate, br, identity, "*", <token>]
  credentials: {regex: '(Basic|Bearer) [A-Za-z0-9._~+/-]+=*'}
  directives: [<directive>, <directives><comma><directive>]
  directive: [no-cache, no-store, max-age=<digits>, <token>, <token>=<word>]
  connection_option: [keep-alive, close, upgrade, <token>]
  cookies: [<token>=<token?>, <cookies>; <token>=<token?>]
  date:
    regex: |-
      (?x) (Mon|Tue|Wed|Thu|Fri|Sat|Sun) ,\x20 (0[1-9]|[12][0-9]|3[01]) \x20
      (Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) \x20 [0-9]{4} \x20
      ([01][0-9]|2[0-3]) : [0-5][0-9] : [0-5][0-9] \x20 GMT
  entity_tags: ["*", {regex: '(W/)?"[!#-~]*"(, (W/)?"[!#-~]*")*'}]
  ranges: [<range>, <ranges><comma><range>]
  range: [<digits>-<digits?>, -<digits>]
  product: [<token>, <token>/<token>]
  word: [{text: <token>, weight: 3}, {regex: '"([\t !#-\[\]-~]|\\[\t -~])*"'}]
  token: {regex: "[A-Za-z0-9!#$%&'*+.^_`|~-]+"}
  digits: {regex: '[0-9]+'}
  comma: <ows>,<ows>
  ows: [{text: "", weight: 4}, {regex: '[ \t]+'}]

  sized_body:
    - "0\r\n<field_line*>\r\n"
    - {sequence: ["1\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{1}'}]}
    - {sequence: ["2\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{2}'}]}
    - {sequence: ["3\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{3}'}]}
    - {sequence: ["4\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{4}'}]}
    - {sequence: ["5\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{5}'}]}
    - {sequence: ["6\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{6}'}]}
    - {sequence: ["7\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{7}'}]}
    - {sequence: ["8\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{8}'}]}
    - {sequence: ["9\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{9}'}]}
    - {sequence: ["10\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{10}'}]}
    - {sequence: ["11\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{11}'}]}
    - {sequence: ["12\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{12}'}]}
    - {sequence: ["13\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{13}'}]}
    - {sequence: ["14\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{14}'}]}
    - {sequence: ["15\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{15}'}]}
    - {sequence: ["16\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{16}'}]}
    - {sequence: ["32\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{32}'}]}
    - {sequence: ["64\r\n<field_line*>\r\n", {regex: '[\x00-\x7F]{64}'}]}
  chunk:
    - {sequence: ["1<extension*>\r\n", {regex: '[\x00-\x7F]{1}\r\n'}]}
    - {sequence: ["2<extension*>\r\n", {regex: '[\x00-\x7F]{2}\r\n'}]}
    - {sequence: ["3<extension*>\r\n", {regex: '[\x00-\x7F]{3}\r\n'}]}
    - {sequence: ["4<extension*>\r\n", {regex: '[\x00-\x7F]{4}\r\n'}]}
    - {sequence: ["5<extension*>\r\n", {regex: '[\x00-\x7F]{5}\r\n'}]}
    - {sequence: ["6<extension*>\r\n", {regex: '[\x00-\x7F]{6}\r\n'}]}
    - {sequence: ["7<extension*>\r\n", {regex: '[\x00-\x7F]{7}\r\n'}]}
    - {sequence: ["8<extension*>\r\n", {regex: '[\x00-\x7F]{8}\r\n'}]}
    - {sequence: ["9<extension*>\r\n", {regex: '[\x00-\x7F]{9}\r\n'}]}
    - {sequence: ["a<extension*>\r\n", {regex: '[\x00-\x7F]{10}\r\n'}]}
    - {sequence: ["b<extension*>\r\n", {regex: '[\x00-\x7F]{11}\r\n'}]}
    - {sequence: ["c<extension*>\r\n", {regex: '[\x00-\x7F]{12}\r\n'}]}
    - {sequence: ["d<extension*>\r\n", {regex: '[\x00-\x7F]{13}\r\n'}]}
    - {sequence: ["e<extension*>\r\n", {regex: '[\x00-\x7F]{14}\r\n'}]}
    - {sequence: ["f<extension*>\r\n", {regex: '[\x00-\x7F]{15}\r\n'}]}
    - {sequence: ["10<extension*>\r\n", {regex: '[\x00-\x7F]{16}\r\n'}]}
    - {sequence: ["20<extension*>\r\n", {regex: '[\x00-\x7F]{32}\r\n'}]}
    - {sequence: ["40<extension*>\r\n", {regex: '[\x00-\x7F]{64}\r\n'}]}
  last_chunk: "0<extension*>\r\n<trailer*>\r\n"
  extension: [;<token>, ;<token>=<word>]
  trailer: "<token>:<ows><field_value?>\r\n"
