//! Trials, which tell the texts that are values from those that are not.
//!
//! A subtree of a kept input is tried in a *carrier*: the shortest kept input that has a place for
//! its rule and runs to its end. The target's names are tried where a name is a value by itself,
//! beside names that mean nothing.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::places::{Place, Places};
use super::regex::Members;
use super::rejections::{Prospect, Rejections};
use super::spans::{Category, Span, spans};
use super::templates::Templates;
use super::values::{Value, Values};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::words::boundary_numbers;
use crate::tuning::intersect::trial::*;

/// Texts to try in one place of a carrier.
pub struct Trial {
    pub carrier: Arc<Input>,
    pub node: usize,
    pub texts: Members,
    /// For the target's names: which block, and the value that stands there now.
    pub block: Option<usize>,
    of_names: Option<Value>,
}

/// How the run of one text of a trial went.
pub struct Run {
    pub text: Rc<[u8]>,
    pub ran_to_end: bool,
    /// In order.
    pub edges: Vec<u32>,
}

#[derive(Default)]
struct Queue {
    carrier: Option<(Arc<Input>, usize)>,
    waiting: Members,
}

/// The target's names, a block at a time, in one place.
struct Sweep {
    carrier: Arc<Input>,
    span: Span,
    next_block: usize,
}

#[derive(Default)]
pub struct Trials {
    queues: BTreeMap<Category, Queue>,
    untried: FxHashMap<Rc<[u8]>, Value>,
    seen: FxHashSet<u64>,
    /// The lexemes that have had the boundary numbers.
    numbered: FxHashSet<Category>,
    sweep: Option<Sweep>,
    swept: FxHashSet<Place>,
    /// How many sweeps have gone through all names, and how many more names than subtrees were tried.
    whole_sweeps: usize,
    lead: isize,
}

impl Trials {
    /// Takes the subtrees of a discoverer, in which the names `mattering` do. Literals are values at once.
    pub fn add(
        &mut self,
        (input, runs_to_end): (&Arc<Input>, bool),
        (values, mattering): (&mut Values, &[usize]),
        mutator: &Mutator,
        rng: &mut Rng,
    ) {
        if self.seen.len() > MOST_SEEN {
            self.seen.clear();
        }
        let grammar = mutator.grammar();
        for span in spans(input, grammar).sample(rng, SPANS_AN_INPUT) {
            let value = Value::of(input, span, mattering, mutator);
            let category = value.categories[0];
            let queue = self.queues.entry(category).or_default();
            let is_shorter = |(old, at): &(Arc<Input>, usize)| {
                around(input, span.nodes.start) < around(old, *at)
            };
            if runs_to_end && queue.carrier.as_ref().is_none_or(is_shorter) {
                queue.carrier = Some((input.clone(), span.nodes.start));
            }
            values.credit(&value.text);
            if !self.seen.insert(FxBuildHasher.hash_one((category, &value.text))) {
                continue;
            }
            values.note(&value, runs_to_end || DEAD_FEATURE.comes_up(rng));
            if !values.has_room_for(&value) {
                continue;
            }
            let lexeme = input.tree.nodes[span.nodes.end - 1].symbol;
            if let Some(dfa) =
                grammar.open(lexeme).filter(|_| self.numbered.insert(Category::of(lexeme, grammar)))
            {
                let numbers = boundary_numbers().filter(|number| dfa.accepts(number.as_bytes()));
                numbers.for_each(|number| values.add(value.with_text(number.as_bytes().into())));
            }
            match value.is_literal {
                true => values.add(value),
                false if value.is_name => {}
                // Studying the input has told whether it runs.
                false if value.text.len() + LONGEST_END < input.text.trim_ascii().len() => {
                    self.enqueue(value)
                }
                false if runs_to_end => values.add(value),
                false => {}
            }
        }
    }

    fn enqueue(&mut self, value: Value) {
        let waiting = &mut self.queues.entry(value.categories[0]).or_default().waiting;
        if waiting.len() < MOST_WAITING && !self.untried.contains_key(&value.text) {
            waiting.push(value.text.clone());
            self.untried.insert(value.text.clone(), value);
        }
    }

    /// Draws values from the grammar, with known ones inside them. Trimming leaves the queue few
    /// lists with several items, and few functions with a body.
    pub fn draw(
        &mut self,
        values: &Values,
        rejections: &Rejections,
        mutator: &Mutator,
        rng: &mut Rng,
    ) -> Option<()> {
        let carrier = |category| self.queues.get(&category)?.carrier.as_ref();
        let (carrier, node) = carrier(values.richest(|category| carrier(category).is_some())?)?;
        let (grammar, symbol) = (mutator.grammar(), carrier.tree.nodes[*node].symbol);
        for _ in 0..DRAWS {
            let drawn = grammar.draw(symbol, LONGEST_DRAWN, rng.random_range(GROWTH), rng)?;
            let all = spans(&drawn, grammar);
            let Some((whole, inner)) = all.split_first() else { continue };
            let value = Value::of(&drawn, whole, &[], mutator);
            if inner.is_empty()
                || value.is_operator
                || rejections.prospect(&drawn.tree.nodes) == Prospect::Rejected
            {
                continue;
            }
            let (mut text, mut copied) = (Vec::new(), 0);
            for span in inner.iter().filter(|span| values.fills(&drawn, span, mutator)) {
                let category = span.category(&drawn, grammar);
                let is_simple =
                    span.tokens(&drawn, grammar).len() == 1 && span.bytes.start >= copied;
                if let Some(known) = values.sample(category, 1, rng).pop().filter(|_| is_simple) {
                    text.extend([&drawn.text[copied..span.bytes.start], &known].concat());
                    copied = span.bytes.end;
                }
            }
            let value =
                value.with_text([&text, &drawn.text[copied..]].concat().trim_ascii().into());
            if values.has_room_for(&value) {
                self.enqueue(value);
            }
        }
        Some(())
    }

    /// Whether the target's names are being tried somewhere, or have been in few places.
    pub fn are_due(&self) -> bool {
        self.sweep.is_some() || self.whole_sweeps < FIRST_SWEEPS
    }

    /// What to try next. After their first sweeps, names get as many runs as subtrees do.
    pub fn next(
        &mut self,
        names: &[Members],
        (templates, places, values): (&Templates, &Places, &Values),
        mutator: &Mutator,
    ) -> Option<Trial> {
        if self.sweep.is_none() && self.whole_sweeps < MOST_SWEEPS && !names.is_empty() {
            self.sweep = places.cheapest().into_iter().find_map(|(place, token)| {
                (!self.swept.contains(place)).then_some(())?;
                let carrier = templates.input(token.template).clone();
                let all = spans(&carrier, mutator.grammar());
                let span = all.into_iter().find(|span| span.nodes.contains(&token.node))?;
                let is_value = span.is_more_than_a_word(&carrier, mutator.grammar())
                    && values.count(span.category(&carrier, mutator.grammar())) > 0
                    && mutator.holds_names(carrier.tree.nodes[token.node].symbol);
                (is_value && self.swept.insert(place.clone())).then_some(Sweep {
                    carrier,
                    span,
                    next_block: 0,
                })
            });
        }
        let subtrees = (self.sweep.is_none()
            || (self.lead > 0 && self.whole_sweeps >= FIRST_SWEEPS))
            .then(|| self.of_subtrees());
        let trial = subtrees.flatten().or_else(|| self.of_names(names, mutator))?;
        let runs = trial.texts.len() as isize;
        self.lead = (self.lead + if trial.of_names.is_some() { runs } else { -runs })
            .clamp(-(LARGEST as isize), LARGEST_LEAD);
        Some(trial)
    }

    fn of_subtrees(&mut self) -> Option<Trial> {
        let queues = self.queues.values_mut().filter(|queue| queue.carrier.is_some());
        let Queue { carrier, waiting } = queues.max_by_key(|queue| queue.waiting.len())?;
        (waiting.len() >= SMALLEST).then_some(())?;
        waiting.sort_by_key(|text| std::cmp::Reverse(text.len()));
        let (texts, (carrier, node)) =
            (waiting.split_off(waiting.len().saturating_sub(LARGEST)), carrier.clone()?);
        Some(Trial { carrier, node, texts, block: None, of_names: None })
    }

    fn of_names(&mut self, names: &[Members], mutator: &Mutator) -> Option<Trial> {
        let Sweep { carrier, span, next_block } = self.sweep.as_mut()?;
        // A sweep begins with the controls alone, which tell whether the place takes any name.
        let block = next_block.checked_sub(1).map_or(&[][..], |block| &names[block]);
        let texts = block.iter().cloned().chain(CONTROLS.map(Rc::from)).collect();
        let of_names = Some(Value::of(carrier, span, &[], mutator));
        let trial = Trial {
            carrier: carrier.clone(),
            node: span.nodes.start,
            texts,
            block: Some(*next_block),
            of_names,
        };
        *next_block += 1;
        if *next_block > names.len() {
            (self.sweep, self.whole_sweeps) = (None, self.whole_sweeps + 1);
        }
        Some(trial)
    }

    /// Takes the runs of a trial. `are_told_apart` if any input is known not to run to its end.
    pub fn settle(
        &mut self,
        trial: Trial,
        runs: Vec<Run>,
        are_told_apart: bool,
        values: &mut Values,
    ) {
        let Some(like) = trial.of_names else {
            let passed = runs.iter().filter(|run| run.ran_to_end);
            passed.filter_map(|run| self.untried.remove(&run.text)).for_each(|one| values.add(one));
            return trial.texts.iter().for_each(|text| drop(self.untried.remove(text)));
        };
        let (controls, names): (Vec<Run>, Vec<Run>) =
            runs.into_iter().partition(|run| CONTROLS.contains(&&*run.text));
        if controls.iter().all(|run| are_told_apart && run.ran_to_end) {
            self.sweep = None;
            return;
        }
        // A name that the target knows keeps a run off the path that unknown names take.
        let reaches = |run: &Run, edge: &u32| run.edges.binary_search(edge).is_ok();
        let mut usual = controls[0].edges.clone();
        usual.retain(|edge| controls.iter().all(|run| reaches(run, edge)));
        for run in names {
            let value = like.with_text(run.text.clone());
            let missed = usual.iter().filter(|edge| !reaches(&run, edge)).count();
            let is_known = missed >= FEWEST_MISSED || (are_told_apart && run.ran_to_end);
            match is_known && values.has_room_for(&value) {
                true if run.ran_to_end || missed < MOST_MISSED => values.add(value),
                true => self.enqueue(value),
                false => {}
            }
        }
    }
}

/// The cost of a carrier: the text around its hole. Some values cannot start a statement.
fn around(carrier: &Input, node: usize) -> usize {
    let hole = carrier.tree.nodes[node].span();
    let before = carrier.text[..hole.start].trim_ascii_end().last();
    let may_start_a_statement = before.is_none_or(|last| b";{})".contains(last));
    carrier.text.len() - hole.len() + if may_start_a_statement { AT_A_START } else { 0 }
}
