// A list of items.
grammar List;
list: item (',' item)* EOF;
item
    : 'é'
    | '[' list ']'
    | X
    ;
X: [xy];
