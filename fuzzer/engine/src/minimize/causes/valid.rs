//! Finds out by experiment what a parser has against a shrunk valid text.

use anyhow::Result;
use vennfuzz_language::cover::Departure;
use vennfuzz_language::grammar::{Node, Symbol, Tree};
use vennfuzz_language::judge::Judge;

use super::experiment::{Experiment, Seen};
use super::likeness::{Likeness, outline};

/// A text that cannot be shrunk below this much nesting, or a token this long, is about its size.
const DEEP: usize = 5;
const LONG: usize = 48;
/// The most tokens that are varied, and places that are tried with other bytes.
const MOST_TOKENS: usize = 16;
const MOST_LOWERED: usize = 96;
const LONGEST_CUT: usize = 3;

/// It may also rewrite the text, into a plainer one.
pub fn likeness(
    judge: &Judge,
    text: &mut Vec<u8>,
    experiment: &mut dyn Experiment,
) -> Result<Likeness> {
    let Ok(Some(tree)) = judge.parser().tree(text) else {
        return Ok(Likeness::Outline(outline(text)));
    };
    let tokens = tree.nodes.iter().filter(|node| node.symbol.rule().is_none());
    if let Some(gap) = blamed_layout(judge, text, experiment)? {
        return Ok(Likeness::Layout(if gap.trim_ascii().is_empty() { gap } else { outline(&gap) }));
    } else if nesting(&tree) >= DEEP {
        return Ok(Likeness::Deep);
    } else if let Some(long) = tokens.clone().find(|token| token.span().len() >= LONG) {
        return Ok(Likeness::Long(long.symbol));
    } else if repeats_a_name(judge, text, tokens, experiment)? {
        return Ok(Likeness::Repeated);
    }
    trim(judge, text, experiment)?;
    lower(judge, text, experiment)?;
    Ok(Likeness::Outline(outline(text)))
}

/// If the same tokens with plain gaps are accepted: the first comment, or else the first blank.
/// It is empty where a gap is wanted and there is none.
pub fn blamed_layout(
    judge: &Judge,
    text: &[u8],
    experiment: &mut dyn Experiment,
) -> Result<Option<Vec<u8>>> {
    let Ok(Some(Departure { plain, gaps })) = Departure::of(judge, text) else { return Ok(None) };
    let comment = gaps.iter().map(|gap| gap.trim_ascii()).find(|gap| !gap.is_empty());
    let gap = comment.or(gaps.first().map(Vec::as_slice)).unwrap_or_default().to_vec();
    Ok((experiment.see(&plain)? == Seen::Accepted).then_some(gap))
}

/// The most nodes of one rule that lie inside one another with text on both sides.
fn nesting(tree: &Tree) -> usize {
    let (mut open, mut most) = (Vec::<(usize, &Node, usize)>::new(), 0);
    for (at, node) in tree.nodes.iter().enumerate() {
        while open.pop_if(|(end, ..)| *end <= at).is_some() {}
        let outer = open.iter().rev().find(|(_, outer, _)| outer.symbol == node.symbol);
        let depth = outer.map_or(1, |(_, outer, depth)| {
            depth + usize::from(outer.start < node.start && node.end < outer.end)
        });
        most = most.max(depth);
        open.push((tree.subtree(at).end, node, depth));
    }
    most
}

/// Whether several tokens each end the rejection when changed alone, and keep it when changed alike.
fn repeats_a_name<'t>(
    judge: &Judge,
    text: &[u8],
    tokens: impl Iterator<Item = &'t Node>,
    experiment: &mut dyn Experiment,
) -> Result<bool> {
    let varied = tokens.filter_map(|token| Some((token.span(), varied(judge, token, text)?)));
    let varied: Vec<_> = varied.take(MOST_TOKENS).collect();
    let (mut all, mut needed) = (text.to_vec(), 0);
    for (span, new) in varied.iter().rev().filter(|_| varied.len() > 1) {
        let seen = experiment.see(&[&text[..span.start], new, &text[span.end..]].concat())?;
        if seen != Seen::Shows {
            all.splice(span.clone(), new.iter().copied());
            needed += usize::from(seen == Seen::Accepted);
        }
    }
    Ok(needed > 1 && experiment.shows(&all)?)
}

/// Another text for a token. Equal names get equal ones, whether quoted or not.
fn varied(judge: &Judge, token: &Node, text: &[u8]) -> Option<Vec<u8>> {
    let Symbol::Lexeme(lexeme) = token.symbol else { return None };
    let (dfa, own) = (judge.product().source[lexeme].parsed(), &text[token.span()]);
    let longer =
        |byte| (0..=own.len().min(3)).map(move |at| [&own[..at], &[byte], &own[at..]].concat());
    let others = longer(b'b').chain([b"b".to_vec(), b"c".to_vec()]).chain(longer(b'1'));
    others.filter(|_| !own.is_empty()).find(|new| new != own && dfa.accepts(new))
}

/// Cuts a few bytes at a time, as the fraction out of `0.0e999`.
fn trim(judge: &Judge, text: &mut Vec<u8>, experiment: &mut dyn Experiment) -> Result<()> {
    for at in (0..text.len().min(MOST_LOWERED)).rev() {
        for end in (at + 1..=text.len().min(at + LONGEST_CUT)).rev() {
            let cut = [&text[..at], &text[end..]].concat();
            if !cut.trim_ascii().is_empty() && holds(judge, &cut, experiment)? {
                *text = cut;
                break;
            }
        }
    }
    Ok(())
}

fn holds(judge: &Judge, text: &[u8], experiment: &mut dyn Experiment) -> Result<bool> {
    let is_wanted = !experiment.is_over() && judge.parser().accepts(text).unwrap_or(false);
    Ok(is_wanted && experiment.shows(text)?)
}

/// Puts the plainest byte that will do in each place, so that `\uDBFF` and `\udc00` both become
/// `\ud800`.
fn lower(judge: &Judge, text: &mut [u8], experiment: &mut dyn Experiment) -> Result<()> {
    for at in 0..text.len().min(MOST_LOWERED) {
        let own = text[at];
        let plainer: &[u8] = match own {
            b'0'..=b'9' => b"0",
            b'a'..=b'f' | b'A'..=b'F' => b"08abcdef",
            _ => &[b'0', b'8', b'a', own.to_ascii_lowercase()],
        };
        for &byte in plainer.iter().take_while(|&&byte| byte != own) {
            text[at] = byte;
            if holds(judge, text, experiment)? {
                break;
            }
            text[at] = own;
        }
    }
    Ok(())
}
