//! Trees for the parts of an invalid input that do parse.
//!
//! The input is read as far as it can begin a valid one. From there on it is read as the middle of
//! one, as far as that goes, and so on. Each run gives the subtrees that it finished.

use super::earley::{Course, Earley};
use super::suffixes::Suffixes;
use super::{derivation, unfinished};
use crate::error::Result;
use crate::grammar::{Grammar, Symbol, Tree};
use crate::lexer::{Cursor, Scanner};

/// How many times the input may be read in all before no part of it is read again.
const READINGS: usize = 16;
/// A run of fewer tokens may have taken a closing quote for an opening one.
const SHORT: usize = 8;

/// Between two errors, fewer tokens or bytes than this parse by chance.
const NOISE: usize = 4;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Partial {
    /// Disjoint, in the input's order, each with a rule at its root. Their spans are offsets into
    /// the whole input. A valid input has one, unless it is too ambiguous to read in linear time.
    pub trees: Vec<Tree>,
    /// Where each run stopped, in order.
    pub(crate) errors: Vec<usize>,
    parsed: usize,
}

impl Partial {
    pub(super) fn whole(tree: Tree, input: &[u8]) -> Partial {
        Partial { trees: vec![tree], errors: Vec::new(), parsed: input.len() }
    }

    /// The bytes in the trees, and those of the skipped text just before a tree or at the end.
    pub fn parsed_bytes(&self) -> usize {
        self.parsed
    }
}

struct Reader<'a> {
    input: &'a [u8],
    scanner: Option<Scanner<'a>>,
    /// The number of the grammar's own rules.
    real: u32,
    /// The bytes that may still be read a second time.
    spare: usize,
}

/// How far a run got, and how many tokens that took.
#[derive(Clone, Copy)]
struct Reach {
    from: Cursor,
    to: usize,
    tokens: usize,
    accepted: bool,
}

pub(super) fn parse<'a>(
    grammar: &Grammar,
    whole: &Earley,
    suffixes: &dyn Fn() -> &'a Suffixes,
    input: &[u8],
) -> Result<Partial> {
    let (scanner, real) = (Scanner::new(grammar, input), grammar.rules.len() as u32);
    let mut reader = Reader { input, scanner, real, spare: READINGS * input.len() };
    let mut reach = reader.reach(whole, Cursor::default())?;
    if reach.accepted {
        return whole.with_chart(true, |chart| {
            let text = (input, reader.scanner.as_mut());
            let goal = whole.run(chart, text, Course::default(), |_, _| {})?.accepted;
            let goal = goal.expect("it was accepted before").link;
            Ok(Partial::whole(
                derivation::of_goal(chart, &whole.table, goal, &whole.limits)?,
                input,
            ))
        });
    }
    let (Suffixes { earley: rest, free }, mut earley) = (suffixes(), whole);
    let (mut trees, mut errors) = (Vec::<Tree>::new(), Vec::new());
    loop {
        let mut found = reader.trees(earley, reach)?;
        let mut next = found.last().map(|tree| tree.nodes[0].end as usize);
        // A comment that is never closed takes in everything after it, so that is read again.
        let is_free = |tree: &mut Tree| {
            let inner = tree.nodes[0].symbol.rule().is_some_and(|rule| free[rule.index()]);
            inner && !has_structure(tree, free)
        };
        if !reach.accepted && reader.spare > 0 && found.pop_if(is_free).is_some() {
            while found.pop_if(is_free).is_some() {}
            next = found.last().map(|tree| tree.nodes[0].end as usize);
        }
        errors.extend((!reach.accepted).then_some(reach.to));
        let read = if reader.scanner.is_some() { reach.tokens } else { reach.to - reach.from.at };
        if reach.accepted || read >= NOISE || std::ptr::eq(earley, whole) {
            trees.extend(found);
        }
        let next = match next {
            _ if reach.accepted => break,
            None if std::ptr::eq(earley, whole) && reader.spare > 0 => 0,
            _ if reader.spare == 0 && reach.to > reach.from.at => reach.to,
            Some(next) => next,
            None => reader.step_over(reach.from),
        };
        if next >= input.len() {
            break;
        }
        earley = rest;
        reach = reader.best_start(earley, next)?;
    }
    errors.sort_unstable();
    Ok(Partial { parsed: reader.parsed(&trees), trees, errors })
}

/// Whether a tree holds a rule that is not free text.
fn has_structure(tree: &Tree, free: &[bool]) -> bool {
    let mut written = tree.nodes.iter().filter(|node| node.start < node.end);
    written.any(|node| node.symbol.rule().is_some_and(|rule| !free[rule.index()]))
}

impl Reader<'_> {
    fn resume(&mut self, at: usize) -> Cursor {
        self.scanner.as_mut().map_or(Cursor { at, state: 0 }, |scanner| scanner.resume(at))
    }

    fn skip(&mut self, at: usize) -> usize {
        self.scanner.as_mut().map_or(at, |scanner| scanner.skip(Cursor { at, state: 0 }))
    }

    /// The end of the token after `from`, or else of one byte.
    fn step_over(&mut self, from: Cursor) -> usize {
        let mut tokens = Vec::new();
        let Some(scanner) = &mut self.scanner else { return from.at + 1 };
        let end = scanner.tokens(from, &|_| true, &mut tokens);
        let ends = tokens.iter().map(|token| token.next.at).filter(|&at| at > end);
        ends.min().unwrap_or(end + 1)
    }

    fn reach(&mut self, earley: &Earley, from: Cursor) -> Result<Reach> {
        let (mut tokens, mut last) = (0, from.at);
        let count = |_, token: crate::lexer::Token| {
            tokens += usize::from(token.next.at > last);
            last = last.max(token.next.at);
        };
        let (text, course) =
            ((self.input, self.scanner.as_mut()), Course { from, stop: None, paced: true });
        let outcome = earley.with_chart(false, |chart| earley.run(chart, text, course, count))?;
        self.spare = self.spare.saturating_sub(outcome.reached - from.at);
        Ok(Reach { from, to: outcome.reached, tokens, accepted: outcome.accepted.is_some() })
    }

    /// The run from `at`, or from just after a quote in it if that reads much more.
    fn best_start(&mut self, earley: &Earley, at: usize) -> Result<Reach> {
        let from = self.resume(at);
        let first = self.reach(earley, from)?;
        let is_quote = |&at: &usize| b"\"'`".contains(&self.input[at]);
        // Without a lexer there are no tokens to count, so every opening quote is doubted.
        let plain = self.scanner.is_none();
        let short = if plain { is_quote(&at) } else { (1..SHORT).contains(&first.tokens) };
        let doubted = short && !first.accepted && self.spare > 0;
        let Some(quote) = (at..first.to).find(is_quote).filter(|_| doubted) else {
            return Ok(first);
        };
        let from = self.resume(quote + 1);
        let other = self.reach(earley, from)?;
        let more =
            if plain { other.to - at > 2 * (first.to - at) } else { other.tokens >= 2 * SHORT };
        Ok(if more && other.to > first.to { other } else { first })
    }

    /// The subtrees that a run finished.
    fn trees(&mut self, earley: &Earley, reach: Reach) -> Result<Vec<Tree>> {
        let mut trees = Vec::new();
        if reach.to == reach.from.at {
            return Ok(trees);
        }
        let (text, real) = ((self.input, self.scanner.as_mut()), self.real);
        let stop = (!reach.accepted).then_some(reach.to);
        earley.with_chart(true, |chart| {
            let course = Course { from: reach.from, stop, paced: false };
            let Some(last) = earley.run(chart, text, course, |_, _| {})?.last else {
                return Ok(());
            };
            for link in unfinished::subtrees(chart, &earley.table, last, real) {
                let tree = derivation::of_rule(chart, &earley.table, link, &earley.limits)?;
                split(&tree, real, &mut trees);
            }
            Ok(())
        })?;
        Ok(trees)
    }

    fn parsed(&mut self, trees: &[Tree]) -> usize {
        let (mut parsed, mut at) = (0, 0);
        let end = self.input.len()..self.input.len();
        for span in
            trees.iter().map(|tree| tree.nodes[0].span()).chain((!trees.is_empty()).then_some(end))
        {
            let joined = at < span.start && self.skip(at) >= span.start;
            parsed += span.end - if joined { at } else { span.start };
            at = span.end;
        }
        parsed
    }
}

/// Appends the largest subtrees that have text, and a rule below `real` at their root.
fn split(tree: &Tree, real: u32, trees: &mut Vec<Tree>) {
    let mut at = 0;
    while let Some(node) = tree.nodes.get(at) {
        if !matches!(node.symbol, Symbol::Rule(rule) if rule.0 < real) {
            at += 1;
            continue;
        }
        let mut nodes = tree.nodes[tree.subtree(at)].to_vec();
        at += nodes.len();
        // Empty nodes in front were placed where the text before them ended.
        let first = nodes.iter().position(|node| node.size == 1 && node.start < node.end);
        let Some(first) = first else { continue };
        let start = nodes[first].start;
        for node in &mut nodes[..first] {
            (node.start, node.end) = (start, node.end.max(start));
        }
        trees.push(Tree { nodes });
    }
}
