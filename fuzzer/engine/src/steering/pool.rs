//! What kept inputs are made of: their subtrees, their words, and the alternatives that they use.

use std::hash::BuildHasher;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use vennfuzz_language::grammar::{Node, Symbol};

use super::choose;
use super::entry::{Entry, LOOSE, Role, View};
use super::space::Space;

const LONGEST_PIECE: usize = 400;
const PIECES_A_SHELF: usize = 2048;
const HASHES_REMEMBERED: usize = 1 << 21;

/// A subtree of a kept input.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub entry: u32,
    pub node: u32,
    /// Where its text lies in the entry's, so that choosing a piece need not load the entry's tree.
    pub start: u32,
    pub end: u32,
}

impl Piece {
    pub fn of(number: usize, entry: &Entry, node: usize) -> Piece {
        let Node { start, end, .. } = entry.tree.nodes[node];
        Piece { entry: number as u32, node: node as u32, start, end }
    }
}

/// A bounded set of pieces. Once it is full, newcomers take turns at pushing out the old.
#[derive(Clone, Default)]
struct Shelf {
    pieces: Vec<Piece>,
    added: usize,
}

impl Shelf {
    fn add(&mut self, piece: Piece) {
        match self.pieces.len() < PIECES_A_SHELF {
            true => self.pieces.push(piece),
            false => self.pieces[self.added % PIECES_A_SHELF] = piece,
        }
        self.added += 1;
    }
}

/// The words seen in one role: each time it was seen, and once each.
#[derive(Default)]
struct Cast {
    often: Shelf,
    distinct: Shelf,
}

pub struct Pool {
    by_symbol: Vec<Shelf>,
    by_role: FxHashMap<Role, Cast>,
    known: FxHashSet<u64>,
    /// The entries that were the first to reach some edge: those in the language, and the strays.
    discoverers: [Vec<usize>; 2],
    /// For each rule and alternative, how often kept inputs use it.
    uses: Vec<Vec<u32>>,
}

impl Pool {
    pub fn new(space: &Space) -> Pool {
        Pool {
            by_symbol: vec![Shelf::default(); space.symbols()],
            by_role: FxHashMap::default(),
            known: FxHashSet::default(),
            discoverers: Default::default(),
            uses: space.grammar.rules.iter().map(|rule| vec![0; rule.alternatives.len()]).collect(),
        }
    }

    pub fn add(&mut self, space: &Space, number: usize, entry: &Entry) {
        if self.known.len() > HASHES_REMEMBERED {
            self.known.clear();
        }
        let piece = |node: usize| Piece::of(number, entry, node);
        for (at, node) in entry.tree.nodes.iter().enumerate() {
            if let (Symbol::Rule(rule), true) = (node.symbol, node.alternative != LOOSE) {
                self.uses[rule.index()][node.alternative as usize] += 1;
            }
            let worth_keeping =
                node.span().len() <= LONGEST_PIECE && space.facts(node.symbol).has_choice();
            if worth_keeping
                && self.known.insert(FxBuildHasher.hash_one((node.symbol, entry.text_of(at))))
            {
                self.by_symbol[space.number(node.symbol)].add(piece(at));
            }
        }
        for slot in View::new(space, &entry.tree).slots {
            let word = entry.text_of(slot.node);
            if word.len() <= LONGEST_PIECE {
                let cast = self.by_role.entry(slot.role).or_default();
                cast.often.add(piece(slot.node));
                if self.known.insert(FxBuildHasher.hash_one((slot.role, word))) {
                    cast.distinct.add(piece(slot.node));
                }
            }
        }
    }

    pub fn add_discoverer(&mut self, number: usize, entry: &Entry) {
        self.discoverers[usize::from(entry.tree.nodes.is_empty())].push(number);
    }

    pub fn discoverer(&self, rng: &mut ChaCha8Rng) -> Option<usize> {
        choose(&self.discoverers[0], rng).copied()
    }

    pub fn stray(&self, rng: &mut ChaCha8Rng) -> Option<usize> {
        choose(&self.discoverers[1], rng).copied()
    }

    pub fn piece(&self, space: &Space, symbol: Symbol, rng: &mut ChaCha8Rng) -> Option<Piece> {
        choose(&self.by_symbol[space.number(symbol)].pieces, rng).copied()
    }

    /// A word that has played this role. The one that most inputs need, such as the name of a table
    /// that exists, comes up most often.
    pub fn word(&self, role: Role, rng: &mut ChaCha8Rng) -> Option<Piece> {
        let cast = self.by_role.get(&role)?;
        choose(if rng.random_ratio(3, 4) { &cast.often.pieces } else { &cast.distinct.pieces }, rng)
            .copied()
    }

    pub fn uses(&self, rule: usize, alternative: u32) -> u32 {
        self.uses[rule][alternative as usize]
    }
}
