//! Lists the strings of one length in byte order, taking derivatives only as they are needed.
//!
//! No string is met twice, however ambiguous the grammar. Derivatives are cached until their budget
//! is spent and then forgotten, so memory does not grow with the number of strings.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::derivative::derive;
use super::plan::Run;
use super::stacks::{SetId, Stacks};
use crate::error::Result;

pub struct Walk {
    stacks: Stacks,
    cache: FxHashMap<(SetId, usize), Arc<[Run]>>,
    length: usize,
    text: Vec<u8>,
    /// For each byte of `text`, the runs on offer there and the one that holds it.
    path: Vec<(Arc<[Run]>, usize)>,
    begun: bool,
    /// How often the budget has been spent.
    pub refills: usize,
}

impl Walk {
    pub fn new(stacks: Stacks) -> Walk {
        let (cache, text, path) = Default::default();
        Walk { stacks, cache, length: 0, text, path, begun: true, refills: 0 }
    }

    /// Goes to just before the first string of a length.
    pub fn restart(&mut self, length: usize) {
        self.text.clear();
        self.path.clear();
        (self.length, self.begun) = (length, false);
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Moves to the next string, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        if std::mem::replace(&mut self.begun, true) && !self.next_prefix() {
            return Ok(false);
        }
        self.complete().or_else(|_| {
            self.stacks.clear();
            self.cache.clear();
            self.path.clear();
            self.refills += 1;
            self.complete()
        })
    }

    /// Raises the last byte that can be raised, and drops those after it.
    fn next_prefix(&mut self) -> bool {
        while let (Some((runs, at)), Some(byte)) = (self.path.last_mut(), self.text.last_mut()) {
            if *byte < runs[*at].last {
                *byte += 1;
                return true;
            }
            *at += 1;
            if let Some(run) = runs.get(*at) {
                *byte = run.first;
                return true;
            }
            self.path.pop();
            self.text.pop();
        }
        false
    }

    /// Follows the text as far as it goes, and then the least bytes.
    fn complete(&mut self) -> Result<bool> {
        let mut set = match self.path.last() {
            Some((runs, at)) => runs[*at].to,
            None => self.stacks.root()?,
        };
        if !self.stacks.has_length(set, self.length - self.path.len()) {
            return Ok(false);
        }
        for depth in self.path.len()..self.length {
            let key = (set, self.length - depth);
            let runs = match self.cache.get(&key) {
                Some(runs) => runs.clone(),
                None => {
                    let runs = derive(&mut self.stacks, key.0, key.1)?;
                    self.cache.entry(key).or_insert(runs.into()).clone()
                }
            };
            if self.text.len() == depth {
                self.text.push(runs[0].first);
            }
            let at = runs.partition_point(|run| run.last < self.text[depth]);
            set = runs[at].to;
            self.path.push((runs, at));
        }
        Ok(true)
    }
}
