// Markup with embedded code, in the manner of PHP. A base class leaves most of the modes.
// valid "<p>hi <?code echo $a; ?> there</p>"
// valid "<?code echo $a ?>\n<b>x</b>"
// valid "<?= $a ?>"
// valid "<?code if ($a) { ?>yes<?code } ?>"
// valid "<?code\n// note ?> text <?code echo 1;"
// valid "<?code # note\necho \"a $b {$c[1]} d\"; if ($a) { echo 2; }"
// valid "<?code\n$a = <<<EOT\n  text ) (\nEOT;\necho $a;\n"
// valid "<?code\n$a = <<<EOT\none\nEOT;\n$b = <<<'X'\ntwo\nX;\n"
// valid "<?code\nf(<<<EOT\none\nEOT\n);\n"
// valid "<a href=\"x<?code echo 1; ?>\">y</a><br/>"
// valid "<script>if (a < b) {}</script><p>x</p>"
// invalid "<?code echo ($a; ?>"
// invalid "<?code echo $a;\n) ] , ,\necho $b;"
// invalid "<?code if ($a) { echo 1; } }"
// invalid "<?code\n$a = <<<EOT\none\nEOT;\n) ] , ,\n"
// generates "<\\?code.*echo .*;"
grammar Pages;
options { superClass = PagesBase; }
document: (markup | statement)* EOF;
markup: Text | TagOpen | TagName | TagClose | TagEnd | Slash | Equals | ScriptOpen | ScriptText | ScriptClose
      | ValueOpen | ValueText | ValueClose;
statement: Echo expression Semi | expression Semi | If Open expression Close Brace (statement | markup)* Unbrace | Semi;
expression: Variable (Square expression Unsquare)? | Number | Name Open (expression (Comma expression)*)? Close
          | Variable Assign expression | Open expression Close | Quote (StringPart | expression)* Quote
          | HereStart HereText+ | NowStart HereText+;

Space: [ \t\r\n]+ -> channel(HIDDEN);
Text: ~[<]+;
EchoStart: '<?=' -> type(Echo), pushMode(CODE);
CodeStart: ('<?' 'code'? | '<' {this.allowsPercent()}? '%') -> channel(HIDDEN), pushMode(CODE);
ScriptOpen: '<script' {this.noteScript();} -> pushMode(TAG);
TagOpen: '<' -> pushMode(TAG);
mode TAG;
TagClose: '>' {this.leaveTag();};
TagEnd: '/>' -> popMode;
Slash: '/';
Equals: '=';
ValueOpen: '"' -> pushMode(VALUE);
TagName: [a-z]+;
TagSpace: [ \n]+ -> channel(HIDDEN);
mode VALUE;
ValueCode: '<?code' -> channel(HIDDEN), pushMode(CODE);
ValueClose: '"' -> popMode;
ValueText: ~[<"]+;
mode SCRIPT;
ScriptText: ~'<'+;
ScriptClose: '</' 'script'? '>' -> popMode;
ScriptLess: '<' -> type(ScriptText);
mode CODE;
CodeEnd: ('?' | '%' {this.allowsPercent()}?) '>' | '</script>' {this.inScript()}?;
Blank: [ \t\r\n]+ -> channel(HIDDEN);
LineComment: ('//' | '#') -> channel(HIDDEN), pushMode(COMMENT);
Echo: 'echo';
If: 'if';
Open: '('; Close: ')'; Square: '['; Unsquare: ']'; Brace: '{'; Comma: ','; Semi: ';'; Assign: '=';
Unbrace: '}' {this.maybeBackToString();};
Variable: '$' Word;
Name: Word;
Number: [0-9]+;
Quote: '"' -> pushMode(STRING);
NowStart: '<<<\'' Word '\'' {this.endsLine(1)}? -> pushMode(HERE);
HereStart: '<<<' Word {this.endsLine(1)}? -> pushMode(HERE);
Stray: . -> channel(2);
mode STRING;
InnerVariable: '$' Word -> type(Variable);
Hole: '{' {this.dollarFollows(1)}? {this.noteString();} -> channel(HIDDEN), pushMode(CODE);
PlainBrace: '{' -> type(StringPart);
InnerQuote: '"' -> type(Quote), popMode;
StringPart: ~[${"]+;
mode COMMENT;
Comment: ~[\r\n?]+ -> channel(HIDDEN);
CodeEndInComment: '?' '>';
Question: '?' -> channel(HIDDEN);
CommentEnd: [\r\n] -> channel(HIDDEN), popMode;
mode HERE;
HereText: ~[\r\n]*? ('\r'? '\n' | '\r');
fragment Word: [a-zA-Z_]+;
