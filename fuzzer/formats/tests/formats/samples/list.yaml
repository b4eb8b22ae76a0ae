# A list of items.
start: list
rules:
  list: ["<item><more*>"]
  more: ",<item>"
  item:
    - é
    - text: "[<list>]"
      weight: 3
    - {sequence: [{hex: "23"}, {regex: "[01]{1,2}"}, {literal: <b>}]}
    - x
