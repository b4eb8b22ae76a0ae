# Well-formed XML 1.0 with open names: an end tag repeats its start tag, and an element's
# attributes differ. `--start any_document` also has namespaces and entities, and parses real files.
extends: xml
rules:
  paired_element: '\<<tag><attributes><s?>><content></<end_tag><s?>>'
  tag: <name>
  end_tag: {same: tag}
  attributes: [{text: "", weight: 2}, <attribute+>]
  attribute: <s><attribute_name><eq><attribute_value>
  attribute_name: {unique: name, within: attributes}

  any_element:
    - \<<any_tag><any_attributes><s?>/>
    - \<<any_tag><any_attributes><s?>><any_content></<any_end_tag><s?>>
  any_tag: <any_name>
  any_end_tag: {same: any_tag}
  any_attributes: <any_attribute*>
  any_attribute: <s><any_attribute_name><eq><any_value>
  any_attribute_name: {unique: any_name, within: any_attributes}
