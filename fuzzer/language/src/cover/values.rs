//! Strings of one lexeme: the plainest of a given length, and its boundary values.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::automata::{DEAD, Dfa, State};

/// Where integers and floats of the usual widths begin and end, most telling first.
const NUMBERS: &str = "0 -1 2147483648 -0 9223372036854775808 -2147483649 1e309 255 256 \
    2147483647 -2147483648 4294967295 4294967296 9223372036854775807 -9223372036854775808 \
    -9223372036854775809 18446744073709551615 18446744073709551616 9007199254740993 127 128 -128 \
    -129 32767 32768 65535 65536 0.0 -0.0 1.7976931348623157e308 5e-324 1e-400 0x0 0xff \
    0x7fffffff 0x80000000 0xffffffffffffffff 0x10000000000000000";
/// The lengths on either side of the commonest fixed buffer.
const LONG: [usize; 2] = [255, 256];
/// A Unicode class has hundreds of byte ranges. Those nearest the start stand for the rest.
const MOST_RANGE_ENDS: usize = 32;
/// No table of states by lengths is made with more cells than this for a mere boundary value.
const MOST_CELLS: usize = 1 << 21;

/// Orders bytes by how easily they read: `a` to `z`, digits, capitals, signs, then the rest.
fn plainness(byte: u8) -> (u8, u8) {
    let kinds = [u8::is_ascii_lowercase, u8::is_ascii_digit, u8::is_ascii_uppercase];
    let kind = kinds.iter().position(|is| is(&byte)).unwrap_or(match byte {
        b' '..=b'~' => 3,
        b'\n' => 4,
        _ => 5,
    });
    (kind as u8, byte)
}

/// For each length up to `most`, the states from which a string of just that length is accepted.
pub struct Spellings<'a> {
    dfa: &'a Dfa,
    ends_in: Vec<Vec<bool>>,
}

impl<'a> Spellings<'a> {
    pub fn new(dfa: &'a Dfa, most: usize) -> Self {
        let states = 0..dfa.states() as State;
        let mut ends_in = vec![states.clone().map(|at| dfa.is_accepting(at)).collect::<Vec<_>>()];
        for length in 0..most {
            let before = |at| dfa.row(at).iter().any(|&to| ends_in[length][to as usize]);
            ends_in.push(states.clone().map(before).collect());
        }
        Spellings { dfa, ends_in }
    }

    pub fn has(&self, length: usize) -> bool {
        self.ends_in.get(length).is_some_and(|states| states[self.dfa.start() as usize])
    }

    /// The string of this length that takes the byte of least `rank` at each place.
    fn by<K: Ord>(&self, length: usize, rank: impl Fn(u8) -> K) -> Option<Vec<u8>> {
        let mut at = self.has(length).then(|| self.dfa.start())?;
        let bytes = self.ends_in[..length].iter().rev().map(|ends| {
            let fitting = (0..=255).filter(|&byte| ends[self.dfa.step(at, byte) as usize]);
            let byte = fitting.min_by_key(|&byte| rank(byte))?;
            at = self.dfa.step(at, byte);
            Some(byte)
        });
        bytes.collect()
    }

    pub fn plainest(&self, length: usize) -> Option<Vec<u8>> {
        self.by(length, plainness)
    }

    fn extremes(&self, length: usize) -> impl Iterator<Item = Vec<u8>> + use<> {
        [self.by(length, |byte| byte), self.by(length, |byte| !byte)].into_iter().flatten()
    }
}

/// The shortest ways into and out of each state of an automaton.
struct Routes<'a> {
    dfa: &'a Dfa,
    arrival: Vec<Option<(State, u8)>>,
    /// How many bytes each state is from acceptance.
    distance: Vec<u32>,
    plain_first: Vec<u8>,
}

impl<'a> Routes<'a> {
    fn new(dfa: &'a Dfa) -> Self {
        let mut plain_first: Vec<u8> = (0..=255).collect();
        plain_first.sort_by_key(|&byte| plainness(byte));
        let mut classes = FxHashSet::default();
        plain_first.retain(|&byte| classes.insert(dfa.classes().of(byte)));
        let (mut arrival, mut sources) = (vec![None; dfa.states()], vec![Vec::new(); dfa.states()]);
        // States are numbered breadth first, so the first arc into one lies on a shortest path.
        for from in dfa.live_states() {
            for &byte in plain_first.iter().filter(|&&byte| dfa.step(from, byte) != DEAD) {
                let to = dfa.step(from, byte) as usize;
                arrival[to].get_or_insert((from, byte));
                sources[to].push(from);
            }
        }
        let mut distance = vec![u32::MAX; dfa.states()];
        let mut pending: VecDeque<_> =
            dfa.live_states().filter(|&at| dfa.is_accepting(at)).map(|at| (at, 0)).collect();
        while let Some((at, steps)) = pending.pop_front() {
            if distance[at as usize] == u32::MAX {
                distance[at as usize] = steps;
                pending.extend(sources[at as usize].iter().map(|&from| (from, steps + 1)));
            }
        }
        Routes { dfa, arrival, distance, plain_first }
    }

    fn way_into(&self, mut at: State) -> Vec<u8> {
        let mut text = Vec::new();
        while let Some((from, byte)) = self.arrival[at as usize].filter(|_| at != self.dfa.start())
        {
            text.push(byte);
            at = from;
        }
        text.reverse();
        text
    }

    /// `text`, which must not be dead, with the plainest of its shortest endings.
    fn completed(&self, mut text: Vec<u8>) -> Vec<u8> {
        let mut at = self.dfa.run(self.dfa.start(), &text);
        let distance = |at: State| self.distance[at as usize];
        while let Some(&byte) =
            self.plain_first.iter().find(|&&byte| distance(self.dfa.step(at, byte)) < distance(at))
        {
            text.push(byte);
            at = self.dfa.step(at, byte);
        }
        text
    }

    /// A string through the first and the last byte of each range that the automaton tells apart.
    fn range_ends(&self) -> impl Iterator<Item = Vec<u8>> + '_ {
        let mut met = FxHashSet::default();
        let arcs = self.dfa.live_states().flat_map(|from| (0..=255u8).map(move |b| (from, b)));
        arcs.filter(move |&(from, byte)| {
            let to = self.dfa.step(from, byte);
            let differs = |next: Option<u8>| next.is_none_or(|b| self.dfa.step(from, b) != to);
            to != DEAD
                && (differs(byte.checked_sub(1)) || differs(byte.checked_add(1)))
                && met.insert((byte, to))
        })
        .map(|(from, byte)| self.completed([self.way_into(from), vec![byte]].concat()))
    }
}

/// A shortest string through each state, and where a state loops, strings that linger there.
pub fn through_each_state(dfa: &Dfa) -> Vec<Vec<u8>> {
    const FILLINGS: [&[u8]; 3] = [b"a \"b'", b"\n", "é".as_bytes()];
    let (routes, mut met, mut found) = (Routes::new(dfa), FxHashSet::default(), Vec::new());
    for state in dfa.live_states() {
        let way = routes.way_into(state);
        let lingering = FILLINGS.iter().filter(|own| dfa.run(state, own) == state);
        let all = [&[][..]].into_iter().chain(lingering.copied());
        let all = all.map(|filling| routes.completed([&way, filling].concat()));
        // The states within a wide character would only give more of the same.
        found.extend(
            all.filter(|text| (way.is_ascii() || !text[0].is_ascii()) && met.insert(text.clone())),
        );
    }
    found
}

/// The plainest of the shortest strings.
pub fn plainest(dfa: &Dfa) -> Option<Vec<u8>> {
    (!dfa.is_empty()).then(|| Routes::new(dfa).completed(Vec::new()))
}

/// The distinct strings at the edges of a lexeme, most telling first: its shortest and longest,
/// the limits of machine numbers, the ends of its byte ranges, and two long ones.
pub fn boundary_values(dfa: &Dfa) -> Vec<Vec<u8>> {
    let Some(shortest) = plainest(dfa) else { return Vec::new() };
    let longest = dfa.longest();
    let most = longest.unwrap_or(LONG[1]).min(MOST_CELLS / dfa.states());
    let spellings = Spellings::new(dfa, most);
    let mut values = vec![shortest.clone()];
    values.extend(longest.into_iter().flat_map(|length| spellings.extremes(length)));
    let is_keyword = longest == Some(shortest.len())
        && values.iter().all(|value| value.eq_ignore_ascii_case(&shortest));
    if is_keyword {
        values.retain(|value| *value != shortest);
        return [vec![shortest], values].concat();
    }
    // Where letters fit as well, these digits are not a number.
    let numbers = NUMBERS.split(' ').filter(|_| !dfa.accepts(b"z"));
    let numbers = numbers.map(|number| number.as_bytes().to_vec());
    values.extend(numbers.filter(|number| dfa.accepts(number)));
    values.extend(spellings.extremes(shortest.len()));
    values.extend((shortest.len() + 1..=most).find_map(|length| spellings.plainest(length)));
    let routes = Routes::new(dfa);
    let ends: Vec<_> = routes.range_ends().take(8 * MOST_RANGE_ENDS).collect();
    // Spread out, so that a wide class still shows its last characters.
    values.extend(ends.iter().step_by(ends.len().div_ceil(2 * MOST_RANGE_ENDS).max(1)).cloned());
    values.extend(LONG.iter().filter_map(|&length| spellings.plainest(length)));
    let mut met = FxHashSet::default();
    values.retain(|value| met.insert(value.clone()));
    values
}
