use crate::Error;
use crate::grammar::{Grammar, Symbol, Tree};
use crate::limits::Limits;
use crate::parse::{PARSE_STEPS, Parser};
use crate::testing::{all_strings, brute_force, grammar, random_grammar, seeded, with_spaces};

fn parser(grammar: &Grammar) -> Parser {
    Parser::new(grammar, &Limits::default())
}

/// Asserts that `tree` is a derivation of `input`, whose holes hold only spaces.
fn assert_derives(grammar: &Grammar, tree: &Tree, input: &[u8]) {
    assert_eq!(tree.nodes[0].symbol, Symbol::Rule(grammar.start));
    assert_eq!(tree.nodes[0].size as usize, tree.nodes.len());
    let blank = |from: u32, to: u32| input[from as usize..to as usize].iter().all(|&b| b == b' ');
    assert!(blank(0, tree.nodes[0].start) && blank(tree.nodes[0].end, input.len() as u32));
    for (index, node) in tree.nodes.iter().enumerate() {
        assert_eq!(input[node.span()].trim_ascii(), &input[node.span()]);
        match node.symbol {
            Symbol::Lexeme(id) => assert!(grammar[id].dfa.accepts(&input[node.span()])),
            Symbol::Rule(id) => {
                let children: Vec<_> = tree.children(index).map(|at| tree.nodes[at]).collect();
                let symbols: Vec<_> = children.iter().map(|child| child.symbol).collect();
                assert_eq!(symbols, grammar[id].alternatives[node.alternative as usize].symbols);
                let end = children.iter().fold(node.start, |at, child| {
                    assert!(blank(at, child.start));
                    child.end
                });
                assert_eq!(end, node.end);
            }
        }
    }
}

#[test]
fn agrees_with_brute_force() {
    for seed in 0..400 {
        let grammar = random_grammar(&mut seeded(seed));
        let (parser, valid) = (parser(&grammar), brute_force(&grammar, 5));
        for input in all_strings(5) {
            assert_eq!(parser.accepts(&input).unwrap(), valid.contains(&input), "seed {seed}");
            let tree = parser.tree(&input).unwrap();
            assert_eq!(tree.is_some(), valid.contains(&input), "seed {seed}");
            tree.inspect(|tree| assert_derives(&grammar, tree, &input));
        }
    }
}

#[test]
fn a_rejection_is_at_the_first_byte_that_fits_nothing() {
    for seed in 0..150 {
        let grammar = random_grammar(&mut seeded(seed));
        let (parser, valid) = (parser(&grammar), brute_force(&grammar, 6));
        for input in all_strings(3).filter(|input| !valid.contains(input)) {
            let rejection = parser.rejection(&input).unwrap().unwrap();
            let prefix = &input[..rejection.offset];
            assert_eq!(rejection.could_end, valid.contains(prefix), "seed {seed}");
            let expects = |byte| {
                let mut expected = rejection.expected.iter();
                expected.any(|one| grammar[one.lexeme].dfa.step(one.state, byte) != 0)
            };
            assert!(input.get(rejection.offset).is_none_or(|&byte| !expects(byte)));
            for longer in valid.iter().filter_map(|text| text.strip_prefix(prefix)?.first()) {
                assert!(expects(*longer), "seed {seed}");
            }
        }
    }
}

#[test]
fn rejections_count_lines_and_characters() {
    let grammar = grammar(
        r"s -> /[é\n]*/ t
                            t -> true | /[0-9]/ | ×",
    );
    let rejection = parser(&grammar).rejection("é\néé÷".as_bytes()).unwrap().unwrap();
    assert_eq!((rejection.offset, rejection.line, rejection.column), (7, 2, 3));
    let rejection = parser(&grammar).rejection(b"trap").unwrap().unwrap();
    assert_eq!(rejection.describe(&grammar), ["`ue`"]);
}

#[test]
fn tokens_are_cut_by_the_lexer() {
    let grammar = with_spaces("s -> e if name e s e | e\n name -> /[a-z]+/\n e ->");
    let parser = parser(&grammar);
    for input in ["", " ", "if x", "  if iff if  y "] {
        assert_derives(
            &grammar,
            &parser.tree(input.as_bytes()).unwrap().unwrap(),
            input.as_bytes(),
        );
    }
    assert!(!parser.accepts(b"ifx").unwrap());
    let rejection = parser.rejection(b"if x  y").unwrap().unwrap();
    assert_eq!(rejection.offset, 6);
    assert_eq!(rejection.describe(&grammar), ["`if`", "the end of the input"]);
}

#[test]
fn lists_and_nests_take_linear_work_and_no_stack() {
    let n = 100_000;
    let mut limits = Limits::default();
    limits.set(PARSE_STEPS, 40 * n as u64);
    let cases = [
        ("s -> s a | a", "a".repeat(n)),
        ("s -> a s | a", "a".repeat(n)),
        // The lookahead cannot tell where these lists end, so only Leo's chains keep them linear.
        ("s -> l a b\n l -> a l |", "a".repeat(n) + "b"),
        ("s -> l a b\n l -> a o e\n o -> l |\n e ->", "a".repeat(n) + "b"),
        ("s -> ( s ) |", "(".repeat(n) + &")".repeat(n)),
    ];
    for (text, input) in cases {
        let grammar = grammar(text);
        let tree = Parser::new(&grammar, &limits).tree(input.as_bytes()).unwrap().unwrap();
        assert_derives(&grammar, &tree, input.as_bytes());
    }
}

#[test]
fn cubic_work_is_refused() {
    let mut limits = Limits::default();
    limits.set(PARSE_STEPS, 100_000);
    let refusal = Parser::new(&grammar("s -> s s | a"), &limits).accepts(&[b'a'; 1000]);
    assert!(matches!(refusal, Err(Error::TooLarge { limit: PARSE_STEPS, .. })));
}
