//! Weights for the grammar of a programming language, where even ones would hide most of it.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{Alternative, Rule, RuleId, Symbol};
use vennfuzz_language::lexer::Marker;

/// Fewer levels of precedence than this do little harm.
const TALL: usize = 5;
/// An ordinary name is this many times as likely as all the keywords that may stand for one.
const NAME: f64 = 3.0;

/// Words that real parsers take only inside a loop, a method or a coroutine, or with a label.
const CONFINED: [&str; 6] = ["break", "continue", "goto", "super", "yield", "await"];
const SELDOM: f64 = 0.2;
/// An indented block takes many tokens, each of which makes it less likely.
const BLOCK: f64 = 4.0;
/// The empty input always fits, so at even odds it would be most of the samples.
const EMPTY: f64 = 0.01;

pub fn adjust(grammar: &mut Grammar) {
    let cheapest = grammar.cheapest(|lexeme| match lexeme.dfa.accepts_empty() {
        true => Some(0),
        false => (!lexeme.dfa.is_empty()).then_some(1),
    });
    let least: Vec<u64> = cheapest.iter().map(|one| one.map_or(u64::MAX, |one| one.cost)).collect();
    let mut factors = names(grammar);
    factors.extend(out_of_place(grammar));
    factors.extend(blocks(grammar));
    factors.extend(emptiness(grammar));
    factors.extend(Ladders { grammar, least }.factors());
    for (rule, alternative, factor) in factors {
        let alternatives = &mut grammar.rules[rule.index()].alternatives;
        alternatives[alternative].weight *= factor;
        let total: f64 = alternatives.iter().map(|one| one.weight).sum();
        alternatives.iter_mut().for_each(|one| one.weight /= total);
    }
}

/// An alternative of a rule, and what to multiply its weight by.
type Factor = (RuleId, usize, f64);

/// In `name: ID | GET | SET`, favours `ID`.
fn names(grammar: &Grammar) -> Vec<Factor> {
    let token = |alternative: &Alternative| match alternative.symbols[..] {
        [Symbol::Rule(rule)] => match &grammar[rule].alternatives[..] {
            [only] => only.symbols.first().copied().filter(|_| only.symbols.len() == 1),
            _ => None,
        },
        [only] => Some(only),
        _ => None,
    };
    let is = |alternative: &Alternative, keyword: bool| match token(alternative) {
        Some(Symbol::Lexeme(id)) if keyword => grammar[id].dfa.longest().is_some(),
        Some(Symbol::Lexeme(id)) => grammar[id].dfa.accepts(b"zqzq"),
        _ => false,
    };
    let of_rule = |rule: RuleId| {
        let all = &grammar[rule].alternatives;
        let name = all.iter().position(|one| is(one, false))?;
        let keywords = all.iter().filter(|one| is(one, true)).count();
        (keywords > 0 && keywords + 1 == all.len()).then_some((rule, name, NAME * keywords as f64))
    };
    grammar.rule_ids().filter_map(of_rule).collect()
}

/// In `file: statements? EOF`, the choice of nothing.
fn emptiness(grammar: &Grammar) -> Vec<Factor> {
    let nullable = grammar.nullable();
    let parts = grammar.children(grammar.start).filter(|&part| grammar[part].helper);
    let of_part = |part: RuleId| {
        let empty = grammar[part].alternatives.iter().position(|one| one.symbols.is_empty())?;
        Some((part, empty, EMPTY))
    };
    match (nullable[grammar.start.index()], &parts.collect::<Vec<_>>()[..]) {
        (true, &[only]) if grammar.children(only).all(|child| child != only) => {
            of_part(only).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

/// The alternatives that begin with a word which is mostly out of place.
fn out_of_place(grammar: &Grammar) -> Vec<Factor> {
    let first = |symbol: &Symbol| match &grammar[symbol.rule()?].alternatives[..] {
        [only] => only.symbols.first().copied(),
        _ => None,
    };
    let is_confined = |symbol: Symbol| {
        let Symbol::Lexeme(id) = symbol else { return false };
        let dfa = &grammar[id].dfa;
        CONFINED
            .iter()
            .any(|word| dfa.accepts(word.as_bytes()) && dfa.longest() == Some(word.len()))
    };
    let begins = |one: &Alternative| {
        std::iter::successors(one.symbols.first().copied(), first).take(4).any(is_confined)
    };
    each_alternative(grammar, |_, one| begins(one), SELDOM)
}

/// The alternatives that have an INDENT, or that cannot do without a rule that may have one.
fn blocks(grammar: &Grammar) -> Vec<Factor> {
    let Some(lexer) = grammar.lexer.as_ref().filter(|lexer| lexer.indents()) else { return vec![] };
    let is_marker = |symbol: &Symbol| matches!(*symbol, Symbol::Lexeme(id) if lexer.marker(id) == Some(&Marker::Indent));
    let is_indent = |symbol: &Symbol| {
        symbol.rule().is_some_and(|rule| {
            grammar[rule].alternatives.iter().any(|one| one.symbols.iter().any(is_marker))
        })
    };
    let mut flat = grammar.clone();
    for rule in &mut flat.rules {
        if rule.alternatives.iter().flat_map(|one| &one.symbols).any(is_indent) {
            rule.alternatives.clear();
        }
    }
    let (flat, productive) = (flat.productive(), grammar.productive());
    let nests = |symbol: &Symbol| {
        is_indent(symbol)
            || symbol.rule().is_some_and(|rule| productive[rule.index()] && !flat[rule.index()])
    };
    each_alternative(grammar, |rule, one| !rule.helper && one.symbols.iter().any(nests), BLOCK)
}

fn each_alternative(
    grammar: &Grammar,
    is: impl Fn(&Rule, &Alternative) -> bool,
    factor: f64,
) -> Vec<Factor> {
    let all = grammar
        .rule_ids()
        .flat_map(|rule| (0..grammar[rule].alternatives.len()).map(move |at| (rule, at)));
    let chosen = all.filter(|&(rule, at)| is(&grammar[rule], &grammar[rule].alternatives[at]));
    chosen.map(|(rule, at)| (rule, at, factor)).collect()
}

/// Where each level of precedence is a rule, a bare operand must decline the operators of every
/// level. With 15 levels at even odds, hardly a sample would hold an expression.
struct Ladders<'a> {
    grammar: &'a Grammar,
    /// The fewest tokens of each rule.
    least: Vec<u64>,
}

impl Ladders<'_> {
    fn least(&self, symbol: Symbol) -> u64 {
        match symbol {
            Symbol::Rule(rule) => self.least[rule.index()],
            Symbol::Lexeme(id) => u64::from(!self.grammar[id].dfa.accepts_empty()),
        }
    }

    /// The alternatives that can be a single token, each with the symbol that gives it.
    fn descents<'r>(&'r self, rule: &'r Rule) -> impl Iterator<Item = (usize, Symbol)> + 'r {
        rule.alternatives.iter().enumerate().filter_map(|(number, one)| {
            let mut solid = one.symbols.iter().filter(|&&symbol| self.least(symbol) > 0);
            let only = solid.next().filter(|_| solid.next().is_none())?;
            (self.least(*only) == 1).then_some((number, *only))
        })
    }

    /// The choices by which a level declines its operators. None if the rule is no level.
    fn declines(&self, rule: RuleId) -> Vec<(RuleId, usize)> {
        let own = &self.grammar[rule];
        let descents: Vec<_> = self.descents(own).collect();
        let [(number, Symbol::Rule(_))] = descents[..] else { return Vec::new() };
        let is_list = own.helper && self.grammar.children(rule).any(|child| child == rule);
        let optional = own.alternatives[number].symbols.iter().filter_map(|symbol| {
            let part = symbol.rule().filter(|&part| self.grammar[part].helper)?;
            let empty =
                self.grammar[part].alternatives.iter().position(|a| a.symbols.is_empty())?;
            (!self.starts_with_separator(part)).then_some((part, empty))
        });
        optional.chain((own.alternatives.len() > 1 && !is_list).then_some((rule, number))).collect()
    }

    fn starts_with_separator(&self, rule: RuleId) -> bool {
        let first = |symbol: &Symbol| {
            self.grammar[symbol.rule()?].alternatives.last()?.symbols.first().copied()
        };
        std::iter::successors(Some(Symbol::Rule(rule)), first).take(5).any(|symbol| {
            let Symbol::Lexeme(id) = symbol else { return false };
            matches!(self.grammar[id].literal.as_deref(), Some(b"," | b";" | b"\n"))
        })
    }

    fn factors(&self) -> Vec<Factor> {
        let grammar = self.grammar;
        let declines: Vec<_> = grammar.rule_ids().map(|rule| self.declines(rule)).collect();
        let below = |rule: usize| {
            self.descents(&grammar.rules[rule]).filter_map(|(_, to)| Some(to.rule()?.index()))
        };
        let order = vennfuzz_language::grammar::components(declines.len(), below).concat();
        let own = |rule: usize| usize::from(!declines[rule].is_empty());
        // The most levels from each rule down, and above it.
        let (mut down, mut up) = (vec![0; order.len()], vec![0; order.len()]);
        for &rule in &order {
            down[rule] = own(rule) + below(rule).map(|child| down[child]).max().unwrap_or(0);
        }
        for &rule in order.iter().rev() {
            below(rule).for_each(|child| up[child] = up[child].max(up[rule] + own(rule)));
        }
        let mut factors = Vec::new();
        for (rule, declines) in declines.iter().enumerate() {
            let levels = up[rule] + down[rule];
            // An expression then has about one operator, however many levels there are.
            let factor = |&(rule, number)| (rule, number, levels as f64);
            factors.extend(declines.iter().filter(|_| levels >= TALL).map(factor));
        }
        // Rules share their optional parts.
        factors.sort_by_key(|&(rule, ..)| rule);
        factors.dedup_by_key(|&mut (rule, ..)| rule);
        factors
    }
}
