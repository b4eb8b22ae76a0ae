//! A growing list of distinct valid inputs, and the goals that they meet.

use rustc_hash::FxHashMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Cover,
    /// It takes one branch of a constraint's regex.
    Branch,
    Layout,
    Deep,
    Long,
    Boundary,
    Sample,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Input {
    pub text: Vec<u8>,
    pub purpose: Purpose,
    /// What it is there for, as far as a later parse could not tell: a branch, a kind of layout or
    /// of nesting, or a goal that only another of its derivations meets.
    pub shows: Vec<String>,
}

impl Input {
    pub fn new(text: Vec<u8>, purpose: Purpose) -> Input {
        Input { text, purpose, shows: Vec::new() }
    }
}

pub struct Inputs<'a> {
    /// Each with its goals.
    list: Vec<(Input, Vec<u32>)>,
    places: FxHashMap<Vec<u8>, usize>,
    /// For each goal, how many inputs meet it.
    holders: FxHashMap<u32, u32>,
    tick: &'a dyn Fn(),
}

impl<'a> Inputs<'a> {
    /// `tick` is called for each new input.
    pub fn new(tick: &'a dyn Fn()) -> Self {
        Inputs {
            list: Vec::new(),
            places: FxHashMap::default(),
            holders: FxHashMap::default(),
            tick,
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Input> {
        self.list.iter().map(|(input, _)| input)
    }

    pub fn meets(&self, goal: u32) -> bool {
        self.holders.get(&goal).is_some_and(|&holders| holders > 0)
    }

    pub fn shows(&self, label: &str) -> bool {
        self.iter().any(|input| input.shows.iter().any(|own| own == label))
    }

    /// Says whether the text is new. If not, the input that has it gets the credit.
    pub fn add(&mut self, input: Input, mut goals: Vec<u32>) -> bool {
        let at = *self.places.entry(input.text.clone()).or_insert(self.list.len());
        let is_new = at == self.list.len();
        if is_new {
            (self.tick)();
            self.list.push((input, Vec::new()));
        } else {
            let shows = &mut self.list[at].0.shows;
            let more: Vec<_> = input.shows.into_iter().filter(|own| !shows.contains(own)).collect();
            shows.extend(more);
        }
        goals.sort_unstable();
        goals.dedup();
        let own = &mut self.list[at].1;
        goals.retain(|goal| !own.contains(goal));
        goals.iter().for_each(|&goal| *self.holders.entry(goal).or_default() += 1);
        own.extend(goals);
        is_new
    }

    /// Drops inputs until `count` are left, from the last on: samples and boundary values that add
    /// no goal, and then any. Returns how many would have been left by the first step alone.
    pub fn trim(&mut self, count: usize) -> usize {
        let (mut left, mut dropped) = (self.len(), vec![false; self.len()]);
        let mut needed = left;
        for spare in [Some(Purpose::Sample), Some(Purpose::Boundary), None] {
            needed = left;
            for (at, (input, goals)) in self.list.iter().enumerate().rev() {
                let is_spare = |purpose| {
                    input.purpose == purpose
                        && input.shows.is_empty()
                        && goals.iter().all(|goal| self.holders[goal] > 1)
                };
                if left > count && !dropped[at] && spare.is_none_or(is_spare) {
                    goals.iter().for_each(|&goal| *self.holders.entry(goal).or_insert(1) -= 1);
                    (dropped[at], left) = (true, left - 1);
                }
            }
        }
        let mut dropped = dropped.into_iter();
        self.list.retain(|_| dropped.next() == Some(false));
        self.places = self.list.iter().zip(0..).map(|(own, at)| (own.0.text.clone(), at)).collect();
        needed
    }

    pub fn into_list(self) -> Vec<Input> {
        self.list.into_iter().map(|(input, _)| input).collect()
    }
}
