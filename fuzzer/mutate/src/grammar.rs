//! The constrained grammar in the form that the mutator draws from, and facts about its symbols.

use std::sync::Arc;

use vennfuzz_language::Result;
use vennfuzz_language::automata::{DEAD, Dfa};
use vennfuzz_language::balanced::{Balanced, suggested_max_len};
use vennfuzz_language::fields::Solver;
use vennfuzz_language::grammar::{Alternative, Lexeme, RuleId, Symbol, Tree};
use vennfuzz_language::product::Product;
use vennfuzz_language::{Grammar, Lengths, Limits, normal};

use crate::char_runs;
use crate::input::Input;
use crate::random::Rng;
use crate::token::looks_like_a_name;
use crate::tuning::{FEW_STRINGS, FEWEST_LISTED_NAMES, LONGEST_LISTED, TRIES_FOR_FIELDS};

/// No input grows past this unless the user's length bounds say so.
pub const DEFAULT_MAX_LEN: usize = 1 << 20;

pub struct CompiledGrammar {
    pub product: Arc<Product>,
    /// The product, with names and numbers as lexemes even where it spells them out.
    pub plain: Grammar,
    pub balanced: Balanced,
    /// Whether some of the user's rules are now inside lexemes.
    pub hides_rules: bool,
    /// For a grammar with computed fields.
    pub solver: Option<Solver>,
    pub is_finite: bool,
    pub min_len: usize,
    pub max_len: usize,
    pub limits: Limits,
    facts: Vec<Facts>,
}

#[derive(Clone, Default)]
pub struct Facts {
    /// All of the symbol's strings, if they are few.
    pub few: Option<Arc<[Vec<u8>]>>,
    /// It derives one token, such as a name or a keyword, and nothing else.
    pub wordlike: bool,
    /// It is a rule that is mostly a list of names.
    pub lists_names: bool,
    /// It is one of several copies that spelling or a constraint made of a rule.
    pub is_a_copy: bool,
    /// For a lexeme, its shortest string.
    pub shortest: Vec<u8>,
}

impl Facts {
    pub fn has_choice(&self) -> bool {
        self.few.as_ref().is_none_or(|few| few.len() > 1)
    }
}

impl CompiledGrammar {
    /// `None` if the language has no input.
    pub fn new(product: Arc<Product>, limits: &Limits) -> Result<Option<CompiledGrammar>> {
        let runs = char_runs::find(&product.grammar);
        let grammar = normal::collapse(&product.grammar, |rule, _| runs[rule.index()]).trimmed();
        let Lengths { min, max } = product.filter.lengths;
        let balanced =
            Balanced::new(&grammar, fresh_lengths(&grammar, product.filter.lengths), limits)?;
        if balanced.is_empty() {
            return Ok(None);
        }
        let max_len = max.unwrap_or(DEFAULT_MAX_LEN.max(*balanced.lengths().end()));
        let mut compiled = CompiledGrammar {
            solver: Solver::new(&grammar, limits).filter(|_| grammar.computes()),
            is_finite: max.is_some() || grammar.longest()[grammar.start.index()].is_some(),
            product,
            plain: grammar,
            balanced,
            hides_rules: runs.contains(&true),
            min_len: min,
            max_len,
            limits: limits.clone(),
            facts: Vec::new(),
        };
        compiled.find_facts();
        Ok(Some(compiled))
    }

    /// A fresh balanced sample. `None` if many in a row left its computed fields no values.
    pub fn sample(&self, rng: &mut Rng) -> Option<Vec<u8>> {
        (0..TRIES_FOR_FIELDS).find_map(|_| {
            let (mut text, mut tree) = (Vec::new(), Tree::default());
            self.balanced.sample_tree(rng, &mut text, &mut tree.nodes);
            let holds =
                self.solver.as_ref().is_none_or(|solver| solver.fix(&mut text, &mut tree, rng));
            (holds && self.product.filter.accepts(&text)).then_some(text)
        })
    }

    /// A balanced draw of a symbol, with about `growth` lexemes more than the fewest.
    pub fn draw(
        &self,
        symbol: Symbol,
        longest: usize,
        growth: usize,
        rng: &mut Rng,
    ) -> Option<Input> {
        let (mut drawn, room) = (Input::default(), Lengths { min: 0, max: Some(longest) });
        self.balanced
            .draw(symbol, room, growth, rng, &mut drawn.text, &mut drawn.tree.nodes)
            .then_some(drawn)
    }

    /// Lexemes and rules in one numbering.
    #[inline]
    pub fn number(&self, symbol: Symbol) -> usize {
        match symbol {
            Symbol::Lexeme(id) => id.index(),
            Symbol::Rule(id) => self.plain.lexemes.len() + id.index(),
        }
    }

    pub fn symbols(&self) -> usize {
        self.plain.lexemes.len() + self.plain.rules.len()
    }

    pub fn start(&self) -> Symbol {
        Symbol::Rule(self.plain.start)
    }

    #[inline]
    pub fn facts(&self, symbol: Symbol) -> &Facts {
        &self.facts[self.number(symbol)]
    }

    #[inline]
    pub fn lexeme(&self, symbol: Symbol) -> Option<&Lexeme> {
        if let Symbol::Lexeme(id) = symbol { Some(&self.plain[id]) } else { None }
    }

    /// The automaton of a lexeme that leaves a choice of text.
    #[inline]
    pub fn open(&self, symbol: Symbol) -> Option<&Dfa> {
        self.lexeme(symbol)
            .filter(|lexeme| lexeme.literal.is_none() && !lexeme.is_gap())
            .map(|lexeme| &*lexeme.dfa)
    }

    pub fn is_gap(&self, symbol: Symbol) -> bool {
        self.lexeme(symbol).is_some_and(Lexeme::is_gap)
    }

    /// Every alternative, with its rule and number.
    pub fn alternatives(&self) -> impl Iterator<Item = (RuleId, u32, &Alternative)> {
        self.plain.rule_ids().flat_map(|rule| {
            self.plain[rule]
                .alternatives
                .iter()
                .zip(0..)
                .map(move |(alternative, n)| (rule, n, alternative))
        })
    }

    /// Whether other words can stand in its lists of names with nothing else to check.
    pub fn can_be_widened(&self) -> bool {
        self.product.constraints.list.is_empty()
            && self.solver.is_none()
            && self.facts.iter().any(|facts| facts.lists_names)
    }

    /// The rules that can hold themselves.
    pub fn recursive_rules(&self) -> Vec<Symbol> {
        let mut components = self.plain.rule_components();
        components.retain(|rules| {
            let first = RuleId(rules[0] as u32);
            rules.len() > 1 || self.plain.children(first).any(|child| child == first)
        });
        components.into_iter().flatten().map(|rule| Symbol::Rule(RuleId(rule as u32))).collect()
    }

    fn find_facts(&mut self) {
        let lexemes = self.plain.lexemes.iter();
        self.facts = lexemes
            .map(|l| Facts {
                few: few_strings(&l.dfa),
                wordlike: !l.is_gap(),
                lists_names: false,
                is_a_copy: false,
                shortest: l.dfa.shortest().unwrap_or_default(),
            })
            .collect();
        self.facts.resize(self.symbols(), Facts::default());
        let mut copies = vec![0; self.product.source.rules.len()];
        self.plain
            .rules
            .iter()
            .filter_map(|rule| rule.origin)
            .for_each(|rule| copies[rule.index()] += 1);
        // Children come first. Inside a cycle the defaults stand, and they are the right answer.
        for rule in self.plain.rule_components().into_iter().flatten() {
            let alternatives = &self.plain.rules[rule].alternatives;
            let wordlike = alternatives
                .iter()
                .all(|a| matches!(a.symbols[..], [only] if self.facts(only).wordlike));
            let is_name = |alternative: &&Alternative| match alternative.symbols[..] {
                [Symbol::Lexeme(id)] => {
                    self.plain[id].literal.as_deref().is_some_and(looks_like_a_name)
                }
                _ => false,
            };
            let names = alternatives.iter().filter(is_name).count();
            let lists_names = names >= FEWEST_LISTED_NAMES && 2 * names > alternatives.len();
            let is_a_copy =
                self.plain.rules[rule].origin.is_some_and(|rule| copies[rule.index()] > 1);
            let few = self.few_derived(alternatives);
            self.facts[self.plain.lexemes.len() + rule] =
                Facts { few, wordlike, lists_names, is_a_copy, shortest: Vec::new() };
        }
    }

    fn few_derived(&self, alternatives: &[Alternative]) -> Option<Arc<[Vec<u8>]>> {
        let mut all = Vec::new();
        for alternative in alternatives {
            let mut heads = vec![Vec::new()];
            for &symbol in &alternative.symbols {
                let tails = self.facts(symbol).few.as_ref()?;
                if all.len() + heads.len() * tails.len() > FEW_STRINGS
                    || heads[0].len() > LONGEST_LISTED
                {
                    return None;
                }
                heads = heads
                    .iter()
                    .flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat()))
                    .collect();
            }
            all.append(&mut heads);
        }
        all.sort();
        all.dedup();
        Some(all.into())
    }
}

/// The bounds for drawing whole inputs. Longer ones come from growing those that were kept.
pub fn fresh_lengths(grammar: &Grammar, Lengths { min, max }: Lengths) -> Lengths {
    let usual = suggested_max_len(grammar, min);
    Lengths { min, max: max.filter(|&max| max <= usual || min > 0) }
}

fn few_strings(dfa: &Dfa) -> Option<Arc<[Vec<u8>]>> {
    if let Some(only) = dfa.only_string() {
        return Some([only].into());
    }
    dfa.longest().filter(|&longest| longest <= LONGEST_LISTED)?;
    let (mut found, mut pending) = (Vec::new(), vec![(Vec::new(), dfa.start())]);
    while let Some((text, state)) = pending.pop() {
        let onward =
            (0..=255).map(|byte| (byte, dfa.step(state, byte))).filter(|&(_, to)| to != DEAD);
        pending.extend(onward.map(|(byte, to)| ([&text[..], &[byte]].concat(), to)));
        found.extend(dfa.is_accepting(state).then_some(text));
        // Every pending prefix leads to a string of its own.
        if found.len() + pending.len() > FEW_STRINGS {
            return None;
        }
    }
    Some(found.into())
}
