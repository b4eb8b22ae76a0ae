//! Nondeterministic transducers, built by Thompson's method and composed by a product.

use regex_syntax::utf8::Utf8Sequences;
use rustc_hash::FxHashMap;

use super::expression::{Class, Expression, Kind, Named};
use crate::automata::DFA_STATES;
use crate::error::Result;
use crate::limits::{Limit, Limits};

pub const TRANSDUCER_SIZE: Limit = Limit {
    flag: "max-transducer-size",
    counts: "table entries for a transducer and one input",
    default: 250_000_000,
};

/// A byte, plus [`STRAY`] if it is part of no UTF-8 character. That lets `.` take any text
/// without ever splitting a character.
pub type Letter = i16;
pub const STRAY: Letter = 256;

/// The least and the greatest letter, both strays or neither.
pub type Letters = (Letter, Letter);

pub const START: u32 = 0;
pub const END: u32 = 1;

/// What an arc weighs against the limit on table entries.
const ARC_SIZE: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Write {
    Nothing,
    AnyOf(Letters),
    /// The letter read, plus this.
    Shifted(Letter),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arc {
    pub read: Option<Letters>,
    pub write: Write,
    pub to: u32,
}

#[derive(Debug, Clone)]
pub struct Machine {
    pub arcs: Vec<Vec<Arc>>,
    size: usize,
}

/// Where a part of an expression goes, and which of its two sides count there.
#[derive(Clone, Copy)]
struct Site {
    from: u32,
    to: u32,
    reads: bool,
    writes: bool,
}

impl Machine {
    fn empty() -> Machine {
        Machine { arcs: vec![Vec::new(); 2], size: 0 }
    }

    pub fn new(expression: &Expression, limits: &Limits) -> Result<Machine> {
        let mut machine = Machine::empty();
        let whole = Site { from: START, to: END, reads: true, writes: true };
        let mut pending = vec![(expression.nodes.len() - 1, whole)];
        while let Some((node, site)) = pending.pop() {
            machine.check(limits)?;
            let children = &expression.nodes[node].children;
            match &expression.nodes[node].kind {
                Kind::Class(class) => machine.add_class(class, site),
                Kind::Named(named) => machine.add_named(*named, site),
                Kind::Union => pending.extend(children.iter().map(|&child| (child, site))),
                Kind::Concatenation if children.is_empty() => machine.skip(site.from, site.to),
                Kind::Concatenation => {
                    pending
                        .extend(children.iter().copied().zip(machine.chain(site, children.len())));
                }
                Kind::Transduction => {
                    let steps = machine.chain(site, children.len());
                    pending.extend(steps.into_iter().enumerate().map(|(index, step)| {
                        let reads = site.reads && index == 0;
                        let writes = site.writes && index == children.len() - 1;
                        (children[index], Site { reads, writes, ..step })
                    }));
                }
                Kind::Optional => {
                    machine.skip(site.from, site.to);
                    pending.push((children[0], site));
                }
                kind @ (Kind::Star | Kind::Plus) => {
                    let from = machine.add_state();
                    let to = if let Kind::Star = kind { from } else { machine.add_state() };
                    machine.skip(site.from, from);
                    machine.skip(to, from);
                    machine.skip(to, site.to);
                    pending.push((children[0], Site { from, to, ..site }));
                }
            }
        }
        Ok(machine.trimmed())
    }

    fn check(&self, limits: &Limits) -> Result<()> {
        limits.check(DFA_STATES, self.arcs.len())?;
        limits.check(TRANSDUCER_SIZE, self.size * ARC_SIZE)
    }

    fn add_state(&mut self) -> u32 {
        self.arcs.push(Vec::new());
        self.arcs.len() as u32 - 1
    }

    fn add(&mut self, from: u32, arc: Arc) {
        self.arcs[from as usize].push(arc);
        self.size += 1;
    }

    fn skip(&mut self, from: u32, to: u32) {
        if from != to {
            self.add(from, Arc { read: None, write: Write::Nothing, to });
        }
    }

    /// Splits a site into `steps` sites, one after another.
    fn chain(&mut self, site: Site, steps: usize) -> Vec<Site> {
        let mut from = site.from;
        let step = |left| {
            let to = if left == 0 { site.to } else { self.add_state() };
            Site { from: std::mem::replace(&mut from, to), to, ..site }
        };
        (0..steps).rev().map(step).collect()
    }

    fn add_shift(&mut self, letters: Letters, shift: Letter, site: Site) {
        let write = match (site.reads, site.writes) {
            (_, false) => Write::Nothing,
            (true, true) => Write::Shifted(shift),
            (false, true) => Write::AnyOf(shifted(letters, shift)),
        };
        self.add(site.from, Arc { read: site.reads.then_some(letters), write, to: site.to });
    }

    fn add_class(&mut self, class: &Class, site: Site) {
        match class {
            Class::Bytes(ranges) => {
                let halves = ranges.iter().flat_map(|range| letters(*range.start(), *range.end()));
                halves.for_each(|letters| self.add_shift(letters, 0, site));
            }
            Class::Characters { characters, strays } => {
                for sequence in
                    characters.iter().flat_map(|r| Utf8Sequences::new(r.start(), r.end()))
                {
                    for (bytes, step) in sequence.into_iter().zip(self.chain(site, sequence.len()))
                    {
                        self.add_shift((bytes.start.into(), bytes.end.into()), 0, step);
                    }
                }
                if *strays {
                    self.add_shift((STRAY + 0x80, STRAY + 0xff), 0, site);
                }
            }
        }
    }

    fn add_named(&mut self, named: Named, site: Site) {
        let shift = |byte: u8| match named.output(byte)[..] {
            [only] => Some(Letter::from(only) - Letter::from(byte)),
            _ => None,
        };
        let all: Vec<u8> = (0..=255).collect();
        for run in all.chunk_by(|&a, &b| shift(a).is_some() && shift(a) == shift(b)) {
            let halves = letters(run[0], run[run.len() - 1]);
            if let Some(shift) = shift(run[0]) {
                halves.for_each(|letters| self.add_shift(letters, shift, site));
                continue;
            }
            let output = named.output(run[0]);
            let steps = self.chain(site, output.len() + 1);
            halves
                .for_each(|letters| self.add_shift(letters, 0, Site { writes: false, ..steps[0] }));
            for (&byte, &step) in output.iter().zip(&steps[1..]) {
                self.add_shift((byte.into(), byte.into()), 0, Site { reads: false, ..step });
            }
        }
    }

    /// The machine that feeds this one's output to `second`.
    pub fn then(&self, second: &Machine, limits: &Limits) -> Result<Machine> {
        let mut both = Machine::empty();
        let mut numbers = FxHashMap::from_iter([((START, START), START), ((END, END), END)]);
        let mut pending = vec![(START, START)];
        while let Some((a, b)) = pending.pop() {
            let from = numbers[&(a, b)];
            let (firsts, seconds) = (&self.arcs[a as usize], &second.arcs[b as usize]);
            let quiet = firsts.iter().filter(|arc| arc.write == Write::Nothing);
            let deaf = seconds.iter().filter(|arc| arc.read.is_none());
            let alone =
                quiet.map(|&arc| (arc, (arc.to, b))).chain(deaf.map(|&arc| (arc, (a, arc.to))));
            let together = firsts.iter().flat_map(|first| {
                seconds.iter().filter_map(|next| Some((fed(first, next)?, (first.to, next.to))))
            });
            for (arc, pair) in alone.chain(together) {
                both.check(limits)?;
                let to = *numbers.entry(pair).or_insert_with(|| {
                    pending.push(pair);
                    both.add_state()
                });
                both.add(from, Arc { to, ..arc });
            }
        }
        Ok(both.trimmed())
    }

    /// Without repeated arcs, and without the states that cannot reach the end.
    fn trimmed(self) -> Machine {
        let mut sources = vec![Vec::new(); self.arcs.len()];
        for (from, arcs) in self.arcs.iter().enumerate() {
            arcs.iter().for_each(|arc| sources[arc.to as usize].push(from));
        }
        let (mut useful, mut pending) = (vec![false; self.arcs.len()], vec![END as usize]);
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut useful[state], true) {
                pending.extend(&sources[state]);
            }
        }
        let mut trimmed = Machine::empty();
        let numbers: Vec<u32> = (0..self.arcs.len() as u32)
            .map(|old| if old > END && useful[old as usize] { trimmed.add_state() } else { old })
            .collect();
        for (from, mut arcs) in self.arcs.into_iter().enumerate() {
            arcs.sort_unstable();
            arcs.dedup();
            for arc in arcs.into_iter().filter(|arc| useful[arc.to as usize]) {
                trimmed.add(numbers[from], Arc { to: numbers[arc.to as usize], ..arc });
            }
        }
        trimmed
    }
}

/// The letters of these bytes: inside characters, and astray.
fn letters(low: u8, high: u8) -> impl Iterator<Item = Letters> {
    let strays = (high >= 0x80).then(|| shifted((low.max(0x80).into(), high.into()), STRAY));
    [(low.into(), high.into())].into_iter().chain(strays)
}

pub fn shifted((low, high): Letters, shift: Letter) -> Letters {
    (low + shift, high + shift)
}

/// The arc for `second` reading what `first` writes.
fn fed(first: &Arc, second: &Arc) -> Option<Arc> {
    let (written, wanted) = match first.write {
        Write::Nothing => return None,
        Write::AnyOf(letters) => (letters, second.read?),
        Write::Shifted(shift) => (shifted(first.read?, shift), second.read?),
    };
    let passed =
        Some((written.0.max(wanted.0), written.1.min(wanted.1))).filter(|(a, b)| a <= b)?;
    let read = match first.write {
        Write::Shifted(shift) => Some(shifted(passed, -shift)),
        _ => first.read,
    };
    let write = match (first.write, second.write) {
        (Write::Shifted(before), Write::Shifted(shift)) => Write::Shifted(before + shift),
        (_, Write::Shifted(shift)) => Write::AnyOf(shifted(passed, shift)),
        (_, write) => write,
    };
    Some(Arc { read, write, to: END })
}
