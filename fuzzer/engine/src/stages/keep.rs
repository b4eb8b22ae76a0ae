//! What becomes of a candidate that paid: it is trimmed, recorded and submitted.
//!
//! Trimming is no stage of its own. Until a find is kept its coverage stays new, and that is what
//! lets the worker run a batch of cuts and stop at the first that holds.

use std::sync::Arc;

use anyhow::Result;
use libafl::corpus::Corpus;
use libafl::state::{HasCorpus, HasRand};
use vennfuzz_mutate::tuning::trim;
use vennfuzz_mutate::{Candidates, Find, NEAR_MISS, Needs, Op, Template, Trim, edits};

use super::context::{Context, Submission, Verdict};
use super::fuzzer::Fuzzer;
use super::probe::run_alone;
use super::runner::{Origin, Record, Runner};
use super::tuning::find::*;
use crate::executor::Outcome;
use crate::maps::unseen;

pub struct Kept {
    pub verdict: Verdict,
    pub regex: Option<String>,
}

/// For the candidate that has just run. With no outcome it is kept whatever its coverage.
pub fn keep<R: Runner>(
    cx: &mut Context<R>,
    candidates: &mut Candidates,
    number: usize,
    outcome: Option<&Outcome>,
) -> Result<Kept> {
    let (op, is_edit) = (candidates.list[number].op, candidates.list[number].is_edit());
    let mut find = candidates.unpack(number, &cx.fuzzer.step.parent.input);
    let drawn_under = candidates.list[number].regex();
    let finished = matches!(outcome, Some(Outcome::Exited(_))) && drawn_under.is_none();
    if drawn_under.is_some() && matches!(outcome, Some(Outcome::Exited(_))) {
        find.input.text = trimmed_within_its_regex(cx, find.input.text, op)?;
    }
    let mut is_near_miss = op.family() == NEAR_MISS;
    if finished && !find.input.has_tree() && cx.has_new_edges() {
        // It may be in the language, and is then best cut down on its derivation.
        let parsed = cx.fuzzer.grammar.core().parse(&find.input.text);
        is_near_miss |= !parsed.has_tree() && cx.fuzzer.options.wants(NEAR_MISS);
        if parsed.original.is_none() {
            find.input = parsed;
        }
    }
    if finished && (is_near_miss || find.input.has_tree()) {
        find = trimmed(cx, find, op, candidates)?;
    }
    let Find { mut input, template } = find;
    let (bytes, is_derived) = (input.text.clone(), input.is_fully_derived());
    let is_worth_a_parse = !input.has_tree() || bytes.len() <= LONGEST_PARSED_AGAIN;
    if !is_derived && is_worth_a_parse && !candidates.list[number].faulted {
        // An input with a word in a widened list does not parse, and keeps the tree that it has.
        let parsed = cx.fuzzer.grammar.core().parse(&bytes);
        input = if parsed.has_tree() || !input.has_tree() { parsed } else { input };
    }
    let valid = input.is_fully_derived() || cx.fuzzer.is_valid(&bytes);
    let mut record = Record { valid, ..Record::of(op.family()) };
    let entry = cx.fuzzer.step.entry.filter(|_| op.needs() != Needs::Nothing);
    let parent = entry.map(|id| cx.state.corpus().get(id)).transpose()?.map(|entry| entry.borrow());
    record.parent = parent.as_ref().and_then(|parent| parent.filename().clone());
    match parent.as_ref().and_then(|parent| parent.input().as_ref()).filter(|_| is_edit || !valid) {
        Some(parent) => {
            record.family = NEAR_MISS.to_owned();
            record.distance = Some(edits::distance(&parent.drawn, &bytes));
        }
        None => record.regex = Some(template.regex(&bytes)),
    }
    drop(parent);
    if let Some((id, in_use)) = drawn_under.zip(cx.fuzzer.regexes.in_use.as_ref()) {
        (record.regex_id, record.regex) = (Some(id.0), Some(in_use.active.regex.pattern.clone()));
    }
    if let Some(avoided) =
        cx.fuzzer.grammar.core().avoided().filter(|_| cx.fuzzer.step.hints.avoiding)
    {
        record.avoid = avoided.regexes(&bytes);
    }
    let (tree, regex) = (Some(Arc::new(input)), record.regex.clone());
    let submission =
        Submission { bytes: &bytes, origin: Origin::Draw, force: outcome.is_none(), tree };
    Ok(Kept { verdict: cx.submit(submission, |_| record)?, regex })
}

/// Puts the shortest member in each hole where the new edges stay, so the file still matches the regex.
fn trimmed_within_its_regex<R: Runner>(
    cx: &mut Context<R>,
    mut text: Vec<u8>,
    op: Op,
) -> Result<Vec<u8>> {
    let (fuzzer, mut shorter) = (&*cx.fuzzer, Vec::new());
    let new: Vec<usize> = fuzzer.novelty().new_edges(cx.runner.coverage()).collect();
    let Some((regex, mut rank)) = fuzzer
        .regexes
        .in_use
        .as_ref()
        .and_then(|in_use| Some((&in_use.active.regex, in_use.rank_of(&text)?)))
    else {
        return Ok(text);
    };
    for hole in (0..regex.holes()).filter(|_| regex.holes() > 1 && !new.is_empty()) {
        let Some(other) = regex.shortened(rank, hole) else { continue };
        regex.spell(other, &mut shorter);
        let (outcome, cost) = run_alone(fuzzer, cx.runner, &shorter)?;
        fuzzer.grammar.core().bandit.charge(op, fuzzer.pace.work(&cost, outcome.as_ref()));
        if matches!(outcome, Some(Outcome::Exited(_)))
            && new.iter().all(|&edge| cx.runner.coverage()[edge] != 0)
        {
            (rank, text) = (other, shorter.clone());
        }
    }
    Ok(text)
}

/// Trims while all that was new in the last run stays.
fn trimmed<R: Runner>(
    cx: &mut Context<R>,
    find: Find,
    op: Op,
    candidates: &mut Candidates,
) -> Result<Find> {
    let (coverage, novelty) = (cx.runner.coverage(), cx.fuzzer.novelty());
    // New edges matter more than how often anything was hit.
    let mut new: Vec<(usize, u8)> =
        novelty.new_edges(coverage).map(|edge| (edge, u8::MAX)).collect();
    let mut runs =
        ((TRIM_WORK / cx.fuzzer.pace.usual_cost) as usize).clamp(FEWEST_TRIM_RUNS, trim::RUNS);
    if new.is_empty() {
        new = unseen(coverage, novelty.seen()).map(|edge| (edge, coverage[edge])).collect();
        runs = TRIM_RUNS_FOR_COUNTS;
    }
    let (before, mut by_the_way) = (find.input.text.clone(), 0);
    let mut trim = Trim::new(find, runs);
    loop {
        let proposed = trim.propose(&cx.fuzzer.grammar.core(), cx.state.rand_mut());
        let Some(batch) = proposed else { return Ok(trim.into_find()) };
        let (mut costs, mut held) = (Vec::new(), None);
        while let Some((index, outcome)) = cx.screen(batch, costs.len(), &mut costs)? {
            let (coverage, text) = (cx.runner.coverage(), batch.get(index));
            let is_other = |edge| new.binary_search_by_key(&edge, |&(at, _)| at).is_err();
            match outcome {
                Outcome::Exited(_)
                    if new.iter().all(|&(at, buckets)| coverage[at] & buckets != 0) =>
                {
                    held = Some(index);
                    break;
                }
                // A cut that lost the find's edges but reached others is a candidate in its own right.
                Outcome::Exited(_)
                    if by_the_way < MOST_BY_THE_WAY
                        && cx.fuzzer.novelty().new_edges(coverage).any(is_other) =>
                {
                    by_the_way += 1;
                    let (kept, kept_after) = edits::common_ends(&before, text);
                    let template = Template::hole(kept..text.len() - kept_after, &[]);
                    candidates.push_text(text, op, (op.family() != NEAR_MISS).then_some(template));
                }
                Outcome::Crash(_) => {
                    let crash =
                        Submission { bytes: text, origin: Origin::Draw, force: false, tree: None };
                    let record = |fuzzer: &Fuzzer| Record {
                        valid: fuzzer.is_valid(text),
                        ..Record::of("trim")
                    };
                    cx.submit(crash, record)?;
                }
                _ => {}
            }
        }
        let work = costs.iter().map(|cost| cx.fuzzer.pace.work(cost, None)).sum();
        cx.fuzzer.grammar.core().bandit.charge(op, work);
        trim.settle(held);
    }
}
