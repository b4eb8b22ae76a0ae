%include { /* A list of items. */ }
%left B.
list ::= list(A) B item. [B] { A = '}'; }
%ifdef NEVER
list ::= .
%endif
list ::= item.
item ::= C|D.
