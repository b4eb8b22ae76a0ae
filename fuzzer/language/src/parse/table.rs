//! A grammar laid out for the parser: flat dotted alternatives, with what may come next at each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::automata::DEAD;
use crate::grammar::{Grammar, LexemeId, RuleId, Symbol, components};

/// A place in an alternative: an index into [`Table::slots`].
pub type Dot = u32;

/// What stands after a dot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    Rule(u32),
    Lexeme(u32),
    /// The end of an alternative of this rule.
    End(u32),
}

/// What comes next in the input: a byte, or a token's number modulo 256. `None` is anything.
pub type Lookahead = Option<u8>;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Keys([u64; 4]);

impl Keys {
    fn insert(&mut self, key: u8) {
        self.0[key as usize / 64] |= 1 << (key % 64);
    }

    fn union(self, other: Keys) -> Keys {
        Keys(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    #[inline]
    pub fn admits(&self, next: Lookahead) -> bool {
        next.is_none_or(|key| self.0[key as usize / 64] >> (key % 64) & 1 == 1)
    }
}

/// What the parser asks about a dot, side by side in memory.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub slot: Slot,
    /// Indices into `Table::keys`: what may begin the next symbol, and what may come here at all.
    begins: u32,
    comes: u32,
    /// Whether the next symbol can be empty.
    pub nullable: bool,
    /// Whether nothing that can take up text stands after the next symbol.
    pub last: bool,
    /// The rule whose alternative this is.
    pub rule: u32,
}

#[derive(Debug)]
pub struct Table {
    pub places: Vec<Place>,
    keys: Vec<Keys>,
    /// The first dot of each productive alternative, and its number in its rule.
    alternatives: Vec<(Dot, u32)>,
    first_alternative: Vec<u32>,
    /// For each nullable rule, the first dot of an alternative that leads to the empty string.
    pub empty: Vec<Option<Dot>>,
    /// The added rule whose one alternative, at dot 0, is the start rule.
    pub goal: u32,
}

impl Table {
    pub fn new(grammar: &Grammar) -> Table {
        let goal = grammar.rules.len() as u32;
        let mut table = Table {
            places: Vec::new(),
            keys: Vec::new(),
            alternatives: Vec::new(),
            first_alternative: Vec::new(),
            empty: Vec::new(),
            goal,
        };
        // A token is never empty, whatever its regex says.
        let plain = grammar.lexer.is_none();
        let empty = grammar.cheapest(|lexeme| (plain && lexeme.dfa.accepts_empty()).then_some(0));
        let nullable = |symbol: Symbol| match symbol {
            Symbol::Rule(rule) => empty[rule.index()].is_some(),
            Symbol::Lexeme(lexeme) => plain && grammar[lexeme].dfa.accepts_empty(),
        };
        let productive = grammar.productive();
        let usable = |symbol: &Symbol| match *symbol {
            Symbol::Rule(rule) => productive[rule.index()],
            Symbol::Lexeme(lexeme) => !grammar[lexeme].dfa.is_empty(),
        };
        table.lay_out(goal, 0, &[Symbol::Rule(grammar.start)], nullable);
        for rule in grammar.rule_ids() {
            table.first_alternative.push(table.alternatives.len() as u32);
            table.empty.push(None);
            for (number, alternative) in (0..).zip(&grammar[rule].alternatives) {
                if empty[rule.index()].is_some_and(|way| way.alternative == number) {
                    table.empty[rule.index()] = Some(table.places.len() as Dot);
                }
                if alternative.symbols.iter().all(usable) {
                    table.lay_out(rule.0, number, &alternative.symbols, nullable);
                }
            }
        }
        table.first_alternative.push(table.alternatives.len() as u32);
        table
            .add_lookahead(&grammar.lexeme_ids().map(|id| begins(grammar, id)).collect::<Vec<_>>());
        table
    }

    fn lay_out(
        &mut self,
        rule: u32,
        number: u32,
        symbols: &[Symbol],
        nullable: impl Fn(Symbol) -> bool,
    ) {
        self.alternatives.push((self.places.len() as Dot, number));
        let end = Place {
            slot: Slot::End(rule),
            begins: 0,
            comes: 0,
            nullable: false,
            last: false,
            rule,
        };
        self.places.extend(symbols.iter().map(|&symbol| Place {
            slot: match symbol {
                Symbol::Rule(rule) => Slot::Rule(rule.0),
                Symbol::Lexeme(lexeme) => Slot::Lexeme(lexeme.0),
            },
            nullable: nullable(symbol),
            ..end
        }));
        self.places.push(end);
    }

    /// Works out the classic FIRST and FOLLOW sets, and from them what may come at each dot.
    fn add_lookahead(&mut self, lexemes: &[Keys]) {
        let rules = self.goal as usize + 1;
        let (mut first, mut begins_with) = (vec![Keys::default(); rules], vec![Vec::new(); rules]);
        for &(start, _) in &self.alternatives {
            for place in self.opening(start).map(|dot| self.places[dot as usize]) {
                let rule = place.rule as usize;
                match place.slot {
                    Slot::Rule(child) => begins_with[rule].push(child as usize),
                    Slot::Lexeme(id) => first[rule] = first[rule].union(lexemes[id as usize]),
                    Slot::End(_) => {}
                }
            }
        }
        spread(&mut first, &begins_with);
        let first_of = |slot| match slot {
            Slot::Rule(rule) => first[rule as usize],
            Slot::Lexeme(lexeme) => lexemes[lexeme as usize],
            Slot::End(_) => Keys::default(),
        };

        let (mut follow, mut ends) = (vec![Keys::default(); rules], vec![Vec::new(); rules]);
        let (mut rest, mut rest_nullable) = (Keys::default(), true);
        for place in self.places.iter_mut().rev() {
            if let Slot::End(_) = place.slot {
                (rest, rest_nullable) = (Keys::default(), true);
                continue;
            }
            place.last = rest_nullable && rest == Keys::default();
            if let Slot::Rule(child) = place.slot {
                follow[child as usize] = follow[child as usize].union(rest);
                if rest_nullable {
                    ends[child as usize].push(place.rule as usize);
                }
            }
            rest = first_of(place.slot).union(if place.nullable { rest } else { Keys::default() });
            rest_nullable &= place.nullable;
        }
        spread(&mut follow, &ends);

        let mut numbers = FxHashMap::default();
        let mut number = |keys: Keys| {
            *numbers.entry(keys).or_insert_with(|| {
                self.keys.push(keys);
                self.keys.len() as u32 - 1
            })
        };
        for place in self.places.iter_mut().rev() {
            rest = match place.slot {
                Slot::End(rule) => follow[rule as usize],
                slot if place.nullable => first_of(slot).union(rest),
                slot => first_of(slot),
            };
            (place.begins, place.comes) = (number(first_of(place.slot)), number(rest));
        }
    }

    /// The dots that are reached from `start` without reading anything.
    pub fn opening(&self, start: Dot) -> impl Iterator<Item = Dot> + '_ {
        std::iter::successors(Some(start), |&dot| self.place(dot).nullable.then_some(dot + 1))
    }

    #[inline]
    pub fn place(&self, dot: Dot) -> &Place {
        &self.places[dot as usize]
    }

    /// Whether the symbol after the dot may begin with `next`.
    #[inline]
    pub fn begins(&self, place: &Place, next: Lookahead) -> bool {
        self.keys[place.begins as usize].admits(next)
    }

    /// Whether `next` may come at the dot, in this alternative or after it.
    #[inline]
    pub fn comes(&self, place: &Place, next: Lookahead) -> bool {
        self.keys[place.comes as usize].admits(next)
    }

    /// The first dot of each productive alternative of a rule.
    pub fn starts(&self, rule: u32) -> impl Iterator<Item = Dot> + '_ {
        let [from, to] = [rule, rule + 1].map(|at| self.first_alternative[at as usize] as usize);
        self.alternatives[from..to].iter().map(|&(dot, _)| dot)
    }

    /// The alternative that a dot lies in: its rule, its number there, and its symbols' dots.
    pub fn alternative_at(&self, dot: Dot) -> (RuleId, u32, Range<Dot>) {
        let rule = self.place(dot).rule;
        let [from, to] = [rule, rule + 1].map(|at| self.first_alternative[at as usize] as usize);
        let after = from + self.alternatives[from..to].partition_point(|&(start, _)| start <= dot);
        let (start, number) = self.alternatives[after - 1];
        let next = self.alternatives.get(after).map_or(self.places.len() as Dot, |next| next.0);
        (RuleId(rule), number, start..next - 1)
    }
}

pub fn token_key(lexeme: LexemeId) -> u8 {
    lexeme.0 as u8
}

fn begins(grammar: &Grammar, lexeme: LexemeId) -> Keys {
    let (mut keys, dfa) = (Keys::default(), &grammar[lexeme].dfa);
    match &grammar.lexer {
        // Any token may stand behind a look.
        Some(lexer) if lexer.look(lexeme).is_some() => keys = Keys([u64::MAX; 4]),
        Some(_) => keys.insert(token_key(lexeme)),
        None => (0..=255)
            .filter(|&byte| dfa.step(dfa.start(), byte) != DEAD)
            .for_each(|b| keys.insert(b)),
    }
    keys
}

/// Adds to each node's keys those of every node that it leads to.
fn spread(keys: &mut [Keys], leads_to: &[Vec<usize>]) {
    for component in components(keys.len(), |node| leads_to[node].iter().copied()) {
        let reached =
            component.iter().flat_map(|&node| leads_to[node].iter().copied().chain([node]));
        let all = reached.fold(Keys::default(), |all, node| all.union(keys[node]));
        component.iter().for_each(|&node| keys[node] = all);
    }
}
