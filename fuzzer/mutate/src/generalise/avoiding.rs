//! A regex for `--avoid`: one that every text with the property holds, and few others.
//!
//! A pattern is too narrow for that, since a campaign soon finds its way round it. So the regex is a
//! small sign of the pattern. The cheapest that all known texts hold is attacked with mutants that
//! lack it. One that shows the property anyway becomes known, and the choice is made again.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;
use vennfuzz_language::Constraint;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::grammar::Symbol;

use super::fragments;
use super::instance::Form;
use super::language::Language;
use super::oracle::{Lab, Oracle, Rate, Seen, Step};
use super::pattern::Pattern;
use super::reading::Reading;
use super::signs::{self, Sign};
use super::symbols::is_keyword;
use super::syntax::FLAGS;
use crate::random::{Rng, weighted};

const SAMPLES: usize = 600;
const MOST_KNOWN: usize = 200;
/// Instances, and mutants of any kind, that are tried before a sign is chosen.
const NEIGHBOURS: usize = 40;
/// A sign stands once so many mutants without it have failed to show the property.
const ATTACKS: usize = 400;
const MOST_ROUNDS: usize = 24;
/// Signs that cost less than one of these are taken to cost the same. Above the last, none is offered.
const COSTS: [f64; 5] = [0.025, 0.04, 0.06, 0.1, 0.3];
/// A sign also counts as costing this much of the share of ordinary texts that it rules out: it
/// hides the faults in those, even if other texts reach their edges.
const TEXT_WEIGHT: f64 = 0.1;
/// What is added for two signs in a certain order, since a campaign may find another order.
const PAIR_COST: f64 = 0.03;
/// The most signs that are joined in pairs.
const MOST_PAIRED: usize = 10;

/// Ordinary texts, and the edges of each.
#[derive(Clone, Default)]
pub struct Survey {
    texts: Vec<(Vec<u8>, Vec<u32>)>,
    /// How many of them reach each edge.
    reached: FxHashMap<u32, usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Avoiding {
    pub regex: String,
    /// How many texts are known to show the property, and how many of them it matches.
    pub known: Rate,
    /// The share of the survey's edges that only texts with a match reach. If the oracle tells no
    /// edges, the share of its texts that have one.
    pub cost: f64,
    /// Whether the search for texts that get round it came to its end, and found none.
    pub tested: bool,
}

impl Survey {
    /// Runs `ordinary` texts, and fresh samples.
    pub(super) fn new(
        language: &Language,
        ordinary: &[Vec<u8>],
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Survey {
        let mut survey = Survey::default();
        let samples = (0..SAMPLES).filter_map(|_| language.compiled().sample(rng));
        let given = ordinary.iter().filter(|text| language.admits(text)).cloned();
        let _ = given.chain(samples).try_for_each(|text| survey.run(text, oracle).map(drop));
        survey
    }

    fn run(&mut self, text: Vec<u8>, oracle: &mut dyn Oracle) -> Option<Seen> {
        let seen = *oracle.ask(&[&text])?.first()?;
        if seen == Seen::Absent {
            let edges = oracle.edges().unwrap_or_else(|| vec![self.texts.len() as u32]);
            edges.iter().for_each(|&edge| *self.reached.entry(edge).or_default() += 1);
            self.texts.push((text, edges));
        }
        Some(seen)
    }

    /// The share of the edges that are lost without the texts that `dfa` accepts, and their number.
    fn cost(&self, dfa: &Dfa) -> (f64, usize) {
        let (mut lost, mut matched) = (FxHashMap::<u32, usize>::default(), 0);
        for (_, edges) in self.texts.iter().filter(|(text, _)| dfa.accepts(text)) {
            edges.iter().for_each(|&edge| *lost.entry(edge).or_default() += 1);
            matched += 1;
        }
        let lost = lost.iter().filter(|(edge, count)| self.reached[edge] == **count).count();
        (lost as f64 / self.reached.len().max(1) as f64, matched)
    }
}

struct Candidate {
    sign: Sign,
    paired: bool,
    dfa: Dfa,
    cost: f64,
    matched: usize,
}

pub(super) struct Hunt<'a, 'o> {
    language: &'a Language,
    pattern: &'a Pattern,
    lab: Lab<'o>,
    rng: &'a mut Rng,
    /// Texts that show the property.
    known: Vec<Reading>,
}

impl<'a, 'o> Hunt<'a, 'o> {
    pub fn new(
        language: &'a Language,
        pattern: &'a Pattern,
        known: &[&[u8]],
        lab: Lab<'o>,
        rng: &'a mut Rng,
    ) -> Self {
        // A constraint is held against the generated spelling too, so comments hide nothing from it.
        let read = |text: &&[u8]| {
            let spelled = pattern.example.usual.then(|| language.respelled(text)).flatten();
            language.read(spelled.as_deref().unwrap_or(text), false)
        };
        let known =
            known.iter().take(MOST_KNOWN).map(read).chain([pattern.example.clone()]).collect();
        Hunt { language, pattern, lab, rng, known }
    }

    pub fn find(mut self, survey: &Survey) -> Option<Avoiding> {
        let mut survey = survey.clone();
        self.explore(&mut survey);
        let signs = signs::all(self.language, self.pattern);
        let mut all: Vec<Candidate> =
            signs.into_iter().filter_map(|own| self.candidate(own, false, &survey)).collect();
        let short = all.iter().filter(|own| own.sign.size == 1 && self.missed(own) == 0);
        let mut short: Vec<&Candidate> = short.collect();
        short.sort_by_key(|own| own.matched);
        short.truncate(MOST_PAIRED);
        let pairs = short
            .iter()
            .flat_map(|a| short.iter().map(move |b| format!("{}.*{}", a.sign.regex, b.sign.regex)));
        let pairs: Vec<_> = pairs
            .filter_map(|regex| {
                self.candidate(Sign { regex, magic: false, size: 2 }, true, &survey)
            })
            .collect();
        all.extend(pairs);
        all.retain(|own| own.cost <= COSTS[COSTS.len() - 1]);

        let (mut rounds, mut usable) = (0, Vec::new());
        loop {
            let rank = |own: &Candidate| {
                let texts = own.matched as f64 / survey.texts.len().max(1) as f64;
                let cost =
                    own.cost + TEXT_WEIGHT * texts + if own.paired { PAIR_COST } else { 0.0 };
                let cost = COSTS.partition_point(|&step| step < cost);
                (
                    self.missed(own),
                    cost,
                    !own.sign.magic,
                    own.matched,
                    std::cmp::Reverse(own.sign.size),
                )
            };
            let at = (0..all.len()).min_by_key(|&at| rank(&all[at]))?;
            let (best, regex) = (&all[at], self.whole(&all[at].sign));
            let (compiled, avoid) = (self.language.compiled(), Constraint::Avoid(regex.clone()));
            if !usable.contains(&regex) {
                if fragments::product(
                    &compiled.product.source,
                    &compiled.product.constraints,
                    avoid,
                    &compiled.limits,
                )
                .is_none()
                {
                    all.remove(at);
                    continue;
                }
                usable.push(regex.clone());
            }
            rounds += 1;
            let is_open = rounds <= MOST_ROUNDS && self.missed(best) == 0;
            match is_open.then(|| self.attack(&best.dfa)) {
                Some(Ok(true)) => {}
                escaped => {
                    let known = Rate {
                        trials: self.known.len(),
                        reproduced: self.known.len() - self.missed(best),
                    };
                    return Some(Avoiding {
                        regex,
                        known,
                        cost: best.cost,
                        tested: matches!(escaped, Some(Ok(false))),
                    });
                }
            }
        }
    }

    /// Runs texts near the example. Those without the property show what a sign would cost there.
    fn explore(&mut self, survey: &mut Survey) -> Option<()> {
        let Pattern { example, holes, contexts, .. } = self.pattern;
        let form = Form::new(self.language, example, holes, contexts);
        for turn in 0..3 * NEIGHBOURS {
            let text = match turn < NEIGHBOURS / 2 {
                true => form.draw(self.rng).map(|(text, _)| text),
                false => mutant(self.language, example, self.rng)
                    .and_then(|text| fit(self.language, text)),
            };
            let Some(text) = text else { continue };
            let seen = survey.run(text.clone(), self.lab.oracle)?;
            if self.lab.verdict(seen) == Some(true) {
                self.known.push(self.language.read(&text, false));
            }
        }
        Some(())
    }

    fn whole(&self, sign: &Sign) -> String {
        let grammar = &self.language.compiled().product.source;
        let any_case = grammar.lexer.as_ref().is_some_and(|lexer| lexer.ignores_case())
            || grammar.lexemes.iter().any(|own| own.literal.is_none() && is_keyword(&own.dfa));
        format!("{}{}", if any_case { "(?is-u)" } else { FLAGS }, sign.regex)
    }

    fn candidate(&self, sign: Sign, paired: bool, survey: &Survey) -> Option<Candidate> {
        let dfa = regex::containing(&self.whole(&sign), &self.language.compiled().limits).ok()?;
        let (cost, matched) = dfa.accepts(&self.pattern.example.text).then(|| survey.cost(&dfa))?;
        Some(Candidate { sign, paired, dfa, cost, matched })
    }

    fn missed(&self, candidate: &Candidate) -> usize {
        self.known.iter().filter(|own| !candidate.dfa.accepts(&own.text)).count()
    }

    /// Whether a text was found that shows the property, and that `dfa` does not accept.
    fn attack(&mut self, dfa: &Dfa) -> Step<bool> {
        let (language, known) = (self.language, &self.known);
        let rng = &mut <Rng as rand::SeedableRng>::seed_from_u64(self.rng.random());
        let mutants = (0..8 * ATTACKS).filter_map(|_| mutant(language, known.choose(rng)?, rng));
        let lacking =
            mutants.filter(|text| !dfa.accepts(text)).filter_map(|text| fit(language, text));
        let mut found = None;
        self.lab.each(lacking.take(ATTACKS).map(|text| (text, ())), |text, (), holds| {
            found = (holds == Some(true)).then_some(text);
            found.is_none()
        })?;
        self.known.extend(found.as_ref().map(|text| language.read(text, false)));
        Ok(found.is_some())
    }
}

/// The text with its computed fields right, if it may be tried.
fn fit(language: &Language, text: Vec<u8>) -> Option<Vec<u8>> {
    let mended = language.compiled().solver.as_ref().and_then(|solver| solver.mend(&text).ok()?);
    Some(mended.unwrap_or(text)).filter(|text| language.admits(text))
}

/// One change such as a campaign makes. The result need not be valid.
fn mutant(language: &Language, parent: &Reading, rng: &mut Rng) -> Option<Vec<u8>> {
    let (symbols, text, root) =
        (&language.symbols, &parent.text[..], Symbol::Rule(language.symbols.grammar().start));
    let (part, other) = (parent.parts.choose(rng)?, parent.parts.choose(rng)?);
    let (before, own, after) =
        (&text[..part.span.start], &text[part.span.clone()], &text[part.span.end..]);
    let join = |parts: &[&[u8]]| {
        let parts: Vec<&[u8]> = parts.iter().copied().filter(|part| !part.is_empty()).collect();
        Some(parts.join(language.judge.separator()))
    };
    weighted!(rng, {
        4 => join(&[before, &symbols.draw(part.symbol?, rng)?.text, after]),
        3 => {
            let [open, close] = symbols.surroundings(part.symbol?, part.symbol?, rng)?;
            join(&[before, &open, own, &close, after])
        },
        1 => {
            let [open, close] = symbols.surroundings(root, part.symbol?, rng)?;
            join(&[&open, own, &close])
        },
        2 => join(&[before, &text[other.span.clone()], after]),
        1 => join(&[before, own, &text[other.span.clone()], after]),
        1 => join(&[before, after]),
        1 => Some(text[..part.span.end].to_vec()),
        1 => join(&[text, &symbols.draw(root, rng)?.text]),
    })
}
