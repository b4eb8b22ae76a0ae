%{ /* A list of items. */ %}
%token LIST "é,x"
%nonassoc ','
%%
list: LIST | '[' pair ']' { $$ = '}'; } | error ;
pair: pair ',' pair
  | '0' | %empty
  ;
%%
int main(void) { return yyparse(); }
