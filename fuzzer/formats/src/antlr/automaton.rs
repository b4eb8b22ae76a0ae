//! Turns a lexer rule into automata: first over code points, and only then over bytes, so that a
//! large Unicode class costs little more than a small one.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{DFA_STATES, Dfa};
use vennfuzz_language::{Limits, Result};

use super::matching::{Entry, Run, Way, has_matched, holds};
use super::network::{Network, Node};
use super::utf8::{Arcs, Utf8};

/// The nesting of a recursive rule that its automaton follows, if that stays small.
const DEPTHS: [usize; 3] = [3, 2, 1];
const SMALL: usize = 400;

pub struct Automata {
    pub matches: Dfa,
    /// The texts that match by reading the end of the input.
    pub at_end: Option<Dfa>,
    /// The texts at whose end a recursive rule is nested more deeply than these follow.
    pub too_deep: Option<Dfa>,
}

#[derive(Default)]
struct State {
    arcs: Arcs,
    matches: bool,
    at_end: bool,
}

const TOO_DEEP: u32 = 1;
const START: u32 = 2;

pub fn compile(network: &Network, start: Entry, limits: &Limits) -> Result<Automata> {
    let mut states = None;
    for depth in DEPTHS {
        let last = depth == DEPTHS[DEPTHS.len() - 1];
        states = determinize(network, start, depth, if last { usize::MAX } else { SMALL }, limits)?;
        if states.is_some() {
            break;
        }
    }
    let states = states.ok_or_else(|| limits.refusal(DFA_STATES))?;
    let bytes = Utf8::new(states.iter().map(|state| &state.arcs), limits)?;
    let language = |accepts: &dyn Fn(usize) -> bool| bytes.language(START, accepts, limits);
    let is_deep = |state: &State| state.arcs.iter().any(|&(_, to)| to == TOO_DEEP);
    let at_end = states.iter().any(|state| state.at_end).then(|| language(&|n| states[n].at_end));
    let too_deep = states.iter().any(is_deep).then(|| language(&|n| n == TOO_DEEP as usize));
    Ok(Automata {
        matches: language(&|n| states[n].matches)?,
        at_end: at_end.transpose()?,
        too_deep: too_deep.transpose()?,
    })
}

/// The subset construction. `None` if the rule passes `depth` and needs over `most` states.
fn determinize(
    network: &Network,
    start: Entry,
    depth: usize,
    most: usize,
    limits: &Limits,
) -> Result<Option<Vec<State>>> {
    let mut run = Run::new(network, limits.get(DFA_STATES).saturating_mul(100) as usize);
    let mut pending = std::collections::VecDeque::from([run.start(start)]);
    let mut numbers: FxHashMap<Vec<Way>, u32> = FxHashMap::default();
    let mut partitions = FxHashMap::default();
    let mut states = vec![State::default(), State::default()];
    let (mut nests, mut arcs) = (false, 0);
    while let Some(ways) = pending.pop_front() {
        let read = |way: &Way| match network.nodes[way.node as usize] {
            Node::Char { set, .. } => Some(set),
            _ => None,
        };
        let mut sets: Vec<u32> = ways.iter().filter_map(read).collect();
        sets.sort_unstable();
        sets.dedup();
        let partition =
            partitions.entry(sets).or_insert_with_key(|sets| Partition::new(network, sets));
        let targets = partition.examples.iter().map(|&c| match run.step(&ways, c) {
            (_, deepest) if deepest > depth => TOO_DEEP,
            (to, _) if to.is_empty() => 0,
            (to, deepest) => {
                nests |= deepest > 0;
                let fresh = START + 1 + numbers.len() as u32;
                *numbers.entry(to).or_insert_with_key(|to| {
                    pending.push_back(to.clone());
                    fresh
                })
            }
        });
        let targets: Vec<u32> = targets.collect();
        let mut state = State {
            arcs: partition.pieces.iter().map(|&(from, class)| (from, targets[class])).collect(),
            matches: states.len() != START as usize && has_matched(&ways),
            at_end: states.len() != START as usize && run.matches_at_end(&ways),
        };
        state.arcs.dedup_by_key(|&mut (_, to)| to);
        arcs += state.arcs.len();
        states.push(state);
        if nests && numbers.len() > most {
            return Ok(None);
        }
        limits.check(DFA_STATES, numbers.len().max(arcs / 100))?;
        if run.steps_left == 0 {
            return Err(limits.refusal(DFA_STATES));
        }
    }
    Ok(Some(states))
}

/// The code points, cut into classes that some sets do not tell apart.
struct Partition {
    /// Where each run of code points starts, and its class.
    pieces: Vec<(u32, usize)>,
    examples: Vec<char>,
}

impl Partition {
    fn new(network: &Network, sets: &[u32]) -> Partition {
        let sets = || sets.iter().map(|&set| &network.sets[set as usize]);
        let ends = sets().flat_map(|set| set.iter());
        let ends = ends.flat_map(|range| [range.start().into(), u32::from(range.end()) + 1]);
        let mut starts: Vec<u32> = ends.chain([0, 0xE000]).collect();
        starts.sort_unstable();
        starts.dedup();
        let mut partition = Partition { pieces: Vec::new(), examples: Vec::new() };
        let mut classes: FxHashMap<Vec<bool>, usize> = FxHashMap::default();
        for c in starts.into_iter().filter_map(char::from_u32) {
            let class =
                *classes.entry(sets().map(|set| holds(set, c)).collect()).or_insert_with(|| {
                    partition.examples.push(c);
                    partition.examples.len() - 1
                });
            partition.pieces.push((c.into(), class));
        }
        partition
    }
}
