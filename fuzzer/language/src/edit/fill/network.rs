//! A grammar as a recursive transition network: an automaton for each rule, whose arcs read a
//! class of letters, call a rule or skip ahead. Tail recursion becomes a loop, so that no list is
//! completed anew at each of its elements.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::letters::{Letter, Letters};
use crate::automata::{DEAD, Dfa};
use crate::grammar::{Grammar, RuleId, Symbol, components};
use crate::intern::Interner;

/// Minus the logarithm of a chance, in fixed point, so that equal chances tie exactly.
pub type Cost = u32;

/// Rules that call each other last are merged into one automaton if they are at most this many.
const LOOPED: usize = 16;

pub fn cost(chance: f64) -> Cost {
    (-chance.clamp(1e-30, 1.0).ln() * 65536.0).round() as Cost
}

/// What a lexeme reads.
#[derive(Debug, Clone)]
pub enum Terminal {
    /// The bytes of its strings.
    Bytes,
    /// One of these letters, or with `optional` none. An `open` one has more texts than letters.
    Token { letters: Letters, optional: bool, open: bool },
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Class {
    pub letters: Letters,
    /// A choice among more of its letters than this is *wide*: one letter stands for the others.
    /// At 0 not even that, since a class beside it does so.
    pub narrow: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Read {
    pub class: u32,
    pub to: u32,
    pub cost: Cost,
}

#[derive(Debug, Clone, Default)]
pub struct State {
    pub reads: Vec<Read>,
    /// These include the calls that can come back with nothing read.
    pub skips: Vec<(u32, Cost)>,
    /// A rule, and where to go on after it.
    pub call: Option<(u32, u32)>,
    pub ends: Option<u32>,
    /// The least cost of getting here from the rule's start with nothing read.
    pub blank: Option<Cost>,
}

#[derive(Debug, Clone)]
pub struct Network {
    pub states: Vec<State>,
    /// The start and end state of each rule. Rule 0 calls the grammar's start.
    pub rules: Vec<(u32, u32)>,
    pub classes: Vec<Class>,
}

struct Builder<'a> {
    grammar: &'a Grammar,
    terminals: &'a [Terminal],
    backwards: bool,
    /// For each rule of the grammar, the loop of tail calls that it is in.
    loops: Vec<Option<usize>>,
    states: Vec<State>,
    called: Interner<Option<Symbol>>,
    classes: Interner<Class>,
}

impl Network {
    /// `grammar` is trimmed. With `backwards`, the network reads its strings from the end.
    pub fn new(grammar: &Grammar, terminals: &[Terminal], backwards: bool) -> Network {
        let mut builder = Builder {
            grammar,
            terminals,
            backwards,
            loops: tail_loops(grammar, backwards),
            states: Vec::new(),
            called: Interner::starting_with(None),
            classes: Interner::default(),
        };
        let mut rules = Vec::new();
        while rules.len() < builder.called.len() {
            let (start, end) = (builder.state(), builder.state());
            builder.states[end as usize].ends = Some(rules.len() as u32);
            match builder.called[rules.len() as u32] {
                None => builder.call(start, Symbol::Rule(grammar.start), end, 0),
                Some(Symbol::Rule(rule)) => builder.rule(rule, start, end),
                Some(Symbol::Lexeme(lexeme)) => builder.automaton(&grammar[lexeme].dfa, start, end),
            }
            rules.push((start, end));
        }
        let classes = builder.classes.into_values();
        let mut network = Network { states: builder.states, rules, classes };
        network.add_blanks();
        network
    }

    #[inline]
    pub fn state(&self, state: u32) -> &State {
        &self.states[state as usize]
    }

    #[inline]
    pub fn letters(&self, class: u32) -> &Letters {
        &self.classes[class as usize].letters
    }

    /// Every letter that is read anywhere.
    pub fn alphabet(&self) -> Letters {
        let mut all = Letters::default();
        self.classes.iter().for_each(|class| all.add(&class.letters));
        all
    }

    /// For each rule, the states that call it.
    pub fn callers(&self) -> Vec<Vec<u32>> {
        let mut callers = vec![Vec::new(); self.rules.len()];
        for (number, state) in (0..).zip(&self.states) {
            state.call.inspect(|&(rule, _)| callers[rule as usize].push(number));
        }
        callers
    }

    /// For each state, the letters that may be read next, in its rule or after it.
    pub fn lookahead(&self) -> Vec<Letters> {
        let callers = self.callers();
        let onward = |number: usize| {
            let state = &self.states[number];
            let called = state.call.map(|(rule, _)| self.rules[rule as usize].0);
            let callers = state.ends.iter().flat_map(|&rule| &callers[rule as usize]);
            let resumed = callers.filter_map(|&caller| Some(self.state(caller).call?.1));
            state.skips.iter().map(|skip| skip.0).chain(called).chain(resumed).map(|to| to as usize)
        };
        let mut next = vec![Letters::default(); self.states.len()];
        for component in components(self.states.len(), onward) {
            let mut all = Letters::default();
            for &state in &component {
                self.states[state].reads.iter().for_each(|read| all.add(self.letters(read.class)));
                onward(state).for_each(|to| all.add(&next[to]));
            }
            component.iter().for_each(|&state| next[state].clone_from(&all));
        }
        next
    }

    /// For each state, whether its rule can have read something by then.
    pub fn after_text(&self) -> Vec<bool> {
        let read = self.states.iter().flat_map(|state| &state.reads).map(|read| read.to);
        let returned = self.states.iter().filter_map(|state| Some(state.call?.1));
        let mut pending: Vec<u32> = read.chain(returned).collect();
        let mut reached = vec![false; self.states.len()];
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut reached[state as usize], true) {
                pending.extend(self.state(state).skips.iter().map(|skip| skip.0));
            }
        }
        reached
    }

    /// Finds the cheapest ways to read nothing, by Knuth's generalisation of Dijkstra's algorithm.
    fn add_blanks(&mut self) {
        let callers = self.callers();
        let starts = self.rules.iter().map(|&(start, _)| Reverse((0, start)));
        let mut heap: BinaryHeap<Reverse<(Cost, u32)>> = starts.collect();
        while let Some(Reverse((cost, number))) = heap.pop() {
            let state = &mut self.states[number as usize];
            if state.blank.is_some() {
                continue;
            }
            state.blank = Some(cost);
            heap.extend(
                state.skips.iter().map(|&(to, more)| Reverse((cost.saturating_add(more), to))),
            );
            for &caller in
                state.ends.iter().flat_map(|&rule| &callers[rule as usize]).collect::<Vec<_>>()
            {
                let caller = &mut self.states[caller as usize];
                let (_, to) = caller.call.expect("it is a caller");
                caller.skips.push((to, cost));
                heap.extend(caller.blank.map(|before| Reverse((before.saturating_add(cost), to))));
            }
        }
    }
}

fn tail_loops(grammar: &Grammar, backwards: bool) -> Vec<Option<usize>> {
    let tails = |rule: usize| {
        grammar.rules[rule].alternatives.iter().filter_map(move |alternative| {
            let symbols = &alternative.symbols;
            Some((if backwards { symbols.first() } else { symbols.last() })?.rule()?.index())
        })
    };
    let mut loops = vec![None; grammar.rules.len()];
    for (number, members) in components(grammar.rules.len(), tails).iter().enumerate() {
        members.iter().for_each(|&rule| loops[rule] = (members.len() <= LOOPED).then_some(number));
    }
    loops
}

impl Builder<'_> {
    fn state(&mut self) -> u32 {
        self.states.push(State::default());
        self.states.len() as u32 - 1
    }

    fn skip(&mut self, from: u32, to: u32, cost: Cost) {
        self.states[from as usize].skips.push((to, cost));
    }

    fn read(&mut self, from: u32, letters: Letters, narrow: usize, to: u32, cost: Cost) {
        let class = self.classes.number(Class { letters, narrow });
        self.states[from as usize].reads.push(Read { class, to, cost });
    }

    fn call(&mut self, mut from: u32, symbol: Symbol, to: u32, cost: Cost) {
        if cost > 0 || self.states[from as usize].call.is_some() {
            let own = self.state();
            self.skip(std::mem::replace(&mut from, own), own, cost);
        }
        self.states[from as usize].call = Some((self.called.number(Some(symbol)), to));
    }

    fn rule(&mut self, called: RuleId, start: u32, end: u32) {
        let (grammar, own_loop) = (self.grammar, self.loops[called.index()]);
        let mut entries = FxHashMap::from_iter([(called, start)]);
        let mut pending = vec![(called, start)];
        while let Some((rule, entry)) = pending.pop() {
            // Single letters of equal weight are a class, though they were written one by one.
            let mut singles = BTreeMap::<Cost, Letters>::new();
            for alternative in &grammar[rule].alternatives {
                let (mut symbols, cost) = (alternative.symbols.clone(), cost(alternative.weight));
                if let Some(letter) = self.single(&symbols) {
                    singles.entry(cost).or_default().insert(letter);
                    continue;
                }
                if self.backwards {
                    symbols.reverse();
                }
                let looped =
                    |rule: RuleId| own_loop.is_some() && self.loops[rule.index()] == own_loop;
                let tail =
                    symbols.pop_if(|last| last.rule().is_some_and(looped)).and_then(Symbol::rule);
                let to = tail.map_or(end, |tail| {
                    *entries.entry(tail).or_insert_with(|| {
                        pending.push((tail, self.state()));
                        pending[pending.len() - 1].1
                    })
                });
                self.sequence(entry, &symbols, to, cost);
            }
            let tokens = matches!(self.terminals.first(), Some(Terminal::Token { .. }));
            for (cost, letters) in singles {
                self.read(entry, letters, if tokens { 32 } else { 16 }, end, cost);
            }
        }
    }

    fn single(&self, symbols: &[Symbol]) -> Option<Letter> {
        let &[Symbol::Lexeme(lexeme)] = symbols else { return None };
        match (&self.terminals[lexeme.index()], self.grammar[lexeme].literal.as_deref()) {
            (Terminal::Bytes, Some(&[byte])) => Some(byte.into()),
            (Terminal::Token { letters, optional: false, .. }, _) if letters.count() == 1 => {
                letters.iter().next()
            }
            _ => None,
        }
    }

    /// Calls `add` for each of `steps` arcs in a row. The first carries the cost.
    fn chain(
        &mut self,
        (mut from, to): (u32, u32),
        mut cost: Cost,
        steps: usize,
        mut add: impl FnMut(&mut Self, usize, u32, u32, Cost),
    ) {
        if steps == 0 {
            self.skip(from, to, cost);
        }
        for step in 0..steps {
            let next = if step + 1 == steps { to } else { self.state() };
            add(self, step, std::mem::replace(&mut from, next), next, std::mem::take(&mut cost));
        }
    }

    fn sequence(&mut self, from: u32, symbols: &[Symbol], to: u32, cost: Cost) {
        self.chain((from, to), cost, symbols.len(), |this, step, from, to, cost| {
            this.symbol(from, symbols[step], to, cost);
        });
    }

    fn symbol(&mut self, from: u32, symbol: Symbol, to: u32, base: Cost) {
        let Symbol::Lexeme(lexeme) = symbol else { return self.call(from, symbol, to, base) };
        match (&self.terminals[lexeme.index()], &self.grammar[lexeme].literal) {
            (Terminal::Bytes, None) => self.call(from, symbol, to, base),
            (Terminal::Bytes, Some(text)) => {
                self.chain((from, to), base, text.len(), |this, step, from, to, cost| {
                    let byte = text[if this.backwards { text.len() - 1 - step } else { step }];
                    this.read(from, Letters::from_iter([byte.into()]), 1, to, cost);
                });
            }
            (Terminal::Token { letters, optional, open }, _) => {
                let (narrow, choices) = if *open { (1, 1) } else { (16, letters.count()) };
                if letters.count() > 0 {
                    self.read(from, letters.clone(), narrow, to, base + cost(1.0 / choices as f64));
                }
                if *optional {
                    self.skip(from, to, base);
                }
            }
        }
    }

    /// A grammar gives no weights inside a lexeme. Here each way on is equally likely, and each
    /// byte of a way, except that text which is not ASCII is rare.
    fn automaton(&mut self, dfa: &Dfa, start: u32, end: u32) {
        let base = self.states.len() as u32 - 1;
        self.states.resize(self.states.len() + dfa.states() - 1, State::default());
        let backwards = self.backwards;
        let (start, end) = if backwards { (end, start) } else { (start, end) };
        let turned = |from: u32, to: u32| if backwards { (to, from) } else { (from, to) };
        let (from, to) = turned(start, base + dfa.start());
        self.skip(from, to, 0);
        for state in dfa.live_states() {
            let mut ways = BTreeMap::<u32, Letters>::new();
            for byte in (0..=255).filter(|&byte| dfa.step(state, byte) != DEAD) {
                ways.entry(dfa.step(state, byte)).or_default().insert(byte.into());
            }
            let ascii = |bytes: &Letters| bytes.iter().take_while(|&byte| byte < 0x80).count();
            let weight = |bytes: &Letters| if ascii(bytes) > 0 { 1.0 } else { 0.02 };
            let total = ways.values().map(weight).sum::<f64>() + f64::from(dfa.is_accepting(state));
            let widest = ways.values().map(ascii).max().unwrap_or(0);
            for (target, bytes) in ways {
                let chance = weight(&bytes) / total / bytes.count().min(96) as f64;
                let plain = bytes.iter().all(|b| b >= 0x80 || (b as u8).is_ascii_alphanumeric());
                let narrow = if plain && widest > 10 && ascii(&bytes) < widest { 0 } else { 3 };
                let (from, to) = turned(base + state, base + target);
                self.read(from, bytes, narrow, to, cost(chance));
            }
            if dfa.is_accepting(state) {
                let (from, to) = turned(base + state, end);
                self.skip(from, to, cost(1.0 / total));
            }
        }
    }
}
