//! A grammar laid out for the parser: each place in each alternative, with what may come there.

use crate::automata::DEAD;
use crate::grammar::{Grammar, Lexeme, RuleId, Symbol};

/// A place in an alternative.
#[derive(Debug, Clone, Copy)]
pub struct Dot {
    /// `None` at the end.
    pub next: Option<Symbol>,
    pub rule: RuleId,
    pub alternative: u32,
    /// `next` is a recursive rule in last place that fields do not need. It is run as a part of
    /// its caller, so that the end of a long list costs one step.
    pub loops: bool,
    /// Hex digits are read here in either case.
    pub any_case: bool,
}

/// A *key* is what the parser looks ahead at: a byte or, with a lexer, a token's lexeme.
#[derive(Debug)]
pub struct Dots {
    pub dots: Vec<Dot>,
    /// By rule, the first dot of each alternative.
    pub firsts: Vec<Vec<u32>>,
    /// By dot, the keys that can come next.
    ahead: Sets,
}

/// Sets of keys, each in the same number of words.
#[derive(Debug)]
struct Sets {
    words: usize,
    bits: Vec<u64>,
}

impl Sets {
    fn add(&mut self, set: usize, key: usize) {
        self.bits[set * self.words + key / 64] |= 1 << (key % 64);
    }

    /// Whether `to` grew.
    fn join(&mut self, to: usize, from: usize) -> bool {
        (0..self.words).fold(false, |grew, word| {
            let more = self.bits[from * self.words + word];
            let own = &mut self.bits[to * self.words + word];
            grew | (std::mem::replace(own, *own | more) != *own)
        })
    }

    /// Makes each set hold those that flow into it. `flows` is by the set that they come from.
    fn close(&mut self, flows: &[Vec<u32>]) {
        let mut pending: Vec<usize> = (0..flows.len()).collect();
        while let Some(from) = pending.pop() {
            for &to in &flows[from] {
                if self.join(to as usize, from) {
                    pending.push(to as usize);
                }
            }
        }
    }
}

impl Dots {
    pub fn new(grammar: &Grammar) -> Dots {
        let mut component = vec![0; grammar.rules.len()];
        for (number, members) in grammar.rule_components().iter().enumerate() {
            members.iter().for_each(|&rule| component[rule] = number);
        }
        let (mut dots, mut firsts) = (Vec::new(), vec![Vec::new(); grammar.rules.len()]);
        for rule in grammar.rule_ids() {
            let any_case = grammar.field(rule).is_some_and(|field| field.kind.is_hex());
            let recurs = |child: RuleId| {
                component[child.index()] == component[rule.index()] && !grammar.pins(child)
            };
            for (body, alternative) in grammar[rule].alternatives.iter().zip(0..) {
                firsts[rule.index()].push(dots.len() as u32);
                dots.extend((0..=body.symbols.len()).map(|at| {
                    let next = body.symbols.get(at).copied();
                    let last = next.and_then(Symbol::rule).filter(|_| at + 1 == body.symbols.len());
                    Dot { next, rule, alternative, loops: last.is_some_and(recurs), any_case }
                }));
            }
        }
        let ahead = look_ahead(grammar, &dots, &firsts);
        Dots { dots, firsts, ahead }
    }

    #[inline]
    pub fn admits(&self, dot: u32, key: usize) -> bool {
        self.ahead.bits[dot as usize * self.ahead.words + key / 64] >> (key % 64) & 1 == 1
    }
}

/// FIRST of the rest of each alternative, with FOLLOW of its rule where the rest may be empty.
/// There is a set for each dot, and then one for each rule.
fn look_ahead(grammar: &Grammar, dots: &[Dot], firsts: &[Vec<u32>]) -> Sets {
    let lexed = grammar.lexer.is_some();
    let words = if lexed { grammar.lexemes.len() } else { 256 }.div_ceil(64);
    let of_rule = |rule: RuleId| dots.len() + rule.index();
    let mut sets = Sets { words, bits: vec![0; (dots.len() + firsts.len()) * words] };
    let begins = |lexeme: &Lexeme| -> Vec<u8> {
        (0..=255)
            .filter(|&byte| lexeme.parsed().step(lexeme.parsed().start(), byte) != DEAD)
            .collect()
    };
    let first_bytes: Vec<_> = grammar.lexemes.iter().filter(|_| !lexed).map(begins).collect();
    let nullable =
        grammar.cheapest(|lexeme| (!lexed && lexeme.parsed().accepts_empty()).then_some(0));
    let mut passing = vec![Vec::new(); dots.len() + firsts.len()];
    for (at, dot) in dots.iter().enumerate() {
        let may_be_empty = match dot.next {
            Some(Symbol::Rule(rule)) => nullable[rule.index()].is_some(),
            // Any token may stand behind a look.
            Some(Symbol::Lexeme(id))
                if grammar.lexer.as_ref().is_some_and(|l| l.look(id).is_some()) =>
            {
                sets.bits[at * words..][..words].fill(u64::MAX);
                false
            }
            Some(Symbol::Lexeme(id)) if lexed => {
                sets.add(at, id.index());
                false
            }
            Some(Symbol::Lexeme(id)) => {
                for &byte in &first_bytes[id.index()] {
                    sets.add(at, byte.into());
                    sets.add(
                        at,
                        if dot.any_case { byte.to_ascii_uppercase() } else { byte }.into(),
                    );
                }
                grammar[id].parsed().accepts_empty()
            }
            None => false,
        };
        if may_be_empty {
            passing[at + 1].push(at as u32);
        }
    }
    let calls = || dots.iter().enumerate().filter_map(|(at, dot)| Some((at, dot.next?.rule()?)));
    let mut flows = passing.clone();
    for (rule, firsts) in grammar.rule_ids().zip(firsts) {
        firsts.iter().for_each(|&first| flows[first as usize].push(of_rule(rule) as u32));
    }
    calls().for_each(|(at, rule)| flows[of_rule(rule)].push(at as u32));
    sets.close(&flows);

    // The rules' sets, which held FIRST, now become FOLLOW.
    sets.bits[dots.len() * words..].fill(0);
    let mut flows = passing;
    calls().for_each(|(at, rule)| flows[at + 1].push(of_rule(rule) as u32));
    for (at, dot) in dots.iter().enumerate().filter(|(_, dot)| dot.next.is_none()) {
        flows[of_rule(dot.rule)].push(at as u32);
    }
    sets.close(&flows);
    sets
}
