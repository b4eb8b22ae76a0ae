//! The chunk store: the subtrees of kept inputs, their words, and the alternatives that they use.

use std::hash::BuildHasher;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use vennfuzz_language::grammar::{Node, RuleId, Symbol};

use crate::grammar::CompiledGrammar;
use crate::index::{Role, TreeIndex};
use crate::input::{Input, LOOSE};
use crate::random::Rng;
use crate::tuning::chunk::*;

/// A subtree of a kept input.
#[derive(Debug, Clone)]
pub struct Subtree {
    pub input: Arc<Input>,
    pub node: u32,
    /// Where its text lies, so that choosing one need not load the input's tree.
    start: u32,
    end: u32,
}

impl Subtree {
    pub fn of(input: &Arc<Input>, node: usize) -> Subtree {
        let Node { start, end, .. } = input.tree.nodes[node];
        Subtree { input: input.clone(), node: node as u32, start, end }
    }

    #[inline]
    pub fn length(&self) -> usize {
        (self.end - self.start) as usize
    }

    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.input.text[self.start as usize..self.end as usize]
    }
}

/// A bounded set. Once it is full, newcomers take turns at pushing out the old.
#[derive(Clone, Default)]
struct Ring {
    subtrees: Vec<Subtree>,
    added: usize,
}

impl Ring {
    fn add(&mut self, subtree: Subtree) {
        match self.subtrees.len() < SUBTREES_A_SYMBOL {
            true => self.subtrees.push(subtree),
            false => self.subtrees[self.added % SUBTREES_A_SYMBOL] = subtree,
        }
        self.added += 1;
    }
}

/// The words seen in one role: each time it was seen, and once each.
#[derive(Default)]
struct Sightings {
    often: Ring,
    distinct: Ring,
}

pub struct Chunks {
    by_symbol: Vec<Ring>,
    by_role: FxHashMap<Role, Sightings>,
    known: FxHashSet<u64>,
    donors: Vec<Arc<Input>>,
    /// The inputs that were the first to reach some edge: the parsed, and the unparsed.
    discoverers: [Vec<Arc<Input>>; 2],
    /// For each rule and alternative, how often kept inputs use it.
    uses: Vec<Vec<u32>>,
    bytes_held: usize,
}

impl Chunks {
    pub fn new(grammar: &CompiledGrammar) -> Chunks {
        let rules = grammar.plain.rules.iter();
        Chunks {
            by_symbol: vec![Ring::default(); grammar.symbols()],
            by_role: FxHashMap::default(),
            known: FxHashSet::default(),
            donors: Vec::new(),
            discoverers: Default::default(),
            uses: rules.map(|rule| vec![0; rule.alternatives.len()]).collect(),
            bytes_held: 0,
        }
    }

    pub fn add(&mut self, grammar: &CompiledGrammar, input: &Arc<Input>, is_discoverer: bool) {
        if self.bytes_held > MOST_BYTES {
            self.keep_the_small(grammar);
        }
        if self.known.len() > HASHES_REMEMBERED {
            self.known.clear();
        }
        self.bytes_held += input.size();
        self.donors.push(input.clone());
        if is_discoverer {
            self.discoverers[usize::from(!input.has_tree())].push(input.clone());
        }
        for (at, node) in input.tree.nodes.iter().enumerate() {
            if let (Symbol::Rule(rule), true) = (node.symbol, node.alternative != LOOSE) {
                self.uses[rule.index()][node.alternative as usize] += 1;
            }
            if node.span().len() <= LONGEST_SUBTREE
                && grammar.facts(node.symbol).has_choice()
                && self.known.insert(FxBuildHasher.hash_one((node.symbol, input.text_of(at))))
            {
                self.by_symbol[grammar.number(node.symbol)].add(Subtree::of(input, at));
            }
        }
        for slot in TreeIndex::new(grammar, &input.tree).slots {
            let word = input.text_of(slot.node);
            if word.len() <= LONGEST_SUBTREE {
                let sightings = self.by_role.entry(slot.role).or_default();
                sightings.often.add(Subtree::of(input, slot.node));
                if self.known.insert(FxBuildHasher.hash_one((slot.role, word))) {
                    sightings.distinct.add(Subtree::of(input, slot.node));
                }
            }
        }
    }

    /// Starts again from the smallest discoverers that fill half of the room.
    fn keep_the_small(&mut self, grammar: &CompiledGrammar) {
        let mut inputs = std::mem::replace(self, Chunks::new(grammar)).discoverers.concat();
        inputs.sort_by_key(|input| input.size());
        for input in &inputs {
            if self.bytes_held + input.size() <= MOST_BYTES / 2 {
                self.add(grammar, input, true);
            }
        }
    }

    pub fn donor(&self, rng: &mut Rng) -> Option<&Arc<Input>> {
        self.donors.choose(rng)
    }

    pub fn discoverer(&self, rng: &mut Rng) -> Option<&Arc<Input>> {
        self.discoverers[0].choose(rng)
    }

    pub fn unparsed_discoverer(&self, rng: &mut Rng) -> Option<&Arc<Input>> {
        self.discoverers[1].choose(rng)
    }

    pub fn subtree(
        &self,
        grammar: &CompiledGrammar,
        of: Symbol,
        rng: &mut Rng,
    ) -> Option<&Subtree> {
        self.by_symbol[grammar.number(of)].subtrees.choose(rng)
    }

    /// A word that has played this role.
    pub fn word(&self, role: Role, rng: &mut Rng) -> Option<&[u8]> {
        let Sightings { often, distinct } = self.by_role.get(&role)?;
        let ring = if BY_FREQUENCY.comes_up(rng) { often } else { distinct };
        ring.subtrees.choose(rng).map(Subtree::text)
    }

    pub fn uses(&self, rule: RuleId, alternative: u32) -> u32 {
        self.uses[rule.index()][alternative as usize]
    }
}
