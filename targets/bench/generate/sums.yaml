# Arithmetic on whole numbers, a digit at a time. sums.fan is the same grammar.
rules:
  sum: [<product>, <product>+<sum>, <product>-<sum>]
  product: [<atom>, <atom>*<product>, <atom>/<product>]
  atom: [<number>, (<sum>)]
  number: [<digit>, <digit><number>]
  digit: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
