//! A *setup* is a kept input that changes how later inputs run, as one that makes an index or sets
//! a mode does. Edges give no reward for running the two together, and faults often need just that.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::endings::Endings;
use super::regex::Members;
use super::target::{Target, edges_of};
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::tuning::intersect::setup::*;

struct Setup {
    text: Rc<[u8]>,
    /// The bundles that it has been in, and those of them that crashed or hung.
    uses: u32,
    faults: u32,
}

#[derive(Default)]
pub struct Setups {
    all: Vec<Setup>,
    /// Discoverers that run to their end, and how many of them have been tested.
    users: Members,
    tested: usize,
    /// For each edge, how often it was reached only because some inputs came before others.
    gains: Vec<u8>,
}

/// The kept inputs that a bundle runs before its members, and after them.
#[derive(Default)]
pub struct Company {
    pub before: Members,
    pub after: Members,
    numbers: Vec<usize>,
}

impl Company {
    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }
}

/// Runs bundles of kept inputs.
struct Bench<'a> {
    endings: &'a Endings,
    mutator: &'a Mutator,
    target: &'a mut dyn Target,
}

impl Bench<'_> {
    fn edges(&mut self, parts: [&[Rc<[u8]>]; 2]) -> Option<Vec<u32>> {
        let (inputs, mut text) = (parts.into_iter().flatten().map(|text| &**text), Vec::new());
        self.endings.bundle(inputs, self.endings.joint()?, &mut text);
        self.mutator.may_run(&text).then_some(())?;
        Some(edges_of(self.target.run(&text)?).collect())
    }
}

impl Setups {
    pub(super) fn add(&mut self, text: &[u8]) {
        if text.len() <= LONGEST && self.users.len() < MOST {
            self.users.push(text.into());
        }
    }

    /// Tests the next few discoverers, by running some others after them. False if too few wait.
    pub fn test(
        &mut self,
        endings: &Endings,
        mutator: &Mutator,
        target: &mut dyn Target,
        rng: &mut Rng,
    ) -> bool {
        if !endings.allow_bundles() || self.users.len() < FEWEST_USERS.max(self.tested + GROUP) {
            return false;
        }
        let group = self.users[self.tested..][..GROUP].to_vec();
        self.tested += GROUP;
        let witnesses: Members = self.users.sample(rng, WITNESSES).cloned().collect();
        let bench = &mut Bench { endings, mutator, target };
        if let Some(usual) = bench.edges([&[], &witnesses]) {
            self.sift(&group, (&witnesses, &usual), bench);
        }
        true
    }

    /// Halves a group for as long as the witnesses reach edges after it that are seldom so gained.
    fn sift(
        &mut self,
        group: &[Rc<[u8]>],
        (witnesses, usual): (&[Rc<[u8]>], &[u32]),
        bench: &mut Bench,
    ) -> Option<()> {
        let (own, mut gained) = (bench.edges([group, &[]])?, bench.edges([group, witnesses])?);
        self.gains.resize(self.gains.len().max(*gained.last()? as usize + 1), 0);
        gained.retain(|edge| {
            self.gains[*edge as usize] < SETUPS_AN_EDGE
                && own.binary_search(edge).is_err()
                && usual.binary_search(edge).is_err()
        });
        (gained.len() >= FEWEST_GAINED).then_some(())?;
        let before: Vec<u8> = gained.iter().map(|&edge| self.gains[edge as usize]).collect();
        match group {
            [text] => self.all.push(Setup { text: text.clone(), uses: 0, faults: 0 }),
            _ => group.chunks(group.len().div_ceil(2)).for_each(|half| {
                self.sift(half, (witnesses, usual), bench);
            }),
        }
        // Edges that only the group gains count too, such as those of a heap that has grown.
        for (edge, before) in gained.into_iter().zip(before) {
            self.gains[edge as usize] = self.gains[edge as usize].max(before + 1);
        }
        Some(())
    }

    /// Company for one bundle, often none.
    pub fn choose(&self, rng: &mut Rng) -> Company {
        let mut company = Company::default();
        if self.all.is_empty() {
            return company;
        }
        if rng.random_bool(BEFORE) {
            let count = rng.random_range(SETUPS);
            // A long one mostly holds shorter ones, and what its trimming left.
            let short = |_| {
                let few = [(); BEST_OF].map(|()| rng.random_range(0..self.all.len()));
                few.into_iter().min_by_key(|&at| self.all[at].text.len())
            };
            company.numbers = (0..count).filter_map(short).collect();
            company
                .numbers
                .retain(|&at| self.all[at].faults * USES_A_FAULT <= self.all[at].uses + FIRST_USES);
            company.before = company.numbers.iter().map(|&at| self.all[at].text.clone()).collect();
        }
        if rng.random_bool(AFTER) {
            let count = rng.random_range(USERS);
            company.after = self.users.sample(rng, count).cloned().collect();
        }
        company
    }

    /// Notes how a bundle in such company went.
    pub fn note(&mut self, company: &Company, faulted: bool) {
        for &number in &company.numbers {
            self.all[number].uses += 1;
            self.all[number].faults += u32::from(faulted);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::SeedableRng;

    use super::*;
    use crate::Options;

    /// Each call has two edges of its own. After `mode` it has two more, which differ for each mode.
    struct Toy(Vec<u8>);

    impl Target for Toy {
        fn run(&mut self, input: &[u8]) -> Option<&[u8]> {
            let mut mode = 0;
            self.0.fill(0);
            for call in str::from_utf8(input).ok()?.split(';') {
                let Some(Ok(number)) = call.split_whitespace().nth(2).map(str::parse::<usize>)
                else {
                    continue;
                };
                [0, mode]
                    .into_iter()
                    .for_each(|mode| self.0[1000 * mode + 2 * number..][..2].fill(1));
                mode = if call.contains("mode") { 1 + number / 100 } else { mode };
            }
            Some(&self.0)
        }
    }

    #[test]
    fn only_inputs_that_change_later_ones_become_setups_and_one_that_keeps_faulting_is_left_out() {
        let (mutator, _) = crate::tests::mutator("lua", Vec::new(), &Options::default());
        let (toy, rng) = (&mut Toy(vec![0; 4000]), &mut Rng::seed_from_u64(2));
        let call = |n: usize| format!("{} ( {n} )", if n % 100 == 50 { "mode" } else { "f" });
        let inputs: Vec<_> =
            (0..296).map(|n| Arc::new(mutator.parse(call(n).as_bytes()))).collect();
        let (endings, mut setups) =
            (Endings::learn(&inputs[..48], &mutator, toy), Setups::default());
        inputs.iter().for_each(|input| setups.add(&input.text));
        while setups.test(&endings, &mutator, toy, rng) {}
        let found: Vec<&[u8]> = setups.all.iter().map(|setup| &*setup.text).collect();
        assert_eq!(found, [&b"mode ( 50 )"[..], b"mode ( 150 )", b"mode ( 250 )"]);

        let mut uses = [0; 2];
        for _ in 0..2000 {
            let company = setups.choose(rng);
            let has = |text: &[u8]| company.before.iter().any(|own| **own == *text);
            uses = [
                uses[0] + u32::from(has(b"mode ( 50 )")),
                uses[1] + u32::from(has(b"mode ( 150 )")),
            ];
            setups.note(&company, has(b"mode ( 50 )"));
        }
        assert!((1..10).contains(&uses[0]) && uses[1] > 200, "{uses:?}");
    }
}
