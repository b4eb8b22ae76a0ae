//! A lexeme as an automaton whose arcs carry sets of whole characters, or of bytes.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{DEAD, Dfa, State};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Unit {
    Char,
    Byte,
}

/// Inclusive ranges of code points or bytes, in order, none touching the next.
pub(super) type Set = Vec<(u32, u32)>;

pub(super) fn size(set: &[(u32, u32)]) -> usize {
    set.iter().map(|(low, high)| (high - low + 1) as usize).sum()
}

pub(super) fn extend(set: &mut Set, low: u32, high: u32) {
    match set.last_mut() {
        Some(last) if last.1 + 1 == low => last.1 = high,
        _ => set.push((low, high)),
    }
}

impl Unit {
    pub fn bytes(self, value: u32) -> Vec<u8> {
        match self {
            Unit::Byte => vec![value as u8],
            Unit::Char => char::from_u32(value).map(String::from).unwrap_or_default().into_bytes(),
        }
    }
}

/// State 0 is the start.
pub(super) struct Machine {
    pub unit: Unit,
    pub states: Vec<Stop>,
}

pub(super) struct Stop {
    pub accepting: bool,
    /// At most one arc to each state.
    pub arcs: Vec<(Set, usize)>,
}

/// Runs of values that lead to the same state.
type Runs = Vec<(u32, u32, State)>;

impl Machine {
    /// By characters if every string is UTF-8, and otherwise by bytes.
    pub fn new(dfa: &Dfa) -> Machine {
        let mut decoder = Decoder { dfa, tails: FxHashMap::default() };
        let by_chars = Machine::explore(dfa, Unit::Char, |state| decoder.characters(state));
        by_chars.unwrap_or_else(|| Machine::of_bytes(dfa))
    }

    pub fn of_bytes(dfa: &Dfa) -> Machine {
        let runs = |state| Some(byte_runs(dfa, state, 0xFF));
        Machine::explore(dfa, Unit::Byte, runs).expect("every byte is a unit")
    }

    fn explore(dfa: &Dfa, unit: Unit, mut runs: impl FnMut(State) -> Option<Runs>) -> Option<Self> {
        let mut found = vec![dfa.start()];
        let mut numbers = FxHashMap::from_iter([(dfa.start(), 0)]);
        let mut states = Vec::new();
        while let Some(&state) = found.get(states.len()) {
            let mut arcs: Vec<(Set, usize)> = Vec::new();
            for (low, high, to) in runs(state)? {
                let to = *numbers.entry(to).or_insert_with(|| {
                    found.push(to);
                    found.len() - 1
                });
                match arcs.iter_mut().find(|arc| arc.1 == to) {
                    Some((set, _)) => extend(set, low, high),
                    None => arcs.push((vec![(low, high)], to)),
                }
            }
            states.push(Stop { accepting: dfa.is_accepting(state), arcs });
        }
        Some(Machine { unit, states })
    }

    /// The set, if the strings are single units.
    pub fn single_units(&self) -> Option<&Set> {
        match &self.states[..] {
            [start, end] if !start.accepting && start.arcs.len() == 1 && end.arcs.is_empty() => {
                Some(&start.arcs[0].0)
            }
            _ => None,
        }
    }
}

fn push(runs: &mut Runs, low: u32, high: u32, to: State) {
    match runs.last_mut() {
        Some(last) if last.2 == to && last.1 + 1 == low => last.1 = high,
        _ if to != DEAD => runs.push((low, high, to)),
        _ => {}
    }
}

fn byte_runs(dfa: &Dfa, state: State, last: u8) -> Runs {
    let mut runs = Runs::new();
    (0..=last).for_each(|byte| push(&mut runs, byte.into(), byte.into(), dfa.step(state, byte)));
    runs
}

struct Decoder<'a> {
    dfa: &'a Dfa,
    tails: FxHashMap<(State, u32), Runs>,
}

impl Decoder<'_> {
    /// Where each character leads. `None` if some path from here is not UTF-8.
    fn characters(&mut self, state: State) -> Option<Runs> {
        let mut runs = byte_runs(self.dfa, state, 0x7F);
        for lead in (0x80..=0xFF).filter(|&lead| self.dfa.step(state, lead) != DEAD) {
            let (more, least) = match lead {
                0xC2..=0xDF => (1, 0x80),
                0xE0..=0xEF => (2, 0x800),
                0xF0..=0xF4 => (3, 0x1_0000),
                _ => return None,
            };
            let base = u32::from(lead & (0x3F >> more)) << (6 * more);
            for (low, high, to) in self.tail(self.dfa.step(state, lead), more)? {
                let (low, high) = (base + low, base + high);
                if low < least || high > 0x10_FFFF || (low <= 0xDFFF && high >= 0xD800) {
                    return None;
                }
                push(&mut runs, low, high, to);
            }
        }
        Some(runs)
    }

    /// Where the bits of `more` continuation bytes lead.
    fn tail(&mut self, state: State, more: u32) -> Option<Runs> {
        if more == 0 {
            return Some(vec![(0, 0, state)]);
        }
        if let Some(known) = self.tails.get(&(state, more)) {
            return Some(known.clone());
        }
        if self.dfa.is_accepting(state) {
            return None;
        }
        let mut runs = Runs::new();
        for byte in (0..=0xFF).filter(|&byte| self.dfa.step(state, byte) != DEAD) {
            let bits = (0x80..=0xBF).contains(&byte).then_some(u32::from(byte & 0x3F))?;
            let base = bits << (6 * (more - 1));
            for (low, high, to) in self.tail(self.dfa.step(state, byte), more - 1)? {
                push(&mut runs, base + low, base + high, to);
            }
        }
        self.tails.insert((state, more), runs.clone());
        Some(runs)
    }
}
