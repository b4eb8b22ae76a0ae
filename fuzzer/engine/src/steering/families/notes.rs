//! What the families remember from one draft to the next.

use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::{Node, Symbol};

use crate::steering::avoid::Ceilings;
use crate::steering::drafts::Drafts;
use crate::steering::routes::{Routes, Step};
use crate::steering::space::Space;
use crate::steering::tried::Tried;
use crate::steering::words::Words;
use crate::steering::writer::Writer;

pub struct Notes {
    pub words: Words,
    pub routes: Routes,
    pub tried: Tried,
    pub drafts: Drafts,
    /// Where each alternative with a token in it begins, and how often it has been forced.
    pub motifs: Vec<(Step, u32)>,
    offered: FxHashMap<u64, u32>,
    /// Drafts that had been run before.
    pub repeats: u64,
    pub writer: Writer,
    pub(super) drawn: (Vec<u8>, Vec<Node>),
    pub(super) input: Vec<u8>,
    pub(super) edited: Vec<u8>,
    /// The rules that can hold themselves.
    pub recursive: Vec<Symbol>,
    pub ceilings: Ceilings,
}

const OFFERS_REMEMBERED: usize = 1 << 20;

impl Notes {
    /// How often something has been tried, such as an operand in a role, by its hash.
    pub fn times_offered(&mut self, key: u64) -> &mut u32 {
        if self.offered.len() > OFFERS_REMEMBERED {
            self.offered.clear();
        }
        self.offered.entry(key).or_default()
    }

    pub fn new(space: &Space, words: Words) -> Notes {
        let motifs = space.alternatives().filter_map(|(rule, number, alternative)| {
            let is_token = |&symbol: &Symbol| {
                space.lexeme(symbol).is_some_and(|l| l.literal.is_some() && !l.is_gap())
            };
            let position = alternative.symbols.iter().position(is_token)? as u32;
            Some((Step { rule, alternative: number, position }, 0))
        });
        Notes {
            words,
            routes: Routes::new(space),
            tried: Tried::new(space.is_finite()),
            drafts: Drafts::default(),
            motifs: motifs.collect(),
            offered: FxHashMap::default(),
            repeats: 0,
            writer: Writer::default(),
            drawn: Default::default(),
            input: Vec::new(),
            edited: Vec::new(),
            ceilings: Ceilings::default(),
            recursive: space.recursive_rules(),
        }
    }
}
