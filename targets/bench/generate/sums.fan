import re

<start> ::= <sum>
<sum> ::= <product> | <product> "+" <sum> | <product> "-" <sum>
<product> ::= <atom> | <atom> "*" <product> | <atom> "/" <product>
<atom> ::= <number> | "(" <sum> ")"
<number> ::= <digit> | <digit> <number>
<digit> ::= "0" | "1" | "2" | "3" | "4" | "5" | "6" | "7" | "8" | "9"

where re.fullmatch(r"[(]+[135]+[)]+", str(<start>)) is not None
