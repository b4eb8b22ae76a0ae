# URIs, exactly as in RFC 3986. `--start reference` adds relative references.
start: uri
rules:
  reference: [<uri>, <relative>]
  uri: "<scheme>:<hierarchy><query?><fragment?>"
  relative: <relative_path><query?><fragment?>
  hierarchy:
    - {text: //<authority><path>, weight: 6}
    - <absolute_path>
    - <nonempty_segment><path>
    - {text: "", weight: 0.3}
  relative_path: [//<authority><path>, <absolute_path>, <segment_without_colon><path>, ""]
  scheme: {regex: '[A-Za-z][A-Za-z0-9+.-]*'}

  authority: [{text: <host><port?>, weight: 3}, <userinfo>@<host><port?>]
  userinfo: {regex: "([A-Za-z0-9._~!$&'()*+,;=:-]|%[0-9A-Fa-f]{2})*"}
  host:
    - {text: <registered_name>, weight: 4}
    - <ipv4>
    - "[<ipv6>]"
    - {text: "[<ip_future>]", weight: 0.2}
  port: ":<port_number>"
  port_number: {regex: '[0-9]*'}
  registered_name: {regex: "([A-Za-z0-9._~!$&'()*+,;=-]|%[0-9A-Fa-f]{2})*"}
  ipv4: <octet>.<octet>.<octet>.<octet>
  octet: {regex: '[1-9]?[0-9]|1[0-9]{2}|2[0-4][0-9]|25[0-5]'}
  ipv6:
    - "<group{6}><last_two>"
    - "::<group{5}><last_two>"
    - "<h16?>::<group{4}><last_two>"
    - "<up_to_2>::<group{3}><last_two>"
    - "<up_to_3>::<group{2}><last_two>"
    - "<up_to_4>::<group><last_two>"
    - "<up_to_5>::<last_two>"
    - "<up_to_6>::<h16>"
    - "<up_to_7>::"
  up_to_2: ["", "<group{0,1}><h16>"]
  up_to_3: ["", "<group{0,2}><h16>"]
  up_to_4: ["", "<group{0,3}><h16>"]
  up_to_5: ["", "<group{0,4}><h16>"]
  up_to_6: ["", "<group{0,5}><h16>"]
  up_to_7: ["", "<group{0,6}><h16>"]
  last_two: [<group><h16>, <ipv4>]
  group: "<h16>:"
  h16: {regex: '[0-9A-Fa-f]{1,4}'}
  ip_future: {regex: "[vV][0-9A-Fa-f]+\\.[A-Za-z0-9._~!$&'()*+,;=:-]+"}

  path: ["", {text: <path>/<segment>, weight: 2}]
  absolute_path: [/, {text: /<nonempty_segment><path>, weight: 4}]
  segment: ["", {text: <nonempty_segment>, weight: 8}]
  nonempty_segment: {regex: "([A-Za-z0-9._~!$&'()*+,;=:@-]|%[0-9A-Fa-f]{2})+"}
  segment_without_colon: {regex: "([A-Za-z0-9._~!$&'()*+,;=@-]|%[0-9A-Fa-f]{2})+"}
  query: {regex: "\\?([A-Za-z0-9._~!$&'()*+,;=:@/?-]|%[0-9A-Fa-f]{2})*"}
  fragment: {regex: "#([A-Za-z0-9._~!$&'()*+,;=:@/?-]|%[0-9A-Fa-f]{2})*"}
