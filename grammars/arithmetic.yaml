# Arithmetic expressions, without spaces. Unambiguous, with the usual precedence.
start: expr
rules:
  expr: [<term>, <expr>+<term>, <expr>-<term>]
  term: [<factor>, <term>*<factor>, <term>/<factor>]
  factor:
    - {text: <number>, weight: 4}
    - {text: <variable>, weight: 2}
    - (<expr>)
    - -<factor>
  number: {regex: '(0|[1-9][0-9]*)(\.[0-9]+)?'}
  variable: {regex: '[a-z][a-z0-9_]*'}
