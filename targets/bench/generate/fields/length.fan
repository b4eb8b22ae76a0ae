<start> ::= <size> ":" <body>
<size> ::= <digit>+
<body> ::= <items>
<items> ::= <item> | <item> "," <items>
<item> ::= <number> | <name> | "[" <items> "]" | "{" <items> "}"
<number> ::= <digit>{1,4}
<name> ::= <ascii_lowercase_letter>{1,4}

where <size> == str(len(str(<body>)))
