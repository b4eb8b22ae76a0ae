//! The order of the passes that make a pattern.

use std::ops::Range;

use super::class::Class;
use super::language::Language;
use super::oracle::{Effort, Lab, Oracle, Stage, Step};
use super::pattern::Pattern;
use super::reading::Reading;
use super::search::{Search, StandIns};
use super::{check, contexts, free, narrow};
use crate::random::Rng;

/// This part of the runs is kept for the check, without which a pattern cannot be trusted.
const KEPT_FOR_CHECK: u64 = 4;
/// Shrinking puts in the shortest texts of a rule, which are seldom longer than this.
const LONGEST_STOCK: usize = 12;

pub(super) fn pattern(
    language: &Language,
    text: &[u8],
    label: u64,
    effort: &Effort,
    oracle: &mut dyn Oracle,
    rng: &mut Rng,
) -> Pattern {
    oracle.begin(Stage::Generalising);
    let (mut lab, example) = (Lab::new(oracle, &[label], effort.runs), language.read(text, true));
    let example = respelled(language, &example, &mut lab).unwrap_or(example);
    let search = Search::new(language, lab, Pattern::of(example, language.has_lexer()), rng);
    checked(search, |search| {
        // The oracle may be at its end already, and then no pass need begin.
        let text = search.example().text.clone();
        search.lab.holds(&text)?;
        free::subtrees(search, &[0], true)?;
        narrow::tokens(search)?;
        free::equalities(search)?;
        contexts::find(search)?;
        narrow::words(search, &effort.words)
    })
}

pub(super) fn free_parts(
    language: &Language,
    text: &[u8],
    stand_ins: StandIns,
    lab: Lab,
    rng: &mut Rng,
) -> Vec<Range<usize>> {
    let pattern = Pattern::of(language.read(text, false), language.has_lexer());
    let mut search = Search::new(language, lab, pattern, rng);
    search.stand_ins = Some(stand_ins);
    let finished = free::subtrees(&mut search, &[0], false).is_ok();
    let Pattern { example, holes, .. } = search.finish(finished);
    let free = holes.iter().filter(|hole| hole.class == Class::Any);
    free.map(|hole| example.parts[hole.parts[0]].span.clone()).collect()
}

/// The pattern with the further subtrees that are free if any of `labels` will do.
pub(super) fn widened(
    language: &Language,
    pattern: &Pattern,
    labels: &[u64],
    effort: &Effort,
    oracle: &mut dyn Oracle,
    rng: &mut Rng,
) -> Pattern {
    oracle.begin(Stage::Generalising);
    let search = Search::new(language, Lab::new(oracle, labels, effort.runs), pattern.clone(), rng);
    // Not lists of words: two words that crash in two places are as likely two faults.
    checked(search, |search| free::subtrees(search, &[0], false))
}

/// Whether `after` came under `pattern` by chance: it differs from `before` only within a subtree that
/// can be anything, or the whole of the pattern's kernel is a stock phrase that was put in.
pub(super) fn is_slip(
    language: &Language,
    pattern: &Pattern,
    before: Reading,
    after: &[u8],
    lab: Lab,
    rng: &mut Rng,
) -> bool {
    let head = before.text.iter().zip(after).take_while(|(a, b)| a == b).count();
    let tails = before.text[head..].iter().rev().zip(after[head..].iter().rev());
    let end = before.text.len() - tails.take_while(|(a, b)| a == b).count();
    let (put, mut rest) =
        (&after[head..after.len() - (before.text.len() - end)], before.text[head..end].iter());
    let is_stock =
        put.len() <= LONGEST_STOCK && !put.iter().all(|byte| rest.any(|own| own == byte));
    let mut search = Search::new(language, lab, Pattern::of(before, language.has_lexer()), rng);
    let example = search.example();
    // Shrinking may have taken the gaps around the subtree with it.
    let changed = &example.text[head..end];
    let (head, end) =
        (end - changed.trim_ascii_start().len(), head + changed.trim_ascii_end().len());
    let holds = |&part: &usize| {
        let span = &example.parts[part].span;
        head < end && span.start <= head && end <= span.end && search.open_symbol(part).is_some()
    };
    let Some(part) = example.within(0).filter(holds).last() else { return false };
    let is_kernel = example.parts[part].symbol == pattern.example.parts[pattern.kernel].symbol;
    (is_stock && is_kernel) || search.passes(&[part], &Class::Any).unwrap_or(false)
}

fn checked(mut search: Search, passes: impl FnOnce(&mut Search) -> Step) -> Pattern {
    let kept = search.lab.left / KEPT_FOR_CHECK;
    search.lab.left -= kept;
    let found = passes(&mut search);
    search.lab.left += kept;
    search.lab.oracle.begin(Stage::Checking);
    let finished = check::tighten(&mut search).and(found).is_ok();
    search.finish(finished)
}

/// The example in the usual spelling, or as near to that as still holds. Shrinking squeezes out gaps.
fn respelled(language: &Language, example: &Reading, lab: &mut Lab) -> Option<Reading> {
    if example.usual || !language.has_lexer() {
        return None;
    }
    let (mut spaced, mut last) = (Vec::new(), None::<usize>);
    for token in example.tokens() {
        if let Some(last) = last {
            let [a, b] = [last, token].map(|part| &example.parts[part]);
            let own = &example.text[a.span.end..b.span.start];
            spaced.extend(if a.intact && b.intact { language.judge.separator() } else { own });
        }
        spaced.extend(example.text_of(token));
        last = Some(token);
    }
    let texts = language.respelled(&example.text).into_iter().chain([spaced]);
    let mut readings =
        texts.filter(|text| language.admits(text)).map(|text| language.read(&text, true));
    readings
        .find(|own| own.is_valid() >= example.is_valid() && lab.holds(&own.text).unwrap_or(false))
}
