//! A regex for an automaton, by eliminating its states one at a time. The result can be
//! exponentially long, so the attempt is given up once it stops being readable.

use std::collections::{BTreeMap, BTreeSet};

use super::machine::{Machine, Set, Unit, extend, size};

const MOST_STATES: usize = 400;
const MOST_PIECES: usize = 400;
/// Well within the regex parser's own limit.
const MOST_DEPTH: usize = 40;

pub(super) fn of_machine(machine: &Machine) -> Option<String> {
    let count = Some(machine.states.len()).filter(|&count| count <= MOST_STATES)?;
    let (start, end) = (count, count + 1);
    let mut graph =
        Graph { out: vec![BTreeMap::new(); count + 2], into: vec![BTreeSet::new(); count + 2] };
    graph.add(start, Regex::Concat(Vec::new()), 0);
    for (from, state) in machine.states.iter().enumerate() {
        state.arcs.iter().for_each(|(set, to)| graph.add(from, Regex::Set(set.clone()), *to));
        if state.accepting {
            graph.add(from, Regex::Concat(Vec::new()), end);
        }
    }
    // Last first, so that among equals the shared prefixes stay shared.
    let mut left: Vec<usize> = (0..count).rev().collect();
    while let Some(next) = (0..left.len()).min_by_key(|&at| graph.cost(left[at])) {
        graph.eliminate(left.remove(next))?;
    }
    let mut text = flags(machine.unit).to_owned();
    graph.out[start].get(&end)?.print(machine.unit, Binding::Choice, &mut text);
    Some(text)
}

pub(super) fn of_set(set: &Set, unit: Unit) -> String {
    flags(unit).to_owned() + &class(set, unit)
}

fn flags(unit: Unit) -> &'static str {
    if unit == Unit::Byte { "(?-u)" } else { "" }
}

struct Graph {
    out: Vec<BTreeMap<usize, Regex>>,
    into: Vec<BTreeSet<usize>>,
}

impl Graph {
    fn add(&mut self, from: usize, label: Regex, to: usize) {
        let label = match self.out[from].remove(&to) {
            Some(old) => old.or(label),
            None => label,
        };
        self.out[from].insert(to, label);
        self.into[to].insert(from);
    }

    /// Roughly how many more arcs there would be without this state.
    fn cost(&self, state: usize) -> usize {
        let looped = usize::from(self.into[state].contains(&state));
        (self.into[state].len() - looped) * (self.out[state].len() - looped) * 2 + looped
    }

    fn eliminate(&mut self, state: usize) -> Option<()> {
        let mut onward = std::mem::take(&mut self.out[state]);
        let looped = onward.remove(&state).map(|body| Regex::Repeat(body.into(), '*'));
        for from in std::mem::take(&mut self.into[state]) {
            let Some(head) = self.out[from].remove(&state) else { continue };
            let head = looped.iter().cloned().fold(head, Regex::then);
            for (&to, tail) in &onward {
                self.add(from, head.clone().then(tail.clone()), to);
                let (pieces, depth) = self.out[from][&to].measure();
                (pieces <= MOST_PIECES && depth <= MOST_DEPTH).then_some(())?;
            }
        }
        for &to in onward.keys() {
            self.into[to].remove(&state);
        }
        Some(())
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Regex {
    Set(Set),
    Concat(Vec<Regex>),
    Choice(Vec<Regex>),
    /// With `?`, `*` or `+`.
    Repeat(Box<Regex>, char),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Choice,
    Concat,
    Atom,
}

impl Regex {
    fn factors(self) -> Vec<Regex> {
        if let Regex::Concat(factors) = self { factors } else { vec![self] }
    }

    fn concat(mut factors: Vec<Regex>) -> Regex {
        if factors.len() == 1 { factors.remove(0) } else { Regex::Concat(factors) }
    }

    fn then(self, other: Regex) -> Regex {
        let mut factors = self.factors();
        for factor in other.factors() {
            match factor {
                Regex::Repeat(body, '*') if factors.last() == Some(&body) => {
                    factors.pop();
                    factors.push(Regex::Repeat(body, '+'));
                }
                _ => factors.push(factor),
            }
        }
        Regex::concat(factors)
    }

    /// A choice, with what both sides begin and end with taken out of it.
    fn or(self, other: Regex) -> Regex {
        let (mut a, mut b) = (self.factors(), other.factors());
        let shared = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
        let mut factors: Vec<Regex> = a.drain(..shared).collect();
        b.drain(..shared);
        let shared = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
        let ending = a.split_off(a.len() - shared);
        b.truncate(b.len() - shared);

        let optional = a.is_empty() || b.is_empty();
        let sides = [a, b].into_iter().filter(|side| !side.is_empty()).map(Regex::concat);
        let mut options: Vec<Regex> = (sides)
            .flat_map(|side| if let Regex::Choice(options) = side { options } else { vec![side] })
            .collect();
        let choice = if options.len() > 1 { Some(Regex::Choice(options)) } else { options.pop() };
        factors.extend(choice.map(|choice| match choice {
            Regex::Repeat(body, '+') if optional => Regex::Repeat(body, '*'),
            _ if optional => Regex::Repeat(choice.into(), '?'),
            _ => choice,
        }));
        Regex::concat(factors).then(Regex::concat(ending))
    }

    /// Its number of sets, and its depth.
    fn measure(&self) -> (usize, usize) {
        let parts = match self {
            Regex::Set(_) => return (1, 0),
            Regex::Concat(parts) | Regex::Choice(parts) => parts,
            Regex::Repeat(body, _) => std::slice::from_ref(&**body),
        };
        let measures = parts.iter().map(Regex::measure);
        measures.fold((0, 0), |(sum, most), (pieces, depth)| (sum + pieces, most.max(depth + 1)))
    }

    fn print(&self, unit: Unit, needed: Binding, text: &mut String) {
        let own = match self {
            Regex::Set(_) => Binding::Atom,
            Regex::Concat(_) | Regex::Repeat(..) => Binding::Concat,
            Regex::Choice(_) => Binding::Choice,
        };
        text.extend((own < needed).then_some('('));
        match self {
            Regex::Set(set) => text.push_str(&class(set, unit)),
            Regex::Concat(factors) => {
                factors.iter().for_each(|factor| factor.print(unit, Binding::Concat, text))
            }
            Regex::Choice(options) => {
                for (number, option) in options.iter().enumerate() {
                    text.extend((number > 0).then_some('|'));
                    option.print(unit, Binding::Choice, text);
                }
            }
            Regex::Repeat(body, mark) => {
                body.print(unit, Binding::Atom, text);
                text.push(*mark);
            }
        }
        text.extend((own < needed).then_some(')'));
    }
}

fn class(set: &Set, unit: Unit) -> String {
    if size(set) == 1 {
        return escaped(set[0].0, "\\.+*?()|[]{}^$");
    }
    let others = complement(set, unit);
    let negated = !others.is_empty() && size(&others) < size(set) && others.len() <= set.len();
    let member = |value| escaped(value, "\\[]^-&~");
    let ranges = if negated { &others } else { set }.iter().map(|&(low, high)| match high - low {
        0 => member(low),
        1 => member(low) + &member(high),
        _ => format!("{}-{}", member(low), member(high)),
    });
    format!("[{}{}]", if negated { "^" } else { "" }, ranges.collect::<String>())
}

fn complement(set: &Set, unit: Unit) -> Set {
    let all: &[(u32, u32)] = match unit {
        Unit::Byte => &[(0, 0xFF)],
        Unit::Char => &[(0, 0xD7FF), (0xE000, 0x10_FFFF)],
    };
    let mut others = Set::new();
    for &(mut next, last) in all {
        let first = next;
        for &(low, high) in set.iter().filter(|(low, _)| (first..=last).contains(low)) {
            if next < low {
                extend(&mut others, next, low - 1);
            }
            next = high + 1;
        }
        if next <= last {
            extend(&mut others, next, last);
        }
    }
    others
}

fn escaped(value: u32, special: &str) -> String {
    match char::from_u32(value).unwrap_or_default() {
        '\n' => "\\n".into(),
        '\r' => "\\r".into(),
        '\t' => "\\t".into(),
        c if special.contains(c) => format!("\\{c}"),
        c @ ' '..='~' => c.into(),
        _ if value <= 0xFF => format!("\\x{value:02X}"),
        _ => format!("\\x{{{value:X}}}"),
    }
}
