use rand::RngExt;

use crate::edit::Repairer;
use crate::grammar::{Grammar, Symbol, Tree};
use crate::limits::Limits;
use crate::parse::Parser;
use crate::testing::{all_strings, grammar, random_grammar, seeded, with_spaces};

const LISTS: [&str; 3] = [
    "v -> [ l ] | /[0-9]+/ \n l -> v , l | v",
    "v -> [ l ] | /[0-9]+/ \n l -> l , v | v",
    "v -> [ v m ] | /[0-9]+/ \n m -> , v m |",
];

/// Checks each node against the grammar, and that the leaves of a plain grammar leave no hole.
fn assert_derives(grammar: &Grammar, input: &[u8], tree: &Tree) {
    let mut at = tree.nodes[0].start;
    for (index, node) in tree.nodes.iter().enumerate() {
        assert_eq!(node.start, at, "{input:?}");
        match node.symbol {
            Symbol::Lexeme(id) => {
                assert!(grammar[id].dfa.accepts(&input[node.span()]), "{input:?}");
                at = node.end;
            }
            Symbol::Rule(rule) => {
                let children = tree.children(index).map(|child| tree.nodes[child].symbol);
                let written = &grammar[rule].alternatives[node.alternative as usize].symbols;
                assert!(children.eq(written.iter().copied()), "{input:?}");
            }
        }
    }
    assert_eq!(tree.nodes[0].end, at);
}

#[test]
fn the_parts_of_any_input_are_true_derivations_in_order() {
    let (inputs, mut parts) = (all_strings(5).collect::<Vec<_>>(), 0);
    for seed in 0..40 {
        let rng = &mut seeded(seed);
        let grammar = random_grammar(rng);
        let parser = Parser::new(&grammar, &Limits::default());
        for _ in 0..30 {
            let input = &inputs[rng.random_range(0..inputs.len())];
            let partial = parser.partial(input).unwrap();
            partial.trees.iter().for_each(|tree| assert_derives(&grammar, input, tree));
            let spans: Vec<_> = partial.trees.iter().map(|tree| tree.nodes[0].span()).collect();
            assert!(spans.windows(2).all(|pair| pair[0].end <= pair[1].start), "seed {seed}");
            assert_eq!(partial.parsed_bytes(), spans.iter().map(|span| span.len()).sum::<usize>());
            match parser.tree(input).unwrap() {
                Some(tree) => assert_eq!(partial.trees, [tree]),
                None => parts += spans.len(),
            }
        }
    }
    assert!(parts > 100, "{parts}");
}

fn long_list(middle: &str) -> Vec<u8> {
    let items = "[100,[20000,3000]],".repeat(300);
    format!("[[{items}{middle}{items}7]]").into_bytes()
}

#[test]
fn one_error_costs_little_of_a_long_input() {
    for rules in LISTS {
        for grammar in [grammar(rules), with_spaces(rules)] {
            let parser = Parser::new(&grammar, &Limits::default());
            for error in ["@@", "]]]]", "[[[", ",,"] {
                let input = long_list(error);
                let parsed = parser.partial(&input).unwrap().parsed_bytes();
                assert!(parsed * 100 > input.len() * 94 && parsed < input.len(), "{rules} {error}");
            }
            assert_eq!(parser.partial(b"no digits here").unwrap().parsed_bytes(), 0);
        }
    }
}

#[test]
fn a_long_input_is_repaired_on_a_budget_that_is_too_small_to_search_it() {
    let mut limits = Limits::default();
    limits.set(crate::parse::PARSE_ITEMS, 200_000);
    for rules in LISTS {
        let (grammar, input) = (grammar(rules), long_list("[1][2],"));
        let mended = Repairer::new(&grammar, &limits).unwrap().nearest(&input);
        assert_eq!(mended, Some(long_list("[1],[2],")), "{rules}");
    }
}
