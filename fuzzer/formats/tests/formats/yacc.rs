//! yacc, flex and Lemon.

use rand::RngExt;

use super::*;

fn with_flex(grammar: &str, scanner: &str) -> Loaded {
    load_files(&[("g.y", grammar), ("g.l", scanner)]).unwrap_or_else(|error| panic!("{error}"))
}

/// An operator-precedence parser, as the tables of yacc behave. `+`, `<` and `=` are infix, and `!`
/// is prefix. Each has a height and is `left`, `right` or `nonassoc`.
fn yacc_accepts(input: &[u8], level: impl Fn(u8) -> (usize, &'static str)) -> bool {
    let (mut pending, mut wants_operand) = (Vec::new(), true);
    for &token in input {
        match (token, wants_operand) {
            (b'!', true) => pending.push(level(token).0),
            (b'1', true) => wants_operand = false,
            (b'+' | b'<' | b'=', false) => {
                let (height, kind) = level(token);
                while pending
                    .pop_if(|top| *top > height || *top == height && kind == "left")
                    .is_some()
                {}
                if kind == "nonassoc" && pending.last() == Some(&height) {
                    return false;
                }
                pending.push(height);
                wants_operand = true;
            }
            _ => return false,
        }
    }
    !wants_operand
}

#[test]
fn precedence_removes_the_strings_that_yacc_refuses() {
    let (mut rng, operators) = (seeded(5), *b"+<=!");
    let mut inputs = vec![b"1".to_vec(), b"!1".to_vec()];
    for at in 0..2 + 12 + 72 {
        let tails = ["+1", "<1", "=1", "+!1", "<!1", "=!1"];
        inputs.extend(tails.map(|tail| [&inputs[at][..], tail.as_bytes()].concat()));
    }
    let mut refused = 0;
    for _ in 0..40 {
        let kinds =
            [(); 4].map(|()| ["left", "right", "nonassoc", "nonassoc"][rng.random_range(0..4)]);
        let heights = operators.map(|_| rng.random_range(0..4));
        let mut text = String::new();
        for (height, kind) in kinds.iter().enumerate() {
            let here = operators.iter().zip(heights).filter(|(_, other)| *other == height);
            text += &format!(
                "%{kind} {}\n",
                here.map(|(&c, _)| format!("'{}' ", c as char)).collect::<String>()
            );
        }
        text += "%%\ne: '1' | binary | '!' e;\nbinary: e '+' e | e '<' e | e '=' e;";
        let (grammar, limits) = (read(&text).grammar, Limits::default());
        let parser = Parser::new(&grammar, &limits);
        let height = |token| heights[operators.iter().position(|&other| other == token).unwrap()];
        for input in &inputs {
            let expected = yacc_accepts(input, |token| (height(token), kinds[height(token)]));
            assert_eq!(
                parser.accepts(input).unwrap(),
                expected,
                "{} by\n{text}",
                input.escape_ascii()
            );
            refused += usize::from(!expected);
        }
    }
    assert!(refused > 1000, "{refused}");
}

#[test]
fn a_token_that_is_also_an_operator_cannot_end_a_looser_operand() {
    let text = "%left '+'\n%left '%'\n%left '*'\n%%\ns: e | e '%' '!';\ne: '1' | e '+' e | e '%' e | e '*' e;";
    assert_parses(&read(text).grammar, &["1%!", "1*1%1%!", "1+1%1*1+1"], &["1+1%!", "1+1*1%!"]);
}

#[test]
fn without_a_lexer_a_token_is_its_alias_or_its_name() {
    let text = "%token <int> N 300 LE \"<=\" END 0\n%start s\n%%\nt: error | 'x' { YYERROR; }\n\
                s[all]: N \"<=\"[op] { if (x) YYERROR; } '\\x41' END | t";
    let loaded = read(text);
    assert_generates(&loaded.grammar, 9, &["N <= A"]);
    assert_warns(&loaded, &["its name or alias: `N`;"]);
    let files = [("g.yaml", "extends: g.y\nrules:\n  N: {regex: '[01]'}"), ("g.y", text)];
    let extended = load_files(&files).unwrap();
    assert_generates(&extended.grammar, 9, &["0 <= A", "1 <= A"]);
    assert_eq!(extended.warnings, [""; 0]);
}

#[test]
fn flex_patterns_compete_by_length_and_order() {
    let scanner = "%option caseless nodefault\nL [[:alpha:]]{-}[c-z]\n%%\n\
                   \"ab\" |\nb{3} return IF;\n{L}{1,2} { return ID; }\n[-+] return *yytext;\n\
                   [ \\n] ;\n(?-i:x)/\\+ return X;\n. { yyerror(\"bad\"); }\n";
    let loaded = with_flex("%token IF ID X\n%%\ns: IF '+' | ID '-' | X '+' | X '-';", scanner);
    let rejected = ["ab-", "a+", "a - ?", "X+", "x-", "aaa-"];
    assert_parses(&loaded.grammar, &["aB+", "bbb +", "ba\n-", "x+"], &rejected);
    assert_eq!(loaded.warnings, [""; 0]);
}

#[test]
fn a_negative_return_is_no_token() {
    let scanner = "%%\na return A;\nb return B;\n.|\\n return -1;\n";
    let grammar = with_flex("%token A B\n%%\ns: A B;", scanner).grammar;
    assert_generates(&grammar, 3, &["ab"]);
    assert_parses(&grammar, &["ab"], &["?b", "a?"]);
}

#[test]
fn start_conditions_make_strings_and_comments() {
    let scanner = "%x STR NOTE\n%%\n\\\" BEGIN(STR);\n<STR>{\n  a add();\n  \\\" { BEGIN INITIAL; return S; }\n  \
                   .|\\n yyterminate();\n}\n<INITIAL,NOTE>\"(\" yy_push_state(NOTE);\n<NOTE>\")\" yy_pop_state();\n\
                   <NOTE>. \n\" \"\n.|\\n return BAD;\n<<EOF>> return END;\n";
    let grammar = with_flex("%token S END\n%%\ns: S END;", scanner).grammar;
    assert_generates(&grammar, 4, &["\"\"", "\"a\"", "\"aa\""]);
    assert_parses(&grammar, &["(x (\") y) \"a\" "], &["\"b\"", "((x) \"a\""]);
}

#[test]
fn macros_and_functions_are_followed() {
    let scanner = "%{\n#define GIVE(t) return T_##t\n%}\n%s ROUND\n%%\n[(\\[] return enter(yytext[0]);\n\
                   \")\" { if (YY_START != ROUND) GIVE(STRAY); yy_pop_state(); GIVE(CLOSE); }\n\
                   [a-b]+ { if (!strcmp(yytext, \"ab\")) return T_AB; GIVE(STRAY); }\n\" \" ;\n%%\n\
                   int enter(int c) { switch (c) { case '(': yy_push_state(ROUND); break; default: return 0; } return c; }";
    let text = "%define api.token.prefix {T_}\n%token CLOSE AB STRAY\n%%\ns: AB | '(' s CLOSE | '[' | CLOSE;";
    assert_generates(&with_flex(text, scanner).grammar, 10, &["ab", "( ab )", "( ( ab ) )"]);
}

#[test]
fn unknown_code_widens_and_is_warned_of() {
    let scanner = "%{\nstruct word words[] = {{\"when\", IF}};\n%}\n%%\n[a-z]+ return lookup(yytext);\n\
                   \"/*\" { while (input() != '/'); }\n\" \" ;\n. return YYerror;\n";
    let loaded = with_flex("%token IF KW_DO ID\n%%\ns: IF KW_DO | ID ID ID ID ID;", scanner);
    let pairs = samples(&loaded.grammar, 40)
        .into_iter()
        .filter(|text| text.split(|&b| b == b' ').count() == 2);
    assert_eq!(pairs.collect::<Strings>(), Strings::from([b"when do".to_vec()]));
    assert_parses(&loaded.grammar, &["when /* ? */ perform", "a b c d e"], &["if do"]);
    assert_warns(&loaded, &["g.l:5: code decides this token"]);
}

#[test]
fn the_lexer_is_found_or_named() {
    let grammar = ("parse.y", "%token A B\n%%\ns: A B;");
    let scanners = [("other.l", "%%\nz return Z;"), ("scan.l", "%%\na return A;\nb return B;")];
    let loaded = load_files(&[grammar, scanners[0], scanners[1]]).unwrap();
    assert_generates(&loaded.grammar, 3, &["a b"]);
    assert_warns(&loaded, &["the tokens come from", "scan.l"]);
    let mut options = Options::default();
    options.lexer = Some("nosuch.l".into());
    let refused =
        |text: &str| vennfuzz_formats::read(text.as_bytes(), &options).unwrap_err().to_string();
    assert_holds(&refused(grammar.1), &["--lexer: cannot read nosuch.l"]);
    assert_holds(&refused("s = \"a\""), &["--lexer is for yacc and Lemon"]);
}

#[test]
fn lemon_falls_back_and_has_a_wildcard() {
    let text = "%token_class name ID|Q.\n%fallback ID KEY.\n%wildcard ANY.\n%nonassoc EQ.\n\
                s ::= KEY name.\ns ::= LP any RP.\ns ::= e.\n%if !A && (B || !C)\ne ::= e EQ e.\n%else\ne ::= .\n%endif\n\
                e ::= N.\nany ::= .\nany ::= any ANY.";
    let loaded = read(text);
    let accepted = ["KEY ID", "KEY KEY", "KEY Q", "LP KEY EQ LP RP", "N EQ N"];
    assert_parses(&loaded.grammar, &accepted, &["KEY N", "N EQ N EQ N", "", "LP ANY RP"]);
    assert_warns(&loaded, &["not defined: `A`, `B`, `C`"]);
    for sample in
        samples(&loaded.grammar, 200).into_iter().map(|text| String::from_utf8(text).unwrap())
    {
        assert!(sample != "KEY KEY" && sample.matches("RP").count() <= 1, "{sample}");
    }
}

#[test]
fn lemon_takes_its_tokens_from_a_push_scanner() {
    let scanner = "%%\n[01] { Parse(parser, TK_BIT, 0); }\n\" \" ;\n";
    let loaded = with_flex("%token_prefix TK_\ns ::= BIT.", scanner);
    assert_generates(&loaded.grammar, 3, &["0", "1"]);
}
