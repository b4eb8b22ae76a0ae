//! The balanced measure inside a lexeme: short, mostly ASCII, and fond of the ends of ranges.
//!
//! It is a random walk on the lexeme's DFA. A piece that a constraint cut from a lexeme keeps the
//! chances that its strings had in the whole, so `--contains 'GROUP BY'` seldom ends up in a string.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use rand::{Rng, RngExt};
use rustc_hash::FxHashMap;

use super::chance::{Onward, choose, clamp, pick};
use super::limits::spend;
use crate::automata::{DEAD, Dfa, State};
use crate::error::Result;
use crate::grammar::components;
use crate::limits::Limits;

/// The chance of stopping where the lexeme may stop or go on.
const STOP: f64 = 0.45;
/// Each step round a loop is this much less likely, so that no lexeme has a heavy tail.
const LOOP: f64 = 0.85;

#[derive(Debug)]
pub(super) struct Walk {
    places: Vec<Place>,
    arcs: Vec<Edge>,
    /// For each arc, where its share of the 20-bit numbers ends when any length will do. What the
    /// arcs of a place leave over is the chance of stopping.
    thresholds: Vec<u32>,
    /// Bytes to choose from, each repeated by its weight.
    bags: Vec<u8>,
    /// `chance[place * width + excess]`: of stopping after the fewest bytes and `excess` more.
    chance: Vec<f64>,
    width: usize,
    pub shortest: usize,
    /// For each place, made when a string longer than the table is first drawn.
    onward: OnceLock<Vec<Onward>>,
}

#[derive(Debug)]
struct Place {
    stop: f64,
    arcs: std::ops::Range<usize>,
}

#[derive(Debug)]
struct Edge {
    to: u32,
    /// How many bytes longer than the shortest way on this one is.
    detour: u32,
    chance: f64,
    bag: (u32, u32),
}

/// A piece, its whole, and the width and the bits of the tilt.
type Key = (Arc<Dfa>, Arc<Dfa>, usize, u64);

/// The walks that have been made, which many tables may share.
#[derive(Default)]
pub(super) struct Walks {
    known: FxHashMap<Key, Arc<Walk>>,
    masses: FxHashMap<Arc<Dfa>, f64>,
}

impl Walks {
    /// The walk for `piece`, a part of `whole`, up to `width` − 1 bytes more than its shortest.
    /// A string's chance is multiplied by `tilt` for each of those bytes.
    pub fn of(
        &mut self,
        piece: &Arc<Dfa>,
        whole: &Arc<Dfa>,
        (width, tilt): (usize, f64),
        cells: &mut usize,
        limits: &Limits,
    ) -> Result<Arc<Walk>> {
        let unknown = match self.known.entry((piece.clone(), whole.clone(), width, tilt.to_bits()))
        {
            Entry::Occupied(known) => return Ok(known.get().clone()),
            Entry::Vacant(unknown) => unknown,
        };
        let mut walk = Walk::unscaled(piece, whole, width, tilt, cells, limits)?;
        let natural = Walk::natural_width(whole);
        let total = match self.masses.entry(whole.clone()) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(unknown) if piece == whole && tilt == 1.0 && width == natural => {
                *unknown.insert(walk.mass())
            }
            Entry::Vacant(unknown) => {
                *unknown.insert(Walk::unscaled(whole, whole, natural, 1.0, &mut 0, limits)?.mass())
            }
        };
        walk.places.iter_mut().for_each(|place| place.stop /= total);
        walk.chance.iter_mut().for_each(|chance| *chance = clamp(*chance / total));
        Ok(unknown.insert(walk.into()).clone())
    }
}

impl Walk {
    /// Wide enough to hold nearly all of the chance.
    pub fn natural_width(dfa: &Dfa) -> usize {
        dfa.longest().map_or(24 + dfa.states().min(72), |longest| longest.min(255) + 1)
    }

    fn unscaled(
        piece: &Dfa,
        whole: &Dfa,
        width: usize,
        tilt: f64,
        cells: &mut usize,
        limits: &Limits,
    ) -> Result<Walk> {
        let mut walk = Walk {
            places: Vec::new(),
            arcs: Vec::new(),
            thresholds: Vec::new(),
            bags: Vec::new(),
            chance: Vec::new(),
            width,
            shortest: 0,
            onward: OnceLock::new(),
        };
        let cycle_of = cycles(whole);
        let mut pairs = vec![(piece.start(), whole.start())];
        let mut numbers = FxHashMap::from_iter([(pairs[0], 0)]);
        let mut known_bags = FxHashMap::default();
        while let Some(&(inner, outer)) = pairs.get(walk.places.len()) {
            spend(cells, width, limits)?;
            let (stop, exits) = exits(whole, outer);
            let first = walk.arcs.len();
            for Exit { to: outer_to, chance, mut bag } in exits {
                let damping = if cycle_of[outer as usize] == cycle_of[outer_to as usize] {
                    LOOP
                } else {
                    1.0
                };
                bag.sort_by_key(|&byte| piece.step(inner, byte));
                for part in bag.chunk_by(|&a, &b| piece.step(inner, a) == piece.step(inner, b)) {
                    let pair = (piece.step(inner, part[0]), outer_to);
                    if pair.0 == DEAD {
                        continue;
                    }
                    let to = *numbers.entry(pair).or_insert_with(|| {
                        pairs.push(pair);
                        pairs.len() as u32 - 1
                    });
                    let start = *known_bags.entry(part.to_vec()).or_insert_with(|| {
                        walk.bags.extend(part);
                        (walk.bags.len() - part.len()) as u32
                    });
                    let chance = damping * chance * part.len() as f64 / bag.len() as f64;
                    walk.arcs.push(Edge { to, detour: 0, chance, bag: (start, part.len() as u32) });
                }
            }
            walk.arcs[first..].sort_by(|a, b| b.chance.total_cmp(&a.chance));
            let stop = if piece.is_accepting(inner) { stop } else { 0.0 };
            walk.places.push(Place { stop, arcs: first..walk.arcs.len() });
        }
        walk.fill(tilt);
        Ok(walk)
    }

    fn fill(&mut self, tilt: f64) {
        let mut sources = vec![Vec::new(); self.places.len()];
        for (from, place) in self.places.iter().enumerate() {
            self.arcs[place.arcs.clone()]
                .iter()
                .for_each(|arc| sources[arc.to as usize].push(from));
        }
        // Nearest to a stop first, since an arc with no detour leads nearer.
        let (mut order, mut distance) = (Vec::new(), vec![None; self.places.len()]);
        let stops = (0..self.places.len()).filter(|&at| self.places[at].stop > 0.0);
        let mut pending: VecDeque<_> = stops.map(|at| (at, 0)).collect();
        while let Some((at, far)) = pending.pop_front() {
            if distance[at].is_none() {
                distance[at] = Some(far);
                order.push(at);
                pending.extend(sources[at].iter().map(|&from| (from, far + 1)));
            }
        }
        let distance: Vec<u32> = distance.into_iter().map(Option::unwrap_or_default).collect();
        self.shortest = distance[0] as usize;
        for (from, place) in self.places.iter().enumerate() {
            for arc in &mut self.arcs[place.arcs.clone()] {
                arc.detour = distance[arc.to as usize] + 1 - distance[from];
                arc.chance = clamp(arc.chance * tilt.powi(arc.detour as i32));
            }
        }
        self.chance = vec![0.0; self.places.len() * self.width];
        for excess in 0..self.width {
            for &at in &order {
                let stop = if excess == 0 { self.places[at].stop } else { 0.0 };
                let onward: f64 = self.options(at, excess).map(|(_, chance)| chance).sum();
                self.chance[at * self.width + excess] = clamp(stop + onward);
            }
        }
        let masses: Vec<f64> = self.chance.chunks(self.width).map(|row| row.iter().sum()).collect();
        for place in &self.places {
            let onward = || {
                self.arcs[place.arcs.clone()].iter().map(|arc| arc.chance * masses[arc.to as usize])
            };
            let (total, mut sum) = (place.stop + onward().sum::<f64>(), 0.0);
            self.thresholds.extend(onward().map(|chance| {
                sum += chance;
                (sum / total * f64::from(1 << 20)) as u32
            }));
        }
    }

    #[inline]
    fn options(&self, at: usize, excess: usize) -> impl Iterator<Item = (&Edge, f64)> {
        self.arcs[self.places[at].arcs.clone()].iter().filter_map(move |arc| {
            let left = excess.checked_sub(arc.detour as usize)?;
            Some((arc, arc.chance * self.chance[arc.to as usize * self.width + left]))
        })
    }

    /// The chance of each length, from the shortest on.
    pub fn lengths(&self) -> &[f64] {
        self.row(0)
    }

    pub fn mass(&self) -> f64 {
        clamp(self.lengths().iter().sum())
    }

    /// Appends the rest of a string from a place, `excess` bytes longer than the shortest. There must be one.
    #[inline]
    pub fn draw(&self, mut at: usize, mut excess: usize, rng: &mut impl Rng, text: &mut Vec<u8>) {
        while excess > 0 || self.places[at].stop == 0.0 {
            // One random word serves both choices.
            let random = rng.random::<u32>();
            let goal = self.chance[at * self.width + excess]
                * (f64::from(random >> 12) / f64::from(1 << 20));
            let arc = pick(self.options(at, excess), goal).expect("the table promised a string");
            text.push(self.byte(arc, random));
            (at, excess) = (arc.to as usize, excess - arc.detour as usize);
        }
    }

    /// Appends a string with any excess. Returns false if it meets a dead end, which it seldom does
    /// where the end of the table shows that there is such a string.
    pub fn draw_long(&self, mut excess: usize, rng: &mut impl Rng, text: &mut Vec<u8>) -> bool {
        let (onward, mut at) = (self.onward.get_or_init(|| self.find_onward()), 0);
        while excess >= self.width {
            let arcs = self.arcs[self.places[at].arcs.clone()].iter().filter_map(|arc| {
                let (to, left) = (arc.to as usize, excess.checked_sub(arc.detour as usize)?);
                Some((arc, arc.chance * onward[to].weight(self.row(to), left)))
            });
            let Some(arc) = choose(arcs, rng) else { return false };
            text.push(self.byte(arc, rng.random()));
            (at, excess) = (arc.to as usize, excess - arc.detour as usize);
        }
        self.draw(at, excess, rng, text);
        true
    }

    fn row(&self, place: usize) -> &[f64] {
        &self.chance[place * self.width..][..self.width]
    }

    fn find_onward(&self) -> Vec<Onward> {
        let arcs = |at: usize| self.arcs[self.places[at].arcs.clone()].iter();
        let mut most = vec![usize::MAX; self.places.len()];
        for component in components(self.places.len(), |at| arcs(at).map(|arc| arc.to as usize)) {
            // A place on a loop leads to one whose excess has no bound yet.
            for at in component {
                let each =
                    arcs(at).map(|arc| most[arc.to as usize].saturating_add(arc.detour as usize));
                most[at] = each.max().unwrap_or(0);
            }
        }
        most.into_iter().enumerate().map(|(at, most)| Onward::new(self.row(at), most)).collect()
    }

    /// Appends a string of any length up to `slack` beyond the shortest, and says how far beyond.
    #[inline]
    pub fn wander(&self, slack: usize, rng: &mut impl Rng, text: &mut Vec<u8>) -> usize {
        let (mut at, mut used, slack) = (0, 0, slack.min(self.width - 1));
        loop {
            let (random, arcs) = (rng.random::<u32>(), &self.places[at].arcs);
            let chosen = self.thresholds[arcs.clone()]
                .partition_point(|&threshold| threshold <= random >> 12);
            match self.arcs[arcs.clone()]
                .get(chosen)
                .filter(|arc| used + arc.detour as usize <= slack)
            {
                Some(arc) => {
                    text.push(self.byte(arc, random));
                    (at, used) = (arc.to as usize, used + arc.detour as usize);
                }
                None => {
                    self.draw(at, 0, rng, text);
                    return used;
                }
            }
        }
    }

    #[inline]
    fn byte(&self, arc: &Edge, random: u32) -> u8 {
        self.bags[(arc.bag.0 + (((random & 0xfff) * arc.bag.1) >> 12)) as usize]
    }
}

/// The bytes that lead from a state to one target.
struct Exit {
    to: State,
    chance: f64,
    bag: Vec<u8>,
}

/// The chance of stopping in a state, and the ways on. A wide class counts for little more than a
/// single byte, so quotes close and escapes happen.
fn exits(dfa: &Dfa, from: State) -> (f64, Vec<Exit>) {
    let mut bytes: Vec<u8> = (0..=255).filter(|&byte| dfa.step(from, byte) != DEAD).collect();
    bytes.sort_by_key(|&byte| dfa.step(from, byte));
    let groups = bytes.chunk_by(|&a, &b| dfa.step(from, a) == dfa.step(from, b));
    let mut exits: Vec<Exit> = groups
        .map(|group| {
            let printable = group.iter().filter(|byte| matches!(byte, b' '..=b'~')).count();
            let chance = match printable {
                0 if group.iter().any(u8::is_ascii_whitespace) => 0.3,
                0 => 0.01,
                _ => (printable as f64).powf(0.3),
            };
            let live = |byte: Option<u8>| byte.is_some_and(|byte| dfa.step(from, byte) != DEAD);
            let copies = |byte: u8| {
                let inside = live(byte.checked_sub(1)) && live(byte.checked_add(1));
                let kind = match byte {
                    b'0' | b'1' => 6,
                    b'a'..=b'z' | b'2'..=b'9' | b' ' => 4,
                    b'!'..=b'~' => 2,
                    _ => 1,
                };
                std::iter::repeat_n(byte, if inside { kind } else { 2 * kind })
            };
            Exit {
                to: dfa.step(from, group[0]),
                chance,
                bag: group.iter().copied().flat_map(copies).collect(),
            }
        })
        .collect();
    let stop = match (dfa.is_accepting(from), exits.is_empty()) {
        (false, _) => 0.0,
        (true, false) => STOP,
        (true, true) => 1.0,
    };
    let total: f64 = exits.iter().map(|exit| exit.chance).sum();
    exits.iter_mut().for_each(|exit| exit.chance *= (1.0 - stop) / total);
    (stop, exits)
}

/// A number for each state, equal for states that lead to one another.
fn cycles(dfa: &Dfa) -> Vec<usize> {
    let mut cycle_of = vec![0; dfa.states()];
    let found =
        components(dfa.states(), |state| dfa.row(state as State).iter().map(|&to| to as usize));
    for (number, component) in found.iter().enumerate() {
        component.iter().for_each(|&state| cycle_of[state] = number);
    }
    cycle_of
}
