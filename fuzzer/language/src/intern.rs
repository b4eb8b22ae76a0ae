//! Numbers for values, so that equal values are stored and compared once.

use std::hash::Hash;
use std::ops::Index;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// An [`IndexSet`] whose indices are 32 bits wide, as the tables that hold them are.
#[derive(Debug, Clone)]
pub(crate) struct Interner<T>(IndexSet<T, FxBuildHasher>);

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner(IndexSet::default())
    }
}

impl<T: Eq + Hash> Interner<T> {
    /// An interner in which `first` has the number 0.
    pub fn starting_with(first: T) -> Self {
        Interner(IndexSet::from_iter([first]))
    }

    pub fn number(&mut self, value: T) -> u32 {
        self.0.insert_full(value).0 as u32
    }

    /// Like [`Self::number`], but copies `value` only if it is new.
    pub fn number_of<V>(&mut self, value: &V) -> u32
    where
        V: ?Sized + Eq + Hash + ToOwned<Owned = T>,
        T: std::borrow::Borrow<V>,
    {
        self.0.get_index_of(value).map_or_else(|| self.number(value.to_owned()), |at| at as u32)
    }

    pub fn find(&self, value: &T) -> Option<u32> {
        self.0.get_index_of(value).map(|at| at as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn into_values(self) -> Vec<T> {
        self.0.into_iter().collect()
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        &self.0[number as usize]
    }
}
