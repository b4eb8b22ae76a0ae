//! Passes over the tokens of a valid input, and the skipped text between them.

use std::ops::Range;

use super::cuts::token_body;
use super::phrases::Phrase;
use super::search::{Change, Search, Splice, Step};
use super::text::{characters, deletions, thin_out};
use crate::grammar::Symbol;

/// Up to this many tokens, every range of them is tried; beyond it, only ranges up to `WINDOW`.
const FEW: usize = 32;
const WINDOW: usize = 3;
/// Up to this many gaps, the parser is asked about each.
const FEW_GAPS: usize = 200;

fn gaps(search: &Search) -> Vec<Range<usize>> {
    let gaps = (0..=search.now.leaves.len()).map(|leaf| search.now.gap(leaf));
    gaps.filter(|gap| !gap.is_empty()).collect()
}

fn squeezes(gaps: &[Range<usize>]) -> Vec<Change> {
    gaps.iter().map(|gap| vec![Splice::tokens(gap.clone(), Phrase::new())]).collect()
}

/// Tries to do without all comments and spare spaces at once.
pub fn squeeze_gaps(search: &mut Search) -> Step {
    let (now, all) = (search.now.clone(), squeezes(&gaps(search)).concat());
    if !search.tight && search.first_of(&now, [all])?.is_some() {
        search.tight = true;
    }
    Ok(())
}

/// Drops the skipped text that can go, and shortens the rest.
pub fn drop_gaps(search: &mut Search) -> Step {
    let (now, mut spare) = (search.now.clone(), deletions(gaps(search)));
    if spare.len() <= FEW_GAPS {
        spare.retain(|change| {
            let next = search.screen(&now, change.clone());
            next.is_some_and(|next| next.leaves.len() == now.leaves.len())
        });
        search.most_of(&spare)?;
    }
    search.most_of(&squeezes(&gaps(search)))?;
    for leaf in (0..=search.now.leaves.len()).rev() {
        let gap = search.now.gap(leaf.min(search.now.leaves.len()));
        if gap.len() > 1 && search.first_visit("gap", gap.clone()) {
            search.most_of(&deletions(characters(&search.now.text, gap)))?;
        }
    }
    Ok(())
}

/// Drops characters from each token that is not a literal.
pub fn shorten_lexemes(search: &mut Search) -> Step {
    let mut at = 0;
    while let Some(leaf) = search.now.leaves.get(at).copied() {
        let now = search.now.clone();
        if !search.is_literal(&leaf)
            && leaf.span().len() > 1
            && search.first_visit("lexeme", leaf.span())
        {
            let source = &search.grammar().0.product().source;
            let Symbol::Lexeme(id) = leaf.symbol else { break };
            let (body, start) =
                (token_body(&source[id].dfa, &now.text[leaf.span()]), leaf.start as usize);
            thin_out(search, start + body.start..start + body.end, characters)?;
            if search.now.text.len() < now.text.len() {
                continue;
            }
        }
        at += 1;
    }
    Ok(())
}

/// Drops any run of tokens that leaves the input valid, whatever the derivation says of it.
pub fn drop_ranges(search: &mut Search) -> Step {
    let mut first = 0;
    while first < search.now.leaves.len() {
        let now = search.now.clone();
        let longest = if now.leaves.len() <= FEW { FEW } else { WINDOW };
        let start = now.leaves[first].start as usize;
        let lasts = now.leaves[first..].iter().take(longest).rev();
        let end = lasts.clone().next().map_or(start, |last| last.end as usize);
        let changes =
            lasts.map(|last| vec![Splice::tokens(start..last.end as usize, Phrase::new())]);
        if !search.first_nearby(&now, start..end, changes)? {
            first += 1;
        }
    }
    Ok(())
}
