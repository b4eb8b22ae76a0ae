//! Sets of numbers that are never changed, where equal sets have equal ids.

use crate::intern::Interner;

/// The id of the empty set.
pub const EMPTY: u32 = 0;

/// Binary tries on a number's bits, lowest first, that share their nodes.
pub struct Sets(Interner<(bool, [u32; 2])>);

impl Sets {
    pub fn new() -> Sets {
        Sets(Interner::starting_with((false, [EMPTY; 2])))
    }

    pub fn contains(&self, mut set: u32, mut number: u32) -> bool {
        while number > 0 && set != EMPTY {
            (set, number) = (self.0[set].1[number as usize & 1], number >> 1);
        }
        self.0[set].0
    }

    /// It recurses once for each bit.
    pub fn with(&mut self, set: u32, number: u32) -> u32 {
        let (mut here, mut below) = self.0[set];
        match number {
            0 => here = true,
            _ => {
                let side = &mut below[number as usize & 1];
                *side = self.with(*side, number >> 1);
            }
        }
        self.0.number((here, below))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }
}
