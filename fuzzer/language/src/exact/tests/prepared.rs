use rand::RngExt;

use crate::automata::regex::matching;
use crate::exact::Prepared;
use crate::grammar::{Grammar, LexemeId, RuleId, Symbol, Tree};
use crate::limits::{Limits, PRODUCT_SIZE};
use crate::product::{Constraints, Lengths, Product};
use crate::testing::*;

fn assert_derives(grammar: &Grammar, symbol: Symbol, text: &[u8], tree: &Tree) {
    assert_eq!((tree.nodes[0].symbol, tree.nodes[0].span()), (symbol, 0..text.len()));
    assert_eq!(tree.nodes[0].size as usize, tree.nodes.len());
    for (at, node) in tree.nodes.iter().enumerate() {
        let children: Vec<_> = tree.children(at).map(|child| tree.nodes[child]).collect();
        match node.symbol {
            Symbol::Lexeme(id) => assert!(grammar[id].dfa.accepts(&text[node.span()])),
            Symbol::Rule(id) => {
                let symbols: Vec<_> = children.iter().map(|child| child.symbol).collect();
                assert_eq!(symbols, grammar[id].alternatives[node.alternative as usize].symbols);
                let joined: Vec<u8> =
                    children.iter().flat_map(|c| &text[c.span()]).copied().collect();
                assert_eq!(joined, text[node.span()]);
            }
        }
    }
}

#[test]
fn any_symbol_is_restricted_exactly_and_its_strings_have_trees() {
    let (lengths, mut telling) = (Lengths { min: 0, max: Some(5) }, 0);
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let (grammar, regex) = (random_grammar(rng), random_regex(rng));
        let (symbol, mut expected) = if rng.random_bool(0.2) && !grammar.lexemes.is_empty() {
            let id = LexemeId(rng.random_range(0..grammar.lexemes.len() as u32));
            (Symbol::Lexeme(id), dfa_strings(&grammar[id].dfa, 5))
        } else {
            let start = RuleId(rng.random_range(0..grammar.rules.len() as u32));
            (Symbol::Rule(start), brute_force(&Grammar { start, ..grammar.clone() }, 5))
        };
        let reference = reference_regex(&regex);
        expected.retain(|text| reference.is_match(text));
        let dfa = matching(&regex, &Limits::default()).unwrap();
        let set = Prepared::new(&grammar).restrict(symbol, &dfa, lengths, 1_000_000).unwrap();
        assert!(set.is_exact() && *set.count() == expected.len().into(), "seed {seed}");
        let all = (0u32..).map_while(|rank| set.nth(&rank.into()).unwrap());
        let all = all.inspect(|(text, tree)| assert_derives(&grammar, symbol, text, tree));
        assert_eq!(all.map(|(text, _)| text).collect::<Strings>(), expected, "seed {seed}");
        telling += usize::from(expected.len() > 1);
    }
    assert!(telling > 40, "{telling}");
}

#[test]
fn a_whole_product_is_bounded_and_a_wide_restriction_is_refused() {
    let (limits, source) = (Limits::default(), grammar("s -> s s | a | b"));
    let product = Product::new(source, &Constraints::default(), &limits).unwrap();
    let (prepared, start) = (Prepared::new(&product.grammar), Symbol::Rule(product.grammar.start));
    let whole = prepared.whole(&product, &limits).unwrap();
    assert_eq!(*whole.count(), ((2u64 << whole.max_len().unwrap()) - 2).into());
    let (text, tree) = whole.draw(&mut seeded(1)).unwrap();
    assert_derives(&product.grammar, start, &text, &tree);

    let wide = matching("[ab]*a[ab]{8}", &limits).unwrap();
    let refusal = prepared.restrict(start, &wide, Lengths::default(), 1000).unwrap_err();
    assert_eq!(refusal, crate::Error::TooLarge { limit: PRODUCT_SIZE, allowed: 1000 });
}
