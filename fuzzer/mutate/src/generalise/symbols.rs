//! The grammar that patterns speak of: what its symbols are called, and how to draw their texts.
//!
//! That is the user's own grammar, whose trees exist for any layout and show the optional parts that
//! are absent. A symbol's texts are drawn from its copies in the product. Computed fields need
//! whole derivations, so a grammar that has them is taken as it is drawn from.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::automata::{DEAD, Dfa};
use vennfuzz_language::grammar::field::Kind;
use vennfuzz_language::grammar::{Alternative, Lexeme, Node, RuleId, Symbol};
use vennfuzz_language::{Grammar, Lengths, normal};

use crate::char_runs;
use crate::grammar::CompiledGrammar;
use crate::random::Rng;

/// How many lexemes a drawn text may have beyond the fewest. Each is as likely as another.
const GROWTHS: [usize; 6] = [0, 1, 2, 4, 8, 16];
/// How many texts are drawn in search of one that holds a certain symbol.
const HOSTS: usize = 60;
/// A token's regex stands in its name if it is no longer than this.
const LONGEST_NAME: usize = 24;

/// A text, with its derivation in the product where that is known.
#[derive(Clone, Default)]
pub(super) struct Drawn {
    pub text: Vec<u8>,
    pub nodes: Vec<Node>,
}

impl From<Vec<u8>> for Drawn {
    fn from(text: Vec<u8>) -> Drawn {
        Drawn { text, nodes: Vec::new() }
    }
}

pub(super) struct Symbols {
    pub compiled: Arc<CompiledGrammar>,
    copies: FxHashMap<Symbol, Vec<Symbol>>,
    nullable: Vec<bool>,
    /// The rules that spell a token a character at a time.
    runs: FxHashMap<RuleId, Lexeme>,
}

impl Symbols {
    pub fn new(compiled: Arc<CompiledGrammar>) -> Symbols {
        let (copies, runs) = Default::default();
        let mut own = Symbols { compiled, copies, nullable: Vec::new(), runs };
        own.nullable = own.grammar().nullable();
        let plain = &own.compiled.plain;
        let all = plain.rule_ids().map(Symbol::Rule).chain(plain.lexeme_ids().map(Symbol::Lexeme));
        let pairs: Vec<_> = all.filter_map(|copy| Some((own.origin(copy)?, copy))).collect();
        pairs.into_iter().for_each(|(of, copy)| own.copies.entry(of).or_default().push(copy));
        if own.grammar().lexer.is_none() && !own.computes() {
            own.runs = runs_of(&own.compiled.product.speller.grammar);
        }
        own
    }

    pub fn computes(&self) -> bool {
        self.compiled.solver.is_some()
    }

    pub fn grammar(&self) -> &Grammar {
        if self.computes() { &self.compiled.plain } else { &self.compiled.product.source }
    }

    /// What a symbol of the product is a copy of.
    fn origin(&self, copy: Symbol) -> Option<Symbol> {
        match copy {
            _ if self.computes() => Some(copy),
            Symbol::Rule(id) => self.compiled.plain[id].origin.map(Symbol::Rule),
            Symbol::Lexeme(id) => self.compiled.plain[id].origin.map(Symbol::Lexeme),
        }
    }

    fn copies(&self, symbol: Symbol) -> &[Symbol] {
        self.copies.get(&symbol).map_or(&[], |copies| copies)
    }

    /// The lexeme that it is, or that it amounts to.
    pub fn token(&self, symbol: Symbol) -> Option<&Lexeme> {
        match symbol {
            Symbol::Lexeme(id) => Some(&self.grammar()[id]),
            Symbol::Rule(id) => self.runs.get(&id),
        }
    }

    /// The same, where rules that are only other names for it may lie between.
    pub fn token_behind(&self, symbol: Symbol) -> Option<&Lexeme> {
        let inner = |&own: &Symbol| {
            Some(
                self.grammar()[own.rule().filter(|_| self.is_alias(own))?].alternatives[0].symbols
                    [0],
            )
        };
        std::iter::successors(Some(symbol), inner)
            .take(self.nullable.len() + 1)
            .find_map(|own| self.token(own))
    }

    pub fn is_gap(&self, symbol: Symbol) -> bool {
        self.computes() && self.compiled.is_gap(symbol)
    }

    pub fn is_nullable(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Rule(id) => self.nullable[id.index()],
            Symbol::Lexeme(id) => self.grammar()[id].dfa.accepts_empty(),
        }
    }

    /// Whether its text follows from the rest of the input.
    pub fn is_computed(&self, symbol: Symbol) -> bool {
        let field =
            symbol.rule().filter(|_| self.computes()).and_then(|id| self.grammar().field(id));
        field.is_some_and(|own| matches!(own.kind, Kind::Computed(..)) || own.kind.is_copy())
    }

    /// Whether it is just another name for its one child.
    pub fn is_alias(&self, symbol: Symbol) -> bool {
        let alternatives = symbol.rule().map(|id| &self.grammar()[id].alternatives[..]);
        matches!(alternatives, Some([only]) if only.symbols.len() == 1)
    }

    /// All of its generated texts, if they are few.
    pub fn few(&self, symbol: Symbol) -> Option<Vec<Vec<u8>>> {
        let mut all = Vec::from_iter(self.is_nullable(symbol).then(Vec::new));
        for &copy in self.copies(symbol) {
            all.extend(self.compiled.facts(copy).few.as_ref()?.iter().cloned());
        }
        all.sort();
        all.dedup();
        Some(all)
    }

    pub fn has_choice(&self, symbol: Symbol) -> bool {
        self.few(symbol).is_none_or(|few| few.len() > 1)
            && !self.token(symbol).is_some_and(|own| is_keyword(&own.dfa))
    }

    /// It, and the symbols whose texts it can have with nothing added.
    pub fn stand_ins(&self, symbol: Symbol) -> FxHashSet<Symbol> {
        let (mut found, mut pending) = (FxHashSet::from_iter([symbol]), vec![symbol]);
        while let Some(next) = pending.pop() {
            for alternative in next.rule().iter().flat_map(|&id| &self.grammar()[id].alternatives) {
                let all = alternative.symbols.iter().copied();
                let solid: Vec<_> = all.clone().filter(|&own| !self.is_nullable(own)).collect();
                let alone = all.filter(|&own| solid.is_empty() || solid == [own]);
                pending.extend(alone.filter(|&own| found.insert(own)));
            }
        }
        found
    }

    /// The bytes that its generated texts can hold, in order.
    pub fn alphabet(&self, symbol: Symbol) -> Vec<u8> {
        let (plain, mut used) = (&self.compiled.plain, [false; 256]);
        let mut pending = self.copies(symbol).to_vec();
        let mut found: FxHashSet<Symbol> = pending.iter().copied().collect();
        while let Some(next) = pending.pop() {
            match next {
                Symbol::Lexeme(id) => {
                    alphabet(&plain[id].dfa).into_iter().for_each(|byte| used[byte as usize] = true)
                }
                Symbol::Rule(id) => {
                    let inner = plain[id].alternatives.iter().flat_map(|own| &own.symbols);
                    pending.extend(inner.filter(|&&own| found.insert(own)));
                }
            }
        }
        (0..=255).filter(|&byte| used[byte as usize]).collect()
    }

    /// The bytes that its generated texts can start with, in order.
    pub fn first(&self, symbol: Symbol) -> Vec<u8> {
        let (plain, mut used) = (&self.compiled.plain, [false; 256]);
        let mut pending = self.copies(symbol).to_vec();
        let mut found: FxHashSet<Symbol> = pending.iter().copied().collect();
        while let Some(next) = pending.pop() {
            if let Some(Lexeme { dfa, .. }) = self.compiled.lexeme(next) {
                (0..=255)
                    .for_each(|byte| used[byte as usize] |= dfa.step(dfa.start(), byte) != DEAD);
            }
            for Alternative { symbols, .. } in
                next.rule().iter().flat_map(|&id| &plain[id].alternatives)
            {
                let empty =
                    symbols.iter().take_while(|&&own| self.compiled.balanced.shortest(own) == 0);
                pending.extend(
                    symbols.iter().take(empty.count() + 1).filter(|&&own| found.insert(own)),
                );
            }
        }
        (0..=255).filter(|&byte| used[byte as usize]).collect()
    }

    /// What to call it. `owner` is the nearest rule that the user wrote around it.
    pub fn name(&self, symbol: Symbol, owner: &str) -> String {
        let grammar = self.grammar();
        let simple = |symbol: Symbol| match symbol {
            Symbol::Rule(id) => Some(&*grammar[id].name).filter(|_| !grammar[id].helper),
            Symbol::Lexeme(id) => grammar[id].name.as_deref().filter(|name| {
                name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
            }),
        };
        match (symbol, simple(symbol)) {
            (_, Some(name)) => name.to_owned(),
            (Symbol::Lexeme(id), None) => match &grammar[id].name {
                Some(regex) if regex.len() <= LONGEST_NAME => format!("{owner} /{regex}/"),
                _ => format!("token of {owner}"),
            },
            (Symbol::Rule(id), None) => {
                let bodies: Vec<_> =
                    grammar[id].alternatives.iter().map(|a| &a.symbols[..]).collect();
                let repeated = match bodies[..] {
                    [[], &[item, rest]] if rest == symbol => Some((item, '*')),
                    [[_], &[item, rest]] if rest == symbol => Some((item, '+')),
                    [[], &[item]] => Some((item, '?')),
                    _ => None,
                };
                let named =
                    repeated.and_then(|(item, mark)| Some(format!("{}{mark}", simple(item)?)));
                named.unwrap_or_else(|| {
                    format!(
                        "part of {owner}{}",
                        repeated.map_or("".into(), |(_, mark)| mark.to_string())
                    )
                })
            }
        }
    }

    /// A text of any size that is usual for a part of an input.
    pub fn draw(&self, symbol: Symbol, rng: &mut Rng) -> Option<Drawn> {
        self.draw_within(symbol, *GROWTHS.choose(rng)?, rng)
    }

    pub fn draw_within(&self, symbol: Symbol, growth: usize, rng: &mut Rng) -> Option<Drawn> {
        let mut drawn = Drawn::default();
        // Spelling takes the empty text out of a rule.
        if self.grammar().lexer.is_some() && self.is_nullable(symbol) && rng.random_ratio(1, 8) {
            return Some(drawn);
        }
        let copy = match symbol == Symbol::Rule(self.grammar().start) && rng.random() {
            true => self.compiled.start(),
            false => *self.copies(symbol).choose(rng)?,
        };
        let Drawn { text, nodes } = &mut drawn;
        let found = self.compiled.balanced.draw(copy, Lengths::default(), growth, rng, text, nodes);
        (found && self.can_be(symbol, text)).then_some(drawn)
    }

    /// A lexeme of the product may hold more than the one that it came from.
    fn can_be(&self, symbol: Symbol, text: &[u8]) -> bool {
        self.token(symbol).is_none_or(|token| token.dfa.accepts(text))
    }

    /// What a text of `outer` has before and after an `inner` within it. They are not both empty.
    pub fn surroundings(
        &self,
        outer: Symbol,
        inner: Symbol,
        rng: &mut Rng,
    ) -> Option<[Vec<u8>; 2]> {
        (0..HOSTS).find_map(|attempt| {
            let Drawn { text, nodes } =
                self.draw_within(outer, rng.random_range(2..12 + attempt), rng)?;
            let fits = |node: &&Node| {
                self.origin(node.symbol) == Some(inner)
                    && node.span().len() < text.len()
                    && self.can_be(inner, &text[node.span()])
            };
            let span = nodes.iter().filter(fits).collect::<Vec<_>>().choose(rng)?.span();
            Some([text[..span.start].to_vec(), text[span.end..].to_vec()])
        })
    }
}

pub(super) fn alphabet(dfa: &Dfa) -> Vec<u8> {
    let used = |&byte: &u8| dfa.live_states().any(|state| dfa.step(state, byte) != DEAD);
    (0..=255).filter(used).collect()
}

/// The bytes at each place, if its strings are all those that have one of each.
pub(super) fn chain(dfa: &Dfa) -> Option<Vec<Vec<u8>>> {
    let (mut sets, mut state) = (Vec::new(), dfa.start());
    while let Some(&next) = dfa.row(state).iter().find(|&&to| to != DEAD) {
        if dfa.is_accepting(state) || dfa.row(state).iter().any(|&to| to != DEAD && to != next) {
            return None;
        }
        sets.push((0..=255).filter(|&byte| dfa.step(state, byte) == next).collect());
        state = next;
    }
    Some(sets)
}

/// Whether it is one word of several letters, in any case.
pub(super) fn is_keyword(dfa: &Dfa) -> bool {
    let is_one = |set: &Vec<u8>| set.iter().all(|byte| byte.eq_ignore_ascii_case(&set[0]));
    chain(dfa).is_some_and(|sets| sets.len() > 1 && sets.iter().all(is_one))
}

fn runs_of(spelled: &Grammar) -> FxHashMap<RuleId, Lexeme> {
    let runs = char_runs::find(spelled);
    let collapsed = normal::collapse(spelled, |rule, _| runs[rule.index()]);
    let rules = collapsed.rules.iter().zip(runs).filter(|(_, is_run)| *is_run);
    let lexemes = rules.filter_map(|(rule, _)| match rule.alternatives[..] {
        [ref only] => match only.symbols[..] {
            [Symbol::Lexeme(id)] => Some((rule.origin?, collapsed[id].clone())),
            _ => None,
        },
        _ => None,
    });
    lexemes.collect()
}
