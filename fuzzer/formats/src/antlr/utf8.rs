//! Spells an automaton over code points out in UTF-8 bytes, sharing the tails of characters.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{ByteClasses, DFA_STATES, Dfa};
use vennfuzz_language::{Limits, Result};

/// Where each run of code points starts, from 0 upwards, and the state that it leads to. 0 is dead.
pub type Arcs = Vec<(u32, u32)>;

pub struct Utf8 {
    /// For each state between characters, a target for each byte.
    rows: Vec<[u32; 256]>,
    /// For each state inside a character, a target for each continuation byte. They are numbered
    /// after the others.
    tails: Vec<[u32; 64]>,
    classes: ByteClasses,
}

struct Tails {
    first: u32,
    rows: Vec<[u32; 64]>,
    numbers: FxHashMap<[u32; 64], u32>,
    /// For a target and a count, the state that reaches it by any so many continuation bytes.
    uniform: FxHashMap<(u32, u32), u32>,
}

impl Tails {
    /// The state for the code points from `low` that `left` more bytes tell apart. Those below
    /// `least` would be overlong.
    fn state(&mut self, arcs: &[(u32, u32)], low: u32, left: u32, least: u32) -> u32 {
        let high = low + (1 << (6 * left)) - 1;
        if high < least || low > char::MAX.into() || (low >= 0xD800 && high <= 0xDFFF) {
            return 0;
        }
        let run = arcs.partition_point(|&(start, _)| start <= low);
        let to = arcs[run - 1].1;
        let even = arcs.get(run).is_none_or(|&(start, _)| start > high);
        if left == 0 || (even && to == 0) {
            return to;
        }
        let valid = low >= least && high <= char::MAX.into() && (high < 0xD800 || low > 0xDFFF);
        if let Some(&known) = self.uniform.get(&(to, left)).filter(|_| even && valid) {
            return known;
        }
        let arcs = &arcs[run - 1..arcs.partition_point(|&(start, _)| start <= high)];
        let part = |n: usize| low + ((n as u32) << (6 * (left - 1)));
        let row = std::array::from_fn(|n| self.state(arcs, part(n), left - 1, least));
        if row == [0; 64] {
            return 0;
        }
        let number = *self.numbers.entry(row).or_insert_with(|| {
            self.rows.push(row);
            self.first + self.rows.len() as u32 - 1
        });
        if even && valid {
            self.uniform.insert((to, left), number);
        }
        number
    }
}

impl Utf8 {
    pub fn new<'a>(
        states: impl ExactSizeIterator<Item = &'a Arcs>,
        limits: &Limits,
    ) -> Result<Utf8> {
        let mut tails = Tails {
            first: states.len() as u32,
            rows: Vec::new(),
            numbers: FxHashMap::default(),
            uniform: FxHashMap::default(),
        };
        let mut rows = Vec::new();
        for arcs in states {
            limits.check(DFA_STATES, rows.len() + tails.rows.len())?;
            rows.push(std::array::from_fn(|byte| match byte as u32 {
                _ if arcs.is_empty() => 0,
                byte @ 0..=0x7F => tails.state(arcs, byte, 0, 0),
                byte @ 0xC2..=0xDF => tails.state(arcs, (byte & 0x1F) << 6, 1, 0x80),
                byte @ 0xE0..=0xEF => tails.state(arcs, (byte & 0x0F) << 12, 2, 0x800),
                byte @ 0xF0..=0xF4 => tails.state(arcs, (byte & 0x07) << 18, 3, 0x10000),
                _ => 0,
            }));
        }
        let tails = tails.rows;
        let classes = ByteClasses::by_key(|byte| -> Vec<(usize, u32)> {
            let live = |&(_, to): &(usize, u32)| to != 0;
            match byte as usize {
                byte @ 0x80..=0xBF => (rows.len()..)
                    .zip(tails.iter().map(|row| row[byte - 0x80]))
                    .filter(live)
                    .collect(),
                byte => rows.iter().map(|row| row[byte]).enumerate().filter(live).collect(),
            }
        });
        Ok(Utf8 { rows, tails, classes })
    }

    pub fn language(
        &self,
        start: u32,
        accepts: &dyn Fn(usize) -> bool,
        limits: &Limits,
    ) -> Result<Dfa> {
        let step = |&from: &u32, byte: u8| {
            let to = match (from as usize).checked_sub(self.rows.len()) {
                None => self.rows[from as usize][byte as usize],
                Some(tail) => *self.tails[tail].get(usize::from(byte).checked_sub(0x80)?)?,
            };
            (to != 0).then_some(to)
        };
        let accepts = |&state: &u32| (state as usize) < self.rows.len() && accepts(state as usize);
        Dfa::explore(&self.classes, start, step, accepts, limits)
    }
}
