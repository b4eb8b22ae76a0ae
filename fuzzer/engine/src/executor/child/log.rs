//! The distinct pairs that one run compared.
//!
//! The driver for Atheris compiles this file too, so it uses nothing but `std`.

use std::hash::BuildHasher;

use crate::executor::protocol::{MAX_OPERANDS, OPERAND_BYTES, Operands, Turn};

/// The most pairs that one place may log in a run, so that a loop cannot crowd out the rest.
/// Two variables are mostly a counter and its bound.
const PER_VARIABLE_SITE: u16 = 32;
const PER_CONSTANT_SITE: u16 = 128;
const PER_BYTES_SITE: u16 = 512;
const PER_SWITCH: u16 = 1024;
const SLOTS: usize = 4 * MAX_OPERANDS;

pub struct Log<H> {
    hasher: H,
    /// Marks the entries of both tables, which spares clearing them for each run.
    run: u32,
    pairs: Vec<Operands>,
    /// Hashes of what was logged. A collision forgets one, which may then be logged again.
    known: Vec<u32>,
    /// A run, and how many pairs the place has logged in it.
    by_site: Vec<(u32, u16)>,
}

impl<H: Default> Default for Log<H> {
    fn default() -> Self {
        Log {
            hasher: H::default(),
            run: 1,
            pairs: Vec::with_capacity(MAX_OPERANDS),
            known: vec![0; SLOTS],
            by_site: vec![(0, 0); SLOTS],
        }
    }
}

impl<H: BuildHasher> Log<H> {
    pub fn integers(&mut self, site: usize, width: u8, left: u64, right: u64, constant: bool) {
        let is_pointer = |value: u64| (1 << 46..1 << 48).contains(&value);
        if constant || width < 8 || !(is_pointer(left) || is_pointer(right)) {
            let most = if constant { PER_CONSTANT_SITE } else { PER_VARIABLE_SITE };
            self.add_integers(site, most, width, constant, [left, right]);
        }
    }

    pub fn switch(&mut self, site: usize, width: u8, value: u64, cases: &[u64]) {
        if self.is_first((site, value)) {
            for &case in cases {
                self.add_integers(site, PER_SWITCH, width, true, [value, case]);
            }
        }
    }

    /// Neither side is longer than [`OPERAND_BYTES`].
    pub fn bytes(&mut self, site: usize, sides: [&[u8]; 2]) {
        self.add(site, PER_BYTES_SITE, 0, false, sides);
    }

    /// Hands over what was logged, and starts afresh. It does not allocate.
    pub fn publish(&mut self, turn: &mut Turn) {
        turn.operands[..self.pairs.len()].copy_from_slice(&self.pairs);
        turn.operand_count = self.pairs.len() as u32;
        self.pairs.clear();
        self.run = self.run.wrapping_add(1);
    }

    fn is_first(&mut self, key: impl std::hash::Hash) -> bool {
        let hash = self.hasher.hash_one(key);
        let mark = ((hash >> 32) as u32).wrapping_add(self.run);
        std::mem::replace(&mut self.known[hash as usize % SLOTS], mark) != mark
    }

    fn add(&mut self, site: usize, most: u16, width: u8, constant: bool, sides: [&[u8]; 2]) {
        let site = self.hasher.hash_one(site) as usize % SLOTS;
        let (run, logged) = self.by_site[site];
        let logged = if run == self.run { logged } else { 0 };
        let has_room = logged < most && self.pairs.len() < MAX_OPERANDS;
        if has_room && self.is_first((width, constant, sides)) {
            self.by_site[site] = (self.run, logged + 1);
            let mut values = [[0; OPERAND_BYTES]; 2];
            values
                .iter_mut()
                .zip(sides)
                .for_each(|(to, side)| to[..side.len()].copy_from_slice(side));
            let lens = sides.map(|side| side.len() as u8);
            self.pairs.push(Operands { width, constant: constant.into(), lens, values });
        }
    }

    fn add_integers(&mut self, site: usize, most: u16, width: u8, constant: bool, pair: [u64; 2]) {
        let [left, right] = pair.map(|value| value & (u64::MAX >> (64 - 8 * width)));
        if left != right {
            self.add(site, most, width, constant, [&left.to_le_bytes(), &right.to_le_bytes()]);
        }
    }
}
