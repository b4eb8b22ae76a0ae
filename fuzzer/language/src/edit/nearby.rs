//! The lattice of texts near an input, pruned by where its errors must be.
//!
//! A stretch that is part of no valid input needs an edit of its own. Reading from each end, and
//! starting afresh after each such stretch, bounds the edits before and after every place. Where
//! the bounds leave none to spare the lattice is a single path, however long the input is.

use super::draft::Draft;
use crate::edit::fill::{Budget, Letter, Move, Network, Plan, Sets, Units};
use crate::error::Result;

pub struct Bounds {
    /// Sorted: the last unit of each faulty stretch found from the start, and the first unit of
    /// each found from the end.
    ends: Vec<usize>,
    starts: Vec<usize>,
}

impl Bounds {
    /// Stops looking once it is clear that `most` edits are too few.
    pub fn new(draft: &Draft, most: u32, budget: &mut Budget) -> Result<Bounds> {
        let (units, most) = (&draft.units, most as usize);
        let forwards = (0..units.count()).map(|unit| (unit, units.get(unit).iter()));
        let ends = faults(&draft.network, forwards, most, budget)?;
        let backwards = (0..units.count()).rev().map(|unit| (unit, units.get(unit).iter().rev()));
        let reversed = Network::new(&draft.editor.grammar, &draft.terminals, true);
        let mut starts = faults(&reversed, backwards, most, budget)?;
        starts.reverse();
        Ok(Bounds { ends, starts })
    }

    /// No repair is nearer than this.
    pub fn least(&self) -> u32 {
        self.ends.len().max(self.starts.len()) as u32
    }
}

/// The units at which reading fails, when it starts again just after each.
fn faults<'a>(
    network: &Network,
    units: impl Iterator<Item = (usize, impl Iterator<Item = &'a Letter>)>,
    most: usize,
    budget: &mut Budget,
) -> Result<Vec<usize>> {
    let (mut sets, mut faults) = (Sets::new(network), Vec::new());
    let mut items = sets.start();
    for (unit, letters) in units {
        for &letter in letters {
            sets.settle(&mut items, budget)?;
            items = sets.after(&items, letter);
        }
        if items.is_empty() {
            faults.push(unit);
            if faults.len() > most {
                break;
            }
            items = sets.anywhere(budget)?;
        }
    }
    budget.release();
    Ok(faults)
}

/// Levenshtein's automaton. Units are deleted only just before one that is kept, or at the end,
/// so it has no empty moves.
pub struct Nearby<'a> {
    pub units: &'a Units,
    pub bounds: &'a Bounds,
    pub distance: u32,
}

impl Plan for Nearby<'_> {
    fn moves(&self, used: usize, edits: u32, moves: &mut Vec<Move>) {
        let Bounds { ends, starts } = self.bounds;
        let fits = |used: usize, edits: u32| {
            let behind = ends.partition_point(|&end| end < used);
            let ahead = starts.len() - starts.partition_point(|&start| start < used);
            used <= self.units.count()
                && behind <= edits as usize
                && edits as usize + ahead <= self.distance as usize
        };
        let kept =
            (edits..=self.distance).zip(used + 1..).filter(|&(edits, used)| fits(used, edits));
        moves.extend(kept.map(|(edits, used)| Move::Keep { used, edits }));
        if fits(used, edits + 1) {
            moves.push(Move::Fresh { used, edits: edits + 1, except: None });
        }
        if fits(used + 1, edits + 1) {
            let except = if let &[only] = self.units.get(used) { Some(only) } else { None };
            moves.push(Move::Fresh { used: used + 1, edits: edits + 1, except });
        }
    }

    fn stops(&self, used: usize, edits: u32) -> Option<u32> {
        let total = edits as usize + self.units.count() - used;
        (total <= self.distance as usize).then_some(total as u32)
    }
}
