//! Numbers for values, so that equal values are stored and compared once.

use std::hash::Hash;
use std::ops::Index;

use rustc_hash::FxHashMap;

/// Values numbered from 0, in the order in which they were first seen.
#[derive(Debug, Clone)]
pub(crate) struct Interner<T> {
    values: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { values: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    /// An interner in which `first` has the number 0.
    pub fn starting_with(first: T) -> Self {
        let mut interner = Interner::default();
        interner.number(first);
        interner
    }

    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }

    /// Like [`Self::number`], but copies `value` only if it is new.
    pub fn number_of<V>(&mut self, value: &V) -> u32
    where
        V: ?Sized + Eq + Hash + ToOwned<Owned = T>,
        T: std::borrow::Borrow<V>,
    {
        self.numbers.get(value).copied().unwrap_or_else(|| self.number(value.to_owned()))
    }

    pub fn find(&self, value: &T) -> Option<u32> {
        self.numbers.get(value).copied()
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = T;

    fn index(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}
