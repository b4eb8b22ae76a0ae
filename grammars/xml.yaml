# XML 1.0 documents, in UTF-8.
#
# No context-free grammar can match an end tag to a start tag of any name. So there are two starts:
# - `document` is always well-formed. Elements with content take their names from a list, and an
#   element's attributes begin with different letters.
# - `any_document` is the specification's own grammar, with open names that need not match.
#   Use it to parse real files.
start: document
rules:
  document: <accepted_mark><declaration?><misc*><doctype_part><element><misc*>
  accepted_mark: {regex: '', accepts: '\uFEFF'}
  declaration: \<?xml<s>version<eq><version><encoding?><standalone?><s?>?>
  version: ['"1.0"', "'1.0'"]
  encoding: [<s>encoding<eq>"UTF-8", <s>encoding<eq>'UTF-8', <s>encoding<eq>"utf-8"]
  standalone: <s>standalone<eq><yes_or_no>
  yes_or_no: {regex: "\"(yes|no)\"|'(yes|no)'"}
  misc: [{text: <s>, weight: 2}, <comment>, <instruction>]

  element: [{text: <paired_element>, weight: 3}, \<<name><attributes><s?>/>]
  paired_element:
    - '\<a<attributes><s?>><content></a<s?>>'
    - '\<b<attributes><s?>><content></b<s?>>'
    - '\<c<attributes><s?>><content></c<s?>>'
    - '\<d<attributes><s?>><content></d<s?>>'
    - '\<e<attributes><s?>><content></e<s?>>'
    - '\<f<attributes><s?>><content></f<s?>>'
    - '\<p<attributes><s?>><content></p<s?>>'
    - '\<q<attributes><s?>><content></q<s?>>'
    - '\<x<attributes><s?>><content></x<s?>>'
    - '\<y<attributes><s?>><content></y<s?>>'
    - '\<z<attributes><s?>><content></z<s?>>'
    - '\<body<attributes><s?>><content></body<s?>>'
    - '\<child<attributes><s?>><content></child<s?>>'
    - '\<data<attributes><s?>><content></data<s?>>'
    - '\<div<attributes><s?>><content></div<s?>>'
    - '\<doc<attributes><s?>><content></doc<s?>>'
    - '\<entry<attributes><s?>><content></entry<s?>>'
    - '\<from<attributes><s?>><content></from<s?>>'
    - '\<head<attributes><s?>><content></head<s?>>'
    - '\<html<attributes><s?>><content></html<s?>>'
    - '\<id<attributes><s?>><content></id<s?>>'
    - '\<item<attributes><s?>><content></item<s?>>'
    - '\<li<attributes><s?>><content></li<s?>>'
    - '\<list<attributes><s?>><content></list<s?>>'
    - '\<name<attributes><s?>><content></name<s?>>'
    - '\<node<attributes><s?>><content></node<s?>>'
    - '\<note<attributes><s?>><content></note<s?>>'
    - '\<root<attributes><s?>><content></root<s?>>'
    - '\<span<attributes><s?>><content></span<s?>>'
    - '\<svg<attributes><s?>><content></svg<s?>>'
    - '\<text<attributes><s?>><content></text<s?>>'
    - '\<title<attributes><s?>><content></title<s?>>'
    - '\<to<attributes><s?>><content></to<s?>>'
    - '\<ul<attributes><s?>><content></ul<s?>>'
    - '\<value<attributes><s?>><content></value<s?>>'
  attributes:
    - {text: "", weight: 6}
    - <attribute_a><attribute_i?><attribute_q?>
    - <attribute_i><attribute_a?><attribute_q?>
    - <attribute_q><attribute_a?><attribute_i?>
    - {text: <attribute_a><attribute_q><attribute_i>, weight: 0.1}
    - {text: <attribute_i><attribute_q><attribute_a>, weight: 0.1}
    - {text: <attribute_q><attribute_i><attribute_a>, weight: 0.1}
  attribute_a: {sequence: [<s>, {regex: '[A-Ha-h][A-Za-z0-9._-]*'}, <eq><attribute_value>]}
  attribute_i: {sequence: [<s>, {regex: '[I-Pi-p][A-Za-z0-9._-]*'}, <eq><attribute_value>]}
  attribute_q: {sequence: [<s>, {regex: '[Q-Zq-z_][A-Za-z0-9._-]*'}, <eq><attribute_value>]}
  attribute_value: [{text: '"<in_double*>"', weight: 3}, "'<in_single*>'"]
  in_double:
    - {regex: '[^<&"\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]', weight: 6}
    - <reference>
  in_single:
    - {regex: "[^<&'\\x00-\\x08\\x0B\\x0C\\x0E-\\x1F\\uFFFE\\uFFFF]", weight: 6}
    - <reference>
  content: [<text?>, {text: <content><markup><text?>, weight: 2}]
  markup: [{text: <element>, weight: 6}, <reference>, <comment>, <cdata>, <instruction>]

  # Text never holds `]]>`.
  text:
    regex: |-
      (?x) ( \]?> | \]* [^<&>\]\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF] )+ \]* | \]+
  cdata:
    regex: |-
      (?x) <!\[CDATA\[ ( \]?> | \]* [^>\]\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF] )* \]* \]\]>
  comment: {regex: '<!--(-?[^\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF-])*-->'}
  instruction: [\<?<target>?>, \<?<target><instruction_text>]
  target: {regex: '(?i-u)[a-wyz_][\w.-]*|x([\w.&&[^m]][\w.-]*|m([\w.&&[^l]][\w.-]*|l[\w.-]+)?)?'}
  instruction_text:
    regex: |-
      (?x) [\x20\t\r\n] ( > | \?* [^>?\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF] )* \?+>
  reference:
    - {regex: '&(lt|gt|amp|quot|apos);', weight: 2}
    - {regex: '&#0*(9|10|13|3[2-9]|[4-9][0-9]|[1-9][0-9]{2,3}|[1-4][0-9]{4}|[1-9][0-9]{5});'}
    - regex: |-
        (?x) &\#x0* ( [9AaDd] | [2-9A-Fa-f][[:xdigit:]] | [1-9A-Fa-f][[:xdigit:]]{2}
                    | [1-9A-Ca-cEe][[:xdigit:]]{3} | ([1-9A-Fa-f]|10)[[:xdigit:]]{4} ) ;

  doctype_part: [{text: "", weight: 3}, <doctype><misc*>]
  doctype: <!DOCTYPE<s><name><external_part?><s?><subset?>>
  external_part: <s><external_id>
  external_id: [SYSTEM<s><system_literal>, PUBLIC<s><public_literal><s><system_literal>]
  system_literal: {regex: "\"[ !$-~]*\"|'[ !\"$-&(-~]*'"}
  public_literal: {regex: "\"[ A-Za-z0-9'()+,./:=?;!*#@$_%-]*\"|'[ A-Za-z0-9()+,./:=?;!*#@$_%-]*'"}
  subset: "[<subset_part*>]<s?>"
  subset_part: [<element_declaration>, <attribute_list>, <entity>, <notation>, <misc>]
  element_declaration: <!ELEMENT<s><name><s><content_model><s?>>
  content_model:
    - EMPTY
    - ANY
    - "(<s?>#PCDATA<s?>)"
    - "(<s?>#PCDATA<s?><other_name*>)*"
    - {text: <children><occurrence>, weight: 3}
  other_name: "|<s?><name><s?>"
  children: [(<particle><other_particle+>), (<particle><next_particle*>)]
  other_particle: "|<particle>"
  next_particle: ",<particle>"
  particle: [{text: <s?><name><occurrence><s?>, weight: 4}, <s?><children><occurrence><s?>]
  occurrence: [{text: "", weight: 2}, "?", "*", +]
  attribute_list: <!ATTLIST<s><name><attribute_definition*><s?>>
  attribute_definition: <s><name><s><attribute_type><s><attribute_default>
  attribute_type: [CDATA, ID, IDREF, IDREFS, ENTITY, ENTITIES, NMTOKEN, NMTOKENS,
                   NOTATION<s><enumeration>, <enumeration>]
  enumeration: (<s?><name><s?><other_name*>)
  attribute_default: ["#REQUIRED", "#IMPLIED", <attribute_value>, "#FIXED<s><attribute_value>"]
  entity:
    - {text: <!ENTITY<s><name><s><entity_value><s?>>, weight: 3}
    - <!ENTITY<s><name><s><external_id><s?>>
    - <!ENTITY<s><name><s><external_id><s>NDATA<s><name><s?>>
    - <!ENTITY<s>%<s><name><s><entity_value><s?>>
    - <!ENTITY<s>%<s><name><s><external_id><s?>>
  entity_value: ['"<in_double_entity*>"', "'<in_single_entity*>'"]
  in_double_entity:
    - {regex: '[^%&"\x00-\x08\x0B\x0C\x0E-\x1F\uFFFE\uFFFF]', weight: 6}
    - <reference>
    - "&<name>;"
  in_single_entity:
    - {regex: "[^%&'\\x00-\\x08\\x0B\\x0C\\x0E-\\x1F\\uFFFE\\uFFFF]", weight: 6}
    - <reference>
    - "&<name>;"
  notation:
    - <!NOTATION<s><name><s><external_id><s?>>
    - <!NOTATION<s><name><s>PUBLIC<s><public_literal><s?>>

  # Without a colon, so that no namespace needs declaring.
  name: {regex: '[A-Za-z_\xC0-\xD6\xD8-\xF6\xF8-\xFF][A-Za-z0-9._\xC0-\xD6\xD8-\xF6\xF8-\xFF-]*'}
  eq: [{text: "=", weight: 20}, <s>=, =<s>, <s>=<s>]
  s: [{text: " ", weight: 8}, {regex: '[\t\r\n][ \t\r\n]*| [ \t\r\n]+'}]

  any_document: <byte_order_mark?><any_declaration?><misc*><doctype_part><any_element><misc*>
  byte_order_mark: {hex: ef bb bf}
  any_declaration: \<?xml<any_attribute+><s?>?>
  any_element:
    - \<<any_name><any_attribute*><s?>/>
    - \<<any_name><any_attribute*><s?>><any_content></<any_name><s?>>
  any_attribute: <s><any_name><eq><any_value>
  any_value: ['"<any_in_double*>"', "'<any_in_single*>'"]
  any_in_double: [{text: <in_double>, weight: 20}, <any_reference>]
  any_in_single: [{text: <in_single>, weight: 20}, <any_reference>]
  any_content: [<text?>, {text: <any_content><any_markup><text?>, weight: 2}]
  any_markup:
    - {text: <any_element>, weight: 6}
    - <any_reference>
    - <comment>
    - <cdata>
    - <instruction>
  any_reference: ["&<any_name>;", {regex: '&#([0-9]+|x[0-9A-Fa-f]+);'}]
  any_name:
    regex: |-
      (?x) [:A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F
            \u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\x{10000}-\x{EFFFF}]
      [:A-Z_a-z0-9.\-\xB7\xC0-\xD6\xD8-\xF6\xF8-\u037D\u037F-\u1FFF\u200C\u200D\u203F\u2040
       \u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\x{10000}-\x{EFFFF}]*
