<start> ::= <declaration>+ <statement>+
<declaration> ::= "$" <declared> ";"
<declared> ::= <name>
<statement> ::= <expression> ";" | "{" <statement>+ "}"
<expression> ::= <use> | <number> | "[" <expression> "," <expression> "]"
<use> ::= <name>
<number> ::= <digit>{1,4}
<name> ::= <ascii_lowercase_letter>{1,4}

where all(any(str(u) == str(d) for d in *<declared>) for u in *<use>)
