//! Reductions that keep some best cover: of fewest sets, and then of least weight.

use std::cmp::Reverse;

/// Each round must be paid for by what it removes, so the total stays linear in the problem's size.
const WORK_PER_ENTRY: usize = 40;
const FREE_WORK: usize = 200_000_000;
/// How many sets are looked at as a replacement for one.
const MOST_RIVALS: usize = 512;

/// A matrix whose columns are sets and whose rows are elements. Lists are in increasing order.
#[derive(Debug, Clone, Default)]
pub struct Problem {
    pub columns: Vec<Vec<u32>>,
    pub rows: Vec<Vec<u32>>,
    pub weights: Vec<u64>,
    /// The caller's number for each column.
    pub names: Vec<usize>,
}

impl Problem {
    pub fn new(columns: Vec<Vec<u32>>, weights: Vec<u64>) -> Problem {
        let sets = columns.into_iter().zip(weights).enumerate();
        Problem::of(sets.map(|(name, (column, weight))| (column, weight, name)).collect())
    }

    /// Leaves out empty columns and rows. Lighter columns come first, and larger ones among equals,
    /// so a column can only be replaced by an earlier one.
    fn of(mut sets: Vec<(Vec<u32>, u64, usize)>) -> Problem {
        sets.retain(|(column, ..)| !column.is_empty());
        sets.sort_by_key(|(column, weight, name)| (*weight, Reverse(column.len()), *name));
        let mut numbers = rustc_hash::FxHashMap::default();
        let mut problem = Problem::default();
        for (index, (mut column, weight, name)) in (0..).zip(sets) {
            for row in &mut column {
                *row = *numbers.entry(*row).or_insert_with(|| {
                    problem.rows.push(Vec::new());
                    problem.rows.len() as u32 - 1
                });
                problem.rows[*row as usize].push(index);
            }
            column.sort_unstable();
            problem.columns.push(column);
            problem.weights.push(weight);
            problem.names.push(name);
        }
        problem
    }

    fn entries(&self) -> usize {
        self.columns.iter().map(Vec::len).sum()
    }

    fn without(self, rows: &[bool], columns: &[bool]) -> Problem {
        let sets = self.columns.into_iter().zip(self.weights).zip(self.names).zip(columns);
        let kept = sets.filter(|(_, gone)| !**gone).map(|(((mut column, weight), name), _)| {
            column.retain(|&row| !rows[row as usize]);
            (column, weight, name)
        });
        drop(self.rows);
        Problem::of(kept.collect())
    }

    /// The names of the sets that every cover needs, and the problem that is left.
    pub fn reduced(mut self) -> (Vec<usize>, Problem) {
        let mut forced = Vec::new();
        let mut work = FREE_WORK + WORK_PER_ENTRY * self.entries();
        loop {
            let before = self.entries();
            let mut rows = self.take_essential(&mut forced);
            self.mark_implied_rows(&mut rows);
            let columns = vec![false; self.columns.len()];
            self = self.without(&rows, &columns);
            let (rows, columns) = (vec![false; self.rows.len()], self.replaceable_columns());
            self = self.without(&rows, &columns);
            work = work.saturating_sub(10 * before);
            if self.entries() == before || work == 0 {
                return (forced, self);
            }
        }
    }

    /// Takes each set that alone holds some element, and marks the rows that those cover.
    fn take_essential(&self, forced: &mut Vec<usize>) -> Vec<bool> {
        let mut covered = vec![false; self.rows.len()];
        for (row, holders) in self.rows.iter().enumerate() {
            if let [only] = holders[..]
                && !covered[row]
            {
                forced.push(self.names[only as usize]);
                self.columns[only as usize].iter().for_each(|&row| covered[row as usize] = true);
            }
        }
        covered
    }

    /// Marks each row that is covered whenever some other, unmarked row is.
    fn mark_implied_rows(&self, gone: &mut [bool]) {
        let mut rarest_first: Vec<usize> = (0..self.rows.len()).collect();
        rarest_first.sort_by_key(|&row| self.rows[row].len());
        for row in rarest_first {
            if gone[row] {
                continue;
            }
            let holders = self.rows[row].iter().map(|&column| &self.columns[column as usize]);
            let smallest = holders.min_by_key(|column| column.len()).into_iter().flatten();
            for other in smallest.map(|&other| other as usize).filter(|&other| other != row) {
                gone[other] = gone[other] || is_subset(&self.rows[row], &self.rows[other]);
            }
        }
    }

    /// Marks each column that lies within another that is no heavier.
    fn replaceable_columns(&self) -> Vec<bool> {
        let sketch =
            |column: &Vec<u32>| column.iter().fold(0u128, |bits, row| bits | 1 << (row % 128));
        let sketches: Vec<u128> = self.columns.iter().map(sketch).collect();
        let mut gone = vec![false; self.columns.len()];
        for (index, column) in self.columns.iter().enumerate() {
            let rarest = column.iter().map(|&row| &self.rows[row as usize]).min_by_key(|r| r.len());
            let rivals = rarest.into_iter().flatten().map(|&rival| rival as usize);
            gone[index] =
                rivals.take_while(|&rival| rival < index).take(MOST_RIVALS).any(|rival| {
                    sketches[index] & !sketches[rival] == 0
                        && is_subset(column, &self.columns[rival])
                });
        }
        gone
    }

    /// The parts that share no row, smaller first.
    pub fn parts(mut self) -> Vec<Problem> {
        let mut parts = Vec::new();
        for first in 0..self.columns.len() {
            let (mut sets, mut pending) = (Vec::new(), vec![first as u32]);
            while let Some(index) = pending.pop().map(|index| index as usize) {
                let column = std::mem::take(&mut self.columns[index]);
                column.iter().for_each(|&row| pending.append(&mut self.rows[row as usize]));
                if !column.is_empty() {
                    sets.push((column, self.weights[index], self.names[index]));
                }
            }
            parts.extend((!sets.is_empty()).then(|| Problem::of(sets)));
        }
        parts.sort_by_key(Problem::entries);
        parts
    }
}

fn is_subset(small: &[u32], mut large: &[u32]) -> bool {
    small.len() <= large.len()
        && small.iter().all(|member| {
            let found = large.binary_search(member);
            found.map(|at| large = &large[at + 1..]).is_ok()
        })
}
