//! The seam between the operators and whoever runs their candidates.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use vennfuzz_language::grammar::Symbol;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Limits, Result};

use crate::avoid::Avoided;
use crate::bandit::{Bandit, Tally};
use crate::candidates::{Candidate, Candidates};
use crate::context::{Context, Hints, Scratch};
use crate::grammar::CompiledGrammar;
use crate::index::{Parent, Role};
use crate::input::Input;
use crate::joint::joint;
use crate::op::Op;
use crate::operators::{INTERSECT, NEAR_MISS, Operators, Probe, splice};
use crate::random::Rng;
use crate::reader::Reader;
use crate::routes::Routes;
use crate::run_cache::RunCache;
use crate::seeds::{self, CutUp};
use crate::stores::chunks::Chunks;
use crate::stores::offers::Offers;
use crate::stores::words::{Sweep, Words};
use crate::tuning::{model, seed};

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Fresh balanced samples only.
    pub off: bool,
    /// Each operator's share of the work follows its prior, whatever it finds.
    pub fixed_shares: bool,
    /// Families to leave out, as [`crate::families`] names them.
    pub without: Vec<&'static str>,
    /// Nothing outside the grammar.
    pub valid_only: bool,
    /// The target's comparisons can be logged.
    pub compares: bool,
    /// A stage draws under regexes that coverage chose.
    pub intersects: bool,
    /// Entries of dictionaries.
    pub dictionary: Vec<Vec<u8>>,
    /// The strings in the target's binary.
    pub strings: Vec<Vec<u8>>,
}

impl Options {
    pub fn wants(&self, family: &str) -> bool {
        !(self.off || self.without.contains(&family) || (self.valid_only && family == NEAR_MISS))
    }
}

/// Gives the work of one attempt, from what a model without a clock makes of it.
pub type Meter<'a> = &'a mut dyn FnMut(f64) -> f64;

/// What a mutator knows beyond its kept inputs. Fields that a release lacks get their default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Learned {
    arms: BTreeMap<String, Tally>,
    work: f64,
    words: Vec<Vec<u8>>,
    sweeps: Vec<(Role, Sweep)>,
    avoided: Vec<Vec<u8>>,
}

pub struct Mutator {
    pub bandit: Bandit,
    /// The inputs that have been candidates.
    pub cache: RunCache,
    grammar: Arc<CompiledGrammar>,
    reader: Reader,
    chunks: Chunks,
    words: Words,
    routes: Routes,
    offers: Offers,
    operators: Operators,
    avoided: Option<Avoided>,
    joint: OnceCell<Option<&'static [u8]>>,
    scratch: Scratch,
}

impl Mutator {
    /// `None` if the language has no input.
    pub fn new(
        product: Arc<Product>,
        options: &Options,
        limits: &Limits,
    ) -> Result<Option<Mutator>> {
        let Some(grammar) = CompiledGrammar::new(product, limits)? else { return Ok(None) };
        let reader = Reader::new(&grammar, !options.wants(NEAR_MISS), limits)?;
        let applies = |op: Op| match (op.family(), op.name()) {
            ("layout", _) => reader.skipped.is_some(),
            // A word put in a list would get past constraints and fields unchecked.
            (_, "widened") => grammar.can_be_widened(),
            (_, "field") => grammar.solver.is_some(),
            // A count of strings would not hold once their fields were computed.
            (INTERSECT, _) => options.intersects && grammar.solver.is_none(),
            _ => options.compares || !op.reads_comparisons(),
        };
        // Plain fresh draws are how a campaign starts, and how it notices that a language is small.
        let enabled = |op: Op| op == Op::FRESH || (options.wants(op.family()) && applies(op));
        Ok(Some(Mutator {
            bandit: Bandit::new(enabled, !options.fixed_shares),
            cache: RunCache::new(grammar.is_finite),
            chunks: Chunks::new(&grammar),
            words: match options.wants("word") {
                true => Words::new(&options.dictionary, &options.strings),
                false => Words::default(),
            },
            routes: Routes::new(&grammar),
            offers: Offers::default(),
            operators: Operators::new(&grammar),
            avoided: None,
            joint: OnceCell::new(),
            scratch: Scratch::default(),
            grammar: Arc::new(grammar),
            reader,
        }))
    }

    pub fn grammar(&self) -> &CompiledGrammar {
        &self.grammar
    }

    pub(crate) fn shared_grammar(&self) -> Arc<CompiledGrammar> {
        self.grammar.clone()
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub(crate) fn words(&self) -> &Words {
        &self.words
    }

    /// Whether a symbol is a token that takes most names as they are.
    pub(crate) fn holds_names(&self, symbol: Symbol) -> bool {
        self.grammar.open(symbol).is_some_and(|dfa| dfa.accepts(b"name"))
    }

    /// The input, with a tree if it is in the constrained language.
    pub fn parse(&self, bytes: &[u8]) -> Input {
        let input = self.reader.read(bytes);
        // Respelling can take an input outside the length bounds.
        let fits = self.grammar.product.filter.accepts(&input.text)
            && input.text.len() <= self.grammar.max_len;
        if fits { input } else { Input::unparsed(bytes) }
    }

    /// Whether bytes that were not drawn may go to the target.
    pub fn may_run(&self, bytes: &[u8]) -> bool {
        self.reader.may_run(bytes)
    }

    /// Takes the names in the target's memory, which its binary may only hold packed.
    pub fn learn_names(&mut self, names: &[Vec<u8>]) {
        names.iter().for_each(|name| self.words.add_name(name));
    }

    /// The text that makes one input of two, if any mostly does.
    pub fn joint(&self) -> Option<&[u8]> {
        *self.joint.get_or_init(|| joint(&self.grammar, &self.reader))
    }

    /// Learns from the parts of a seed that is large or does not parse, and gives at most `most` of
    /// them to run. A small valid seed is left whole.
    pub fn cut_up(&mut self, seed: &[u8], most: usize, rng: &mut Rng) -> CutUp {
        let is_valid = self.reader.is_valid(seed);
        if is_valid && seed.len() <= seed::LONGEST_WHOLE {
            return CutUp { pieces: Vec::new(), parsed_bytes: seed.len() };
        }
        let mut cut = seeds::cut_up(&self.reader, seed, most, rng);
        if !is_valid {
            let pieces = cut.pieces.iter().map(|piece| self.reader.read(piece));
            for part in seeds::subtrees(&self.reader, seed).chain(pieces).filter(Input::has_tree) {
                self.chunks.add(&self.grammar, &Arc::new(part), false);
            }
        }
        if seed.len() <= seed::LONGEST_WHOLE {
            cut.pieces.clear();
        }
        cut
    }

    /// Takes the subtrees and words of a kept input. A discoverer was the first to reach some edge.
    pub fn learn(&mut self, input: &Arc<Input>, is_discoverer: bool) {
        self.chunks.add(&self.grammar, input, is_discoverer);
    }

    /// Adds the candidates of one attempt by `op`, and charges the attempt to it. Only an operator
    /// that reads comparisons calls `probe`.
    pub fn mutate(
        &mut self,
        op: Op,
        parent: &Parent,
        hints: &Hints,
        (rng, probe, meter): (&mut Rng, Probe, Meter),
        out: &mut Candidates,
    ) {
        let (mut context, operators) = self.context(op, parent, hints, rng, out);
        operators.apply(&mut context, probe);
        let searched = std::mem::take(&mut self.routes.work) as f64;
        let bytes = parent.input.text.len() as f64;
        self.bandit[op].attempts += 1.0;
        let modelled = model::ATTEMPT + model::A_BYTE * bytes + model::A_SYMBOL * searched;
        self.bandit.charge(op, meter(modelled));
    }

    /// Adds a candidate that is `parent` with a subtree of `donor` in it, if one attempt makes any.
    pub fn cross(
        &mut self,
        parent: &Parent,
        donor: &Arc<Input>,
        hints: &Hints,
        rng: &mut Rng,
        out: &mut Candidates,
    ) {
        splice::from(&mut self.context(Op::INSIDE, parent, hints, rng, out).0, donor);
    }

    fn context<'a>(
        &'a mut self,
        op: Op,
        parent: &'a Parent,
        hints: &Hints,
        rng: &'a mut Rng,
        out: &'a mut Candidates,
    ) -> (Context<'a>, &'a mut Operators) {
        self.scratch.pumped = None;
        let context = Context {
            op,
            parent,
            hints: Hints { max_len: hints.max_len.min(self.grammar.max_len), ..*hints },
            grammar: &self.grammar,
            reader: &self.reader,
            chunks: &self.chunks,
            avoided: self.avoided.as_ref().filter(|_| hints.avoiding),
            words: &mut self.words,
            routes: &mut self.routes,
            offers: &mut self.offers,
            cache: &mut self.cache,
            scratch: &mut self.scratch,
            rng,
            out,
        };
        (context, &mut self.operators)
    }

    /// How many draws so far were dropped because they had been candidates before.
    pub fn repeats(&self) -> u64 {
        self.scratch.repeats
    }

    pub fn has_read_comparisons(&self, parent: &Parent) -> bool {
        self.offers.contains(parent.hash)
    }

    /// Notes how a pumped candidate ended, to cap a repetition that only faults.
    pub fn note_repetition(&mut self, candidate: &Candidate) {
        if let Some((symbol, copies)) = candidate.pumped {
            self.operators.pump.caps.note(symbol, copies, candidate.faulted);
        }
    }

    /// Notes that the candidate, whose tree is in `input`, met a comparison.
    pub fn note_comparison_met(&mut self, candidate: &Candidate, input: &Input) {
        if let Some((role, token)) = candidate.role.zip(candidate.site()) {
            self.words.note_met(role, input.text_of(token));
        }
    }

    /// Notes that the candidate reached new code, so that words are tried more in such a place.
    pub fn note_discovery(&mut self, candidate: &Candidate) {
        if let Some(sweep) = candidate.role.and_then(|role| self.words.sweeps.get_mut(&role)) {
            sweep.finds += 1;
        }
    }

    pub fn avoided(&self) -> Option<&Avoided> {
        self.avoided.as_ref()
    }

    /// Sets the words that candidates keep clear of where the hints ask for that.
    pub fn avoid(&mut self, words: Vec<Vec<u8>>) {
        self.avoided = Avoided::new(&self.grammar, words);
    }

    pub fn learned(&self) -> Learned {
        Learned {
            arms: Op::all().map(|op| (stored_name(op), self.bandit[op].clone())).collect(),
            work: self.bandit.total_work,
            words: self.words.learned.clone(),
            sweeps: self.words.sweeps.iter().map(|(&role, &sweep)| (role, sweep)).collect(),
            avoided: self.avoided().map(|avoided| avoided.motifs.clone()).unwrap_or_default(),
        }
    }

    /// Takes up where an earlier run on the same language left off.
    pub fn restore(&mut self, mut learned: Learned) {
        for op in Op::all() {
            self.bandit[op] = learned.arms.remove(&stored_name(op)).unwrap_or_default();
        }
        self.bandit.total_work = learned.work;
        learned.words.iter().for_each(|word| self.words.learn(word));
        self.words.sweeps.extend(learned.sweeps);
        self.avoid(learned.avoided);
    }
}

fn stored_name(op: Op) -> String {
    format!("{}: {}", op.family(), op.name())
}
