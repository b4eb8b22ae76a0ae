//! Finds the rules in which pest's way of choosing can matter.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::{DEAD, Dfa};
use vennfuzz_language::grammar::{LexemeId, RuleId, Symbol};

use crate::neighbours::{Neighbours, Tokens};

/// Pairs of tokens that are compared, after which all are taken to overlap.
const MOST_PAIRS: usize = 500_000;

/// The rules with two alternatives that the next token does not tell apart where they part. In all
/// others a PEG takes the one alternative that can succeed, as a context-free grammar would.
pub(super) fn find(grammar: &Grammar) -> Vec<RuleId> {
    let (neighbours, reached) = (Neighbours::new(grammar), grammar.reachable());
    let (mut known, mut pairs) = (FxHashMap::default(), 0);
    let mut clash = |a: LexemeId, b: LexemeId| {
        pairs += 1;
        let compare = || overlap(&grammar[a].dfa, &grammar[b].dfa);
        a == b || pairs > MOST_PAIRS || *known.entry((a.min(b), a.max(b))).or_insert_with(compare)
    };
    let has_conflict = |&rule: &RuleId| {
        let all: Vec<&[Symbol]> =
            grammar[rule].alternatives.iter().map(|one| &*one.symbols).collect();
        let mut pending = vec![all];
        while let Some(alike) = pending.pop() {
            let mut by_head = BTreeMap::<_, Vec<_>>::new();
            alike
                .iter()
                .for_each(|&symbols| by_head.entry(symbols.first()).or_default().push(symbols));
            let mut earlier = Tokens::new();
            for (head, group) in by_head {
                let next: Tokens =
                    group.iter().flat_map(|one| neighbours.next(one, rule)).collect();
                if next.iter().any(|&a| earlier.iter().any(|&b| clash(a, b))) {
                    return true;
                }
                earlier.extend(next);
                if head.is_some() && group.len() > 1 {
                    pending.push(group.iter().map(|symbols| &symbols[1..]).collect());
                }
            }
        }
        // An alternative that is the start of a later one keeps that from being tried.
        let all = &grammar[rule].alternatives;
        let mut seen = FxHashSet::default();
        all.iter().any(|one| {
            let hidden = (1..one.symbols.len()).any(|end| seen.contains(&one.symbols[..end]));
            seen.insert(&one.symbols[..]);
            hidden && one.symbols.last() != Some(&Symbol::Rule(rule))
        })
    };
    grammar.rule_ids().filter(|rule| reached[rule.index()]).filter(has_conflict).collect()
}

/// Whether a text of one is the start of a text of the other.
fn overlap(a: &Dfa, b: &Dfa) -> bool {
    let (mut pending, mut seen) = (vec![(a.start(), b.start())], FxHashSet::default());
    while let Some((x, y)) = pending.pop() {
        if x != DEAD && y != DEAD && (a.is_accepting(x) || b.is_accepting(y)) {
            return true;
        }
        let next = (0..=255).map(|byte| (a.step(x, byte), b.step(y, byte)));
        pending.extend(next.filter(|&(x, y)| x != DEAD && y != DEAD && seen.insert((x, y))));
    }
    false
}
