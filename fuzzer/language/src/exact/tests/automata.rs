//! Hopcroft's minimisation against two other ways to find the minimal automaton.

use std::collections::BTreeSet;

use rand::RngExt;

use crate::automata::{ByteClasses, Dfa};
use crate::limits::Limits;
use crate::testing::{all_strings, seeded};

/// A partial automaton over `abc` that starts in state 0.
struct Table {
    next: Vec<[Option<usize>; 3]>,
    accepting: Vec<bool>,
}

impl Table {
    fn random(seed: u64) -> Table {
        let rng = &mut seeded(seed);
        let states = rng.random_range(1..9);
        let mut row =
            |_| [(); 3].map(|()| rng.random_bool(0.7).then(|| rng.random_range(0..states)));
        let next = (0..states).map(&mut row).collect();
        Table { next, accepting: (0..states).map(|_| rng.random_bool(0.4)).collect() }
    }

    fn step(&self, state: usize, byte: u8) -> Option<usize> {
        *self.next[state].get(usize::from(byte.wrapping_sub(b'a')))?
    }

    /// The classes of reachable states, less the dead one, by marking pairs that differ.
    fn live_states_by_table_filling(&self) -> usize {
        let mut reached = BTreeSet::from([Some(0), None]);
        for _ in 0..self.next.len() {
            reached
                .extend(reached.clone().into_iter().flatten().flat_map(|state| self.next[state]));
        }
        let accepts = |state: Option<usize>| state.is_some_and(|state| self.accepting[state]);
        let pairs: Vec<_> =
            reached.iter().flat_map(|&p| reached.iter().map(move |&q| (p, q))).collect();
        let mut differ: BTreeSet<_> =
            pairs.iter().copied().filter(|&(p, q)| accepts(p) != accepts(q)).collect();
        for _ in 0..reached.len() {
            for &(p, q) in &pairs {
                let after = |state: Option<usize>, byte| self.step(state?, byte);
                if b"abc".iter().any(|&byte| differ.contains(&(after(p, byte), after(q, byte)))) {
                    differ.insert((p, q));
                }
            }
        }
        reached.iter().filter(|&&p| reached.range(..p).all(|&q| differ.contains(&(p, q)))).count()
            - 1
    }

    /// The subset automaton of the reversed language. Doing this twice minimises.
    fn reversed(&self) -> Table {
        let states = || 0..self.next.len();
        let mut sets: Vec<BTreeSet<usize>> =
            vec![states().filter(|&s| self.accepting[s]).collect()];
        let mut next = Vec::new();
        while let Some(set) = sets.get(next.len()).cloned() {
            next.push([0, 1, 2].map(|letter| {
                let leads_in =
                    |&from: &usize| self.next[from][letter].is_some_and(|to| set.contains(&to));
                let sources: BTreeSet<usize> = states().filter(leads_in).collect();
                if !sources.is_empty() && !sets.contains(&sources) {
                    sets.push(sources.clone());
                }
                sets.iter().position(|known| *known == sources && !sources.is_empty())
            }));
        }
        Table { next, accepting: sets.iter().map(|set| set.contains(&0)).collect() }
    }
}

#[test]
fn hopcroft_agrees_with_table_filling_and_double_reversal() {
    let classes = ByteClasses::by_key(|byte| b"abc".contains(&byte).then_some(byte));
    for seed in 0..1000 {
        let table = Table::random(seed);
        let step = |&state: &usize, byte| table.step(state, byte);
        let dfa =
            Dfa::explore(&classes, 0, step, |&s| table.accepting[s], &Limits::default()).unwrap();
        assert_eq!(dfa.live_states().len(), table.live_states_by_table_filling(), "seed {seed}");
        let twice = table.reversed().reversed();
        let live = if twice.accepting.contains(&true) { twice.next.len() } else { 0 };
        assert_eq!(dfa.live_states().len(), live, "seed {seed}");
        for text in all_strings(4) {
            let end = text.iter().try_fold(0, |state, &byte| table.step(state, byte));
            assert_eq!(dfa.accepts(&text), end.is_some_and(|state| table.accepting[state]));
        }
    }
}
