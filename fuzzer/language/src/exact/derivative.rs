//! Brzozowski derivatives of a proper grammar, and the automaton that they make.
//!
//! A state is a set of stacks and the number of bytes still to come. The automaton has one path for
//! each string and no dead end. Its size is polynomial in the length where nesting need only be
//! counted, as with one kind of bracket, and exponential where it must be remembered.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Id, Node, Plan, Run};
use super::stacks::{Corners, SetId, Stacks, Term};
use crate::error::Result;

/// The bytes that can come next in a string of `set` of exactly `length` bytes, which is not 0.
/// Each run leads to the derivative by its bytes.
pub fn derive(stacks: &mut Stacks, set: SetId, length: usize) -> Result<Vec<Run>> {
    let (mut corners, first_runs) = predict(stacks, set, length)?;
    let bounds = first_runs.iter().flat_map(|(run, _)| [run.first.into(), u16::from(run.last) + 1]);
    let mut cuts: Vec<u16> = bounds.collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut terms = vec![Vec::new(); cuts.len()];
    for (run, corner) in first_runs {
        let first = cuts.partition_point(|&cut| cut < run.first.into());
        let end = cuts.partition_point(|&cut| cut <= run.last.into());
        terms[first..end].iter_mut().for_each(|t| t.push(Term::Within { state: run.to, corner }));
    }
    let mut runs: Vec<Run> = Vec::new();
    for (cut, terms) in cuts.windows(2).zip(terms).filter(|(_, terms)| !terms.is_empty()) {
        let (first, last) = (cut[0] as u8, (cut[1] - 1) as u8);
        let to = stacks.build(&mut corners, terms, length - 1)?;
        match runs.last_mut() {
            _ if !stacks.has_length(to, length - 1) => {}
            Some(run) if run.to == to && run.last + 1 == first => run.last = last,
            _ => runs.push(Run { first, last, to }),
        }
    }
    Ok(runs)
}

/// Descends from the tops of a set to the states that read the next byte, and gives their runs.
fn predict(stacks: &mut Stacks, set: SetId, length: usize) -> Result<(Corners, Vec<(Run, Id)>)> {
    let (plan, tops) = (&stacks.plan, stacks.tops(set).clone());
    let mut pending: Vec<Id> = tops.iter().map(|&(top, _)| top).collect();
    let mut seen: FxHashSet<Id> = pending.iter().copied().collect();
    let (mut edges, mut first_runs) = (Vec::new(), Vec::new());
    while let Some(node) = pending.pop() {
        let corners = match &plan[node] {
            Node::Choice(options) => &options[..],
            Node::Pair(left, _) => std::slice::from_ref(left),
            Node::State { runs, .. } => {
                first_runs.extend(runs.iter().map(|&run| (run, node)));
                continue;
            }
        };
        for &corner in corners.iter().filter(|&&corner| plan.least(corner) <= length) {
            edges.push((corner, node));
            pending.extend(seen.insert(corner).then_some(corner));
        }
    }
    stacks.budget.spend(4 + edges.len())?;
    Ok((Corners::new(tops, edges), first_runs))
}

/// The automaton of the strings of some lengths, as a plan with one derivation for each.
///
/// Lengths are taken in order until the budget runs out. The first that was not is returned too.
pub fn determinize(
    mut stacks: Stacks,
    lengths: impl Iterator<Item = usize>,
) -> (Plan, Option<usize>) {
    let mut automaton = Automaton::default();
    automaton.plan.add(Node::State { runs: [].into(), accepting: true }, 0, 0);
    let (mut starts, mut unfinished) = (Vec::new(), None);
    for length in lengths {
        let finished = automaton.plan.nodes.len();
        match automaton.explore(&mut stacks, length) {
            Ok(start) => starts.push(start),
            Err(_) => {
                automaton.plan.truncate(finished);
                unfinished = Some(length);
                break;
            }
        }
    }
    let mut plan = automaton.plan;
    let shortest = starts.first().map_or(0, |&start| plan.least(start));
    let longest = starts.last().map_or(0, |&start| plan.most(start));
    plan.root = plan.add(Node::Choice(starts.into()), shortest, longest);
    (plan, unfinished)
}

#[derive(Default)]
struct Automaton {
    /// Node 0 is the end of every string.
    plan: Plan,
    numbers: FxHashMap<(SetId, usize), Id>,
    pending: Vec<(SetId, Id)>,
}

impl Automaton {
    fn explore(&mut self, stacks: &mut Stacks, length: usize) -> Result<Id> {
        let start = self.state(stacks.root()?, length);
        while let Some((set, node)) = self.pending.pop() {
            let length = self.plan.least(node);
            let mut runs = derive(stacks, set, length)?;
            runs.iter_mut().for_each(|run| run.to = self.state(run.to, length - 1));
            self.plan.nodes[node as usize] = Node::State { runs: runs.into(), accepting: false };
        }
        Ok(start)
    }

    fn state(&mut self, set: SetId, length: usize) -> Id {
        if length == 0 {
            return 0;
        }
        *self.numbers.entry((set, length)).or_insert_with(|| {
            let node = self.plan.add(Node::Choice([].into()), length, length);
            self.pending.push((set, node));
            node
        })
    }
}
