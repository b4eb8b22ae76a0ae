//! Acyclic automata without empty moves: a text with holes, or all texts within some edits of one.
//! The regex and length constraints are multiplied in, and a character is a path of its bytes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::Budget;
use super::letters::{Letter, Letters};
use crate::automata::{DEAD, Dfa, State};
use crate::error::Result;
use crate::product::Lengths;

/// An input cut into what one edit changes: bytes, characters or tokens.
#[derive(Debug, Clone, Default)]
pub struct Units {
    pub letters: Vec<Letter>,
    pub ends: Vec<usize>,
}

impl Units {
    pub fn push(&mut self, unit: impl IntoIterator<Item = Letter>) {
        self.letters.extend(unit);
        self.ends.push(self.letters.len());
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn start(&self, unit: usize) -> usize {
        unit.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    pub fn get(&self, unit: usize) -> &[Letter] {
        &self.letters[self.start(unit)..self.ends[unit]]
    }
}

/// One unit of the answer, after which so many units of the input and so many edits are used.
#[derive(Debug, Clone, Copy)]
pub enum Move {
    /// The last of the used units, as it is.
    Keep { used: usize, edits: u32 },
    /// Any unit but the letter `except`.
    Fresh { used: usize, edits: u32, except: Option<Letter> },
}

/// The shape of a lattice. Moves must go up in (used, edits).
pub trait Plan {
    fn moves(&self, used: usize, edits: u32, moves: &mut Vec<Move>);
    /// The answer's distance, if it may stop here.
    fn stops(&self, used: usize, edits: u32) -> Option<u32>;
}

/// What may be written, and what the whole must satisfy.
pub struct Guard<'a> {
    /// The letters of fresh units. With `utf8` they are bytes that form whole characters.
    pub fresh: Letters,
    pub utf8: bool,
    pub texts: &'a [Vec<u8>],
    pub dfa: Option<&'a Dfa>,
    /// The bounds, and the bytes that stand between two letters.
    pub lengths: Option<(Lengths, usize)>,
}

/// The state of the guard's automaton, and the length so far.
type Watch = (State, usize);

impl Guard<'_> {
    fn step(&self, (state, length): Watch, letter: Letter) -> Option<Watch> {
        let text = &self.texts[letter as usize];
        let state = self.dfa.map_or(state, |dfa| dfa.run(state, text));
        let length = match self.lengths {
            None => 0,
            Some((Lengths { min, max: None }, gap)) => {
                (length + gap + text.len()).min(min.saturating_add(gap))
            }
            Some((Lengths { max: Some(max), .. }, gap)) => {
                (length + text.len() <= max).then_some(length + gap + text.len())?
            }
        };
        (state != DEAD).then_some((state, length))
    }

    fn accepts(&self, (state, length): Watch) -> bool {
        self.dfa.is_none_or(|dfa| dfa.is_accepting(state))
            && self.lengths.is_none_or(|(bounds, gap)| bounds.contains(length.saturating_sub(gap)))
    }
}

/// How many bytes follow this first byte of a character, and the range of the next one.
pub fn utf8_lead(byte: u8) -> Option<(u8, RangeInclusive<u8>)> {
    Some(match byte {
        0..=0x7f => (0, 0..=0),
        0xc2..=0xdf => (1, 0x80..=0xbf),
        0xe0 => (2, 0xa0..=0xbf),
        0xed => (2, 0x80..=0x9f),
        0xe1..=0xef => (2, 0x80..=0xbf),
        0xf0 => (3, 0x90..=0xbf),
        0xf1..=0xf3 => (3, 0x80..=0xbf),
        0xf4 => (3, 0x80..=0x8f),
        _ => return None,
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Kept(Letter),
    /// An index into [`Lattice::sets`].
    Fresh(u32),
}

#[derive(Debug, Clone, Copy)]
pub struct Arc {
    pub from: u32,
    pub label: Label,
    pub to: u32,
}

/// Node 0 is the start, and arcs lead to greater nodes.
#[derive(Debug, Default)]
pub struct Lattice {
    /// For each node, the distance of the answers that end there.
    pub stops: Vec<Option<u32>>,
    /// Sorted by `from`.
    pub arcs: Vec<Arc>,
    first_arc: Vec<usize>,
    pub sets: Vec<Letters>,
}

/// The letters that a unit still lacks, and for a fresh one the range of the next.
type Inside = (Reverse<u8>, Option<(u8, u8)>);
const BETWEEN: Inside = (Reverse(0), None);

/// A node. The order of these is an order of the lattice.
type Place = (usize, u32, Inside, Watch);

/// A set of fresh letters, and where they lead.
type Way = (u32, Inside, Watch);

struct Explorer<'a> {
    guard: &'a Guard<'a>,
    lattice: Lattice,
    pending: BTreeMap<Place, u32>,
    found: u32,
    fresh: FxHashMap<(Inside, Watch, Option<Letter>), Vec<Way>>,
}

impl Lattice {
    pub fn new(
        units: &Units,
        plan: &dyn Plan,
        guard: &Guard,
        budget: &mut Budget,
    ) -> Result<Lattice> {
        let start = (0, 0, BETWEEN, (guard.dfa.map_or(1, Dfa::start), 0));
        let pending = BTreeMap::from([(start, 0)]);
        let (lattice, fresh) = Default::default();
        let mut explorer = Explorer { guard, lattice, pending, found: 1, fresh };
        let (mut numbers, mut moves) = (Vec::new(), Vec::new());
        while let Some(((used, edits, inside, watch), found)) = explorer.pending.pop_first() {
            let (arcs, sets) = (explorer.lattice.arcs.len(), explorer.fresh.len());
            numbers.resize(explorer.found as usize, 0);
            numbers[found as usize] = explorer.lattice.nodes() as u32;
            let stops =
                plan.stops(used, edits).filter(|_| inside == BETWEEN && guard.accepts(watch));
            explorer.lattice.stops.push(stops);
            explorer.lattice.first_arc.push(arcs);
            moves.clear();
            match inside {
                BETWEEN => plan.moves(used, edits, &mut moves),
                (_, None) => moves.push(Move::Keep { used, edits }),
                (_, Some(_)) => moves.push(Move::Fresh { used, edits, except: None }),
            }
            moves.iter().for_each(|&step| explorer.follow(step, units, inside, watch));
            let (arcs, sets) = (explorer.lattice.arcs.len() - arcs, explorer.fresh.len() - sets);
            budget.hold(16 + 4 * arcs + 100 * sets)?;
        }
        let mut lattice = explorer.lattice;
        lattice.first_arc.push(lattice.arcs.len());
        lattice.arcs.iter_mut().for_each(|arc| arc.to = numbers[arc.to as usize]);
        Ok(lattice)
    }

    pub fn nodes(&self) -> usize {
        self.stops.len()
    }

    /// The indices of the arcs that leave a node.
    pub fn leaving(&self, node: u32) -> std::ops::Range<usize> {
        self.first_arc[node as usize]..self.first_arc[node as usize + 1]
    }

    /// For each node, the indices of the arcs that enter it.
    pub fn entering(&self) -> Vec<Vec<u32>> {
        let mut entering = vec![Vec::new(); self.nodes()];
        (0..).zip(&self.arcs).for_each(|(index, arc)| entering[arc.to as usize].push(index));
        entering
    }

    #[inline]
    pub fn meets(&self, label: Label, letters: &Letters) -> bool {
        match label {
            Label::Kept(letter) => letters.contains(letter),
            Label::Fresh(set) => self.sets[set as usize].meets(letters),
        }
    }

    /// The letters of a label that are among `letters`.
    pub fn shared(&self, label: Label, letters: &Letters) -> Vec<Letter> {
        match label {
            Label::Kept(letter) => letters.contains(letter).then_some(letter).into_iter().collect(),
            Label::Fresh(set) => {
                self.sets[set as usize].iter().filter(|&l| letters.contains(l)).collect()
            }
        }
    }
}

impl Explorer<'_> {
    fn follow(&mut self, step: Move, units: &Units, inside: Inside, watch: Watch) {
        match step {
            Move::Keep { used, edits } => {
                let unit = units.get(used - 1);
                let lacking = if inside == BETWEEN { unit.len() } else { inside.0.0.into() };
                let letter = unit[unit.len() - lacking];
                if let Some(watch) = self.guard.step(watch, letter) {
                    let inside = (Reverse(lacking as u8 - 1), None);
                    self.add_arc(Label::Kept(letter), (used, edits, inside, watch));
                }
            }
            Move::Fresh { used, edits, except } => {
                let key = (inside, watch, except);
                let ways =
                    self.fresh.remove(&key).unwrap_or_else(|| self.ways(inside, watch, except));
                for &(set, inside, watch) in &ways {
                    self.add_arc(Label::Fresh(set), (used, edits, inside, watch));
                }
                self.fresh.insert(key, ways);
            }
        }
    }

    /// The fresh letters, in sets that each lead to one place.
    fn ways(&mut self, inside: Inside, watch: Watch, except: Option<Letter>) -> Vec<Way> {
        let after = |letter: Letter| match inside {
            _ if !self.guard.utf8 => Some(BETWEEN),
            (Reverse(lacking), Some((low, high))) => (low..=high)
                .contains(&(letter as u8))
                .then_some((Reverse(lacking - 1), (lacking > 1).then_some((0x80, 0xbf)))),
            _ => utf8_lead(letter as u8).map(|(lacking, next)| {
                (Reverse(lacking), (lacking > 0).then_some(next.into_inner()))
            }),
        };
        let mut ways = BTreeMap::<_, Letters>::new();
        for letter in self.guard.fresh.iter().filter(|&letter| Some(letter) != except) {
            if let Some(way) = after(letter).zip(self.guard.step(watch, letter)) {
                ways.entry(way).or_default().insert(letter);
            }
        }
        let numbered = ways.into_iter().map(|((inside, watch), letters)| {
            self.lattice.sets.push(letters);
            (self.lattice.sets.len() as u32 - 1, inside, watch)
        });
        numbered.collect()
    }

    fn add_arc(&mut self, label: Label, place: Place) {
        let to = *self.pending.entry(place).or_insert_with(|| {
            self.found += 1;
            self.found - 1
        });
        self.lattice.arcs.push(Arc { from: self.lattice.nodes() as u32 - 1, label, to });
    }
}
