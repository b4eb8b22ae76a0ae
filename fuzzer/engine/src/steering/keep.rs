//! What becomes of a draft that paid: it is trimmed, recorded, submitted and learned from.

use anyhow::Result;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::grammar::Tree;

use super::avoid::{Avoided, with_motif};
use super::drafts::{Draft, Regex, Shape};
use super::entry::{Entry, LOOSE};
use super::families::{ARMS, NEAR_MISS, Needs};
use super::template::Template;
use super::trim::{Find, trim_bytes};
use super::{Record, Runner, Steering, Verdict, text};
use crate::executor::{Batch, Outcome};
use crate::maps::unseen;

/// Runs spent on trimming a find with new edges, and one with only new hit counts.
const TRIM_RUNS: [usize; 2] = [64, 4];
/// How many cuts of one find are run again because they reached other new edges.
const MOST_BY_THE_WAY: usize = 8;
/// Counters wrap round, so longer inputs have new hit counts by chance.
const LONGEST_FOR_COUNTS: usize = 1024;
/// The reward for only a new hit count, where a new edge earns 1. Pumping makes them by the thousand.
const NEW_COUNT: f64 = 0.02;

/// A draft that the target has just run.
pub struct Ran<'a> {
    pub draft: usize,
    pub parent: Option<usize>,
    pub outcome: &'a Outcome,
    pub work: f64,
    pub avoiding: bool,
    /// It is kept for its rule paths, whatever its coverage.
    pub forced: bool,
}

impl Steering {
    /// Returns the reward that the draft earned.
    pub(super) fn keep(
        &mut self,
        ran: Ran,
        rng: &mut ChaCha8Rng,
        runner: &mut dyn Runner,
    ) -> Result<f64> {
        let arm = self.notes.drafts.list[ran.draft].arm;
        let is_fault = matches!(ran.outcome, Outcome::Crash(_) | Outcome::Hang);
        let has_new_edges = has_other_edges(runner, &[]);
        let length = self.notes.drafts.batch.get(ran.draft).len();
        let counts_matter = self.keeps_counts && length <= self.space.min_len + LONGEST_FOR_COUNTS;
        if !(is_fault || ran.forced || has_new_edges || counts_matter) {
            runner.pass_over();
            return Ok(0.0);
        }
        let mut find = self.unpack(ran.draft, ran.parent);
        let mut record = Record { family: ARMS[arm].family.to_owned(), ..Record::default() };
        record.parent = ran.parent.filter(|_| ARMS[arm].needs != Needs::Nothing);
        let mut is_near_miss = ARMS[arm].family == NEAR_MISS;
        if find.tree.nodes.is_empty() && has_new_edges && !is_fault {
            // It may be in the language, and is then best cut down on its derivation.
            let read = self.reader.read(&find.text);
            is_near_miss |= read.tree.nodes.is_empty() && !self.only_valid;
            find.tree = if read.as_kept.is_none() { read.tree } else { Tree::default() };
        }
        if !is_fault && !ran.forced && (is_near_miss || !find.tree.nodes.is_empty()) {
            self.trim(&mut find, arm, &record, rng, runner)?;
        }
        record.valid = !find.tree.nodes.is_empty() || self.reader.is_valid(&find.text);
        let is_edit = matches!(self.notes.drafts.list[ran.draft].shape, Shape::Text(None));
        let template = (record.valid && !is_edit).then_some(&find.template);
        describe(&mut record, &find.text, template, &self.queue);
        if let Some(avoided) = self.avoided.as_ref().filter(|_| ran.avoiding) {
            record.avoid = avoided.regexes(&find.text);
        }
        let regex = record.regex.as_deref().map(shortened);
        let (reward, new_edges) = match runner.submit(&find.text, record, ran.forced)? {
            Verdict::Kept { new_edges } => {
                // A find with only new hit counts says nothing about which edges are rare.
                self.admit(find, ran.work, if new_edges > 0 { runner.coverage() } else { &[] });
                (
                    if new_edges > 0 { 1.0 + 0.25 * (new_edges as f64).ln() } else { NEW_COUNT },
                    new_edges,
                )
            }
            Verdict::Fault { new: true } if ran.outcome != &Outcome::Hang => (2.0, 0),
            Verdict::Fault { .. } => return Ok(self.blame(&find.text, ran.work)),
            Verdict::Nothing if is_fault => return Ok(self.blame(&find.text, ran.work)),
            Verdict::Nothing => return Ok(0.0),
        };
        let tally = &mut self.bandit.tallies[arm];
        tally.reward += reward;
        tally.finds += 1;
        tally.new_edges += new_edges as u64;
        tally.latest = regex.or(tally.latest.take());
        if reward >= 1.0 {
            self.work_at_last_find = self.bandit.total_work;
            let role = self.notes.drafts.list[ran.draft].role;
            role.and_then(|role| self.notes.words.sweeps.get_mut(&role))
                .into_iter()
                .for_each(|sweep| sweep.finds += 1);
        }
        Ok(reward)
    }

    /// The draft with its whole tree, or with an empty one if it has none.
    pub(super) fn unpack(&self, draft: usize, parent: Option<usize>) -> Find {
        let drafts = &self.notes.drafts;
        let text = drafts.batch.get(draft).to_vec();
        let (at, nodes, regex) = match &drafts.list[draft].shape {
            Shape::Tree { at, nodes, regex } => (*at, &drafts.nodes[nodes.clone()], regex),
            Shape::Text(template) => {
                return Find {
                    text,
                    tree: Tree::default(),
                    template: template.clone().unwrap_or_default(),
                };
            }
        };
        let tree = match at.zip(parent) {
            Some((at, parent)) => self.base(parent).tree.replaced(at, nodes),
            None => Tree { nodes: nodes.to_vec() },
        };
        let template = match regex {
            Regex::Hole { fixed } => {
                Template::hole(tree.nodes[at.unwrap_or(0)].span(), &drafts.fixed[fixed.clone()])
            }
            Regex::Given(template) => template.clone(),
        };
        Find { text, tree, template }
    }

    /// Trims while every hit count that was new stays.
    fn trim(
        &mut self,
        find: &mut Find,
        arm: usize,
        record: &Record,
        rng: &mut ChaCha8Rng,
        runner: &mut dyn Runner,
    ) -> Result<()> {
        let (coverage, seen) = (runner.coverage(), runner.seen());
        let mut new: Vec<(usize, u8)> =
            unseen(coverage, seen).map(|at| (at, coverage[at])).collect();
        let before = find.text.clone();
        let new_edges = new.iter().any(|&(at, _)| seen[at] == 0);
        if new_edges {
            // New edges matter more than how often anything was hit.
            new.retain(|&(at, _)| seen[at] == 0);
            new.iter_mut().for_each(|(_, buckets)| *buckets = u8::MAX);
        }
        let runs = TRIM_RUNS[usize::from(!new_edges)] / if self.options.blind { 4 } else { 1 };
        let is_derived = !find.tree.nodes.is_empty();
        let mut by_the_way = Vec::new();
        // Until the find is kept its coverage stays new, so screening stops at a cut that holds.
        let first_that_holds = |batch: &Batch| {
            let (mut from, mut costs) = (0, Vec::new());
            while let Some((index, outcome)) = runner.screen(batch, from, &mut costs)? {
                match outcome {
                    Outcome::Exited(_)
                        if new
                            .iter()
                            .all(|&(at, buckets)| runner.coverage()[at] & buckets != 0) =>
                    {
                        return Ok(Some(index));
                    }
                    Outcome::Exited(_)
                        if has_other_edges(runner, &new) && by_the_way.len() < MOST_BY_THE_WAY =>
                    {
                        by_the_way.push(batch.get(index).to_vec());
                    }
                    Outcome::Crash(_) => {
                        let input = batch.get(index);
                        let valid = is_derived || self.reader.is_valid(input);
                        let mut record = Record { valid, ..record.clone() };
                        let template = valid.then(Template::default);
                        describe(&mut record, input, template.as_ref(), &self.queue);
                        runner.submit(input, record, false)?;
                    }
                    _ => {}
                }
                from = index + 1;
            }
            Ok(None)
        };
        if is_derived {
            self.trimmer.trim(&self.space, find, runs, rng, first_that_holds)?;
        } else {
            let may_run = |input: &[u8]| self.reader.may_run(input, self.options.valid_only);
            trim_bytes(find, runs, may_run, first_that_holds)?;
        }
        // A cut that lost the find's edges but reached others is a draft in its own right.
        for text in by_the_way {
            let (kept, kept_after) = text::common_ends(&before, &text);
            let template = Template::hole(kept..text.len() - kept_after, &[]);
            let template = (ARMS[arm].family != NEAR_MISS).then_some(template);
            self.notes.drafts.push(&text, Draft::of_text(arm, template));
        }
        Ok(())
    }

    fn admit(&mut self, Find { text, tree, .. }: Find, work: f64, coverage: &[u8]) {
        // A listed part has no derivation yet.
        let has_gaps = tree.nodes.is_empty()
            || tree.nodes.iter().any(|node| node.alternative == LOOSE && node.size == 1);
        let entry = if has_gaps {
            self.reader.read(&text)
        } else {
            Entry { text, tree, ..Entry::default() }
        };
        self.parents.add(coverage, work, entry.text.len(), !entry.tree.nodes.is_empty());
        self.queue.push(entry);
        self.learn_from(self.queue.len() - 1);
    }

    pub(super) fn learn_from(&mut self, number: usize) {
        let entry = &self.queue[number];
        self.pool.add(&self.space, number, entry);
        if self.parents.is_discoverer(number) {
            self.pool.add_discoverer(number, entry);
        }
        if self.options.blind {
            self.paths.add(&entry.tree.nodes);
        }
        // Rules inside names and numbers show only in the user's own grammar.
        let source_tree =
            self.space.hides_rules.then(|| self.reader.source_tree(&entry.text)).flatten();
        let (grammar, tree) = source_tree
            .as_ref()
            .map_or((&self.space.grammar, &entry.tree), |tree| (&self.space.product.source, tree));
        for rule in tree.nodes.iter().filter_map(|node| grammar[node.symbol.rule()?].origin) {
            let (uses, last) = &mut self.rule_uses[rule.index()];
            *uses += u64::from(last.replace(number) != Some(number));
        }
    }

    /// A fault of no interest earns nothing, and may get a word of it avoided.
    fn blame(&mut self, input: &[u8], work: f64) -> f64 {
        let word = self.blame.note(input, work, self.bandit.total_work).filter(|_| self.avoids);
        if let Some(motifs) = word.and_then(|word| with_motif(self.avoided.as_ref(), word)) {
            self.avoided = Avoided::new(&self.space, motifs, &self.limits);
        }
        0.0
    }
}

/// Fills in the regex that an input was drawn under, or else the edits from its parent.
fn describe(record: &mut Record, input: &[u8], template: Option<&Template>, queue: &[Entry]) {
    match (template, record.parent) {
        (None, Some(parent)) => {
            record.family = NEAR_MISS.to_owned();
            record.distance = Some(text::distance(queue[parent].kept(), input));
        }
        _ => record.regex = Some(template.unwrap_or(&Template::default()).regex(input)),
    }
}

/// Whether the last run reached a new edge that is not among `known`, which is in order.
pub fn has_other_edges(runner: &dyn Runner, known: &[(usize, u8)]) -> bool {
    let seen = runner.seen();
    unseen(runner.coverage(), seen)
        .any(|edge| seen[edge] == 0 && known.binary_search_by_key(&edge, |&(at, _)| at).is_err())
}

/// For display: no flags, and at most a line's worth around the first free part.
fn shortened(regex: &str) -> String {
    let regex = regex.trim_start_matches("(?s-u)");
    let start = regex.find(".*").unwrap_or(0).saturating_sub(24);
    let end = regex.len().min(start + 64);
    format!(
        "{}{}{}",
        if start > 0 { "…" } else { "" },
        &regex[start..end],
        if end < regex.len() { "…" } else { "" }
    )
}
