//! Compiles `EOF` away. It has no text, and no token may follow it.
//!
//! `EOF` is a lexeme with no strings, so each rule as it stands derives what does not reach the end
//! of the input. A rule that can reach it gets a *closing* form, in which `EOF` is left out and only
//! what may be empty comes after. Mostly that is the start rule alone, and it is changed in place.
//! Weights are not rescaled, so a closing form is as likely as its `EOF` was.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{Alternative, Lexeme, LexemeId, Rule, RuleId, Symbol};

pub fn remove(grammar: &mut Grammar, end: LexemeId) {
    let is_end = |lexeme: &Lexeme| lexeme.origin == Some(end);
    let vanishing = grammar.cheapest(|lexeme| is_end(lexeme).then_some(0));
    let open = grammar.cheapest(|lexeme| (!is_end(lexeme)).then_some(0));
    let vanishes = |symbol: &Symbol| match *symbol {
        Symbol::Rule(rule) => vanishing[rule.index()].is_some(),
        Symbol::Lexeme(lexeme) => lexeme == end,
    };
    // The places in an alternative at which the input may end.
    let last_places = |symbols: &[Symbol]| {
        symbols.iter().rposition(|symbol| !vanishes(symbol)).unwrap_or(0)..symbols.len()
    };

    let count = grammar.rules.len();
    let (mut users, mut pending) = (vec![Vec::new(); count], Vec::new());
    for rule in grammar.rule_ids() {
        for Alternative { symbols, .. } in &grammar[rule].alternatives {
            for symbol in &symbols[last_places(symbols)] {
                match *symbol {
                    Symbol::Rule(child) => users[child.index()].push(rule),
                    Symbol::Lexeme(lexeme) => pending.extend((lexeme == end).then_some(rule)),
                }
            }
        }
    }
    let (mut closing, mut copied) = (vec![None; count], Vec::new());
    while let Some(rule) = pending.pop() {
        if closing[rule.index()].is_none() {
            let copy = RuleId((count + copied.len()) as u32);
            copied.extend(open[rule.index()].map(|_| rule));
            closing[rule.index()] = Some(open[rule.index()].map_or(rule, |_| copy));
            pending.extend(&users[rule.index()]);
        }
    }
    // A rule that must reach the end is of no use before it.
    let stays_open = |symbol: &Symbol| match *symbol {
        Symbol::Rule(rule) => closing[rule.index()] != Some(rule),
        Symbol::Lexeme(lexeme) => lexeme != end,
    };

    let close = |rule: &Rule| {
        let mut alternatives = Vec::new();
        for Alternative { symbols, weight, origin } in &rule.alternatives {
            for place in last_places(symbols).filter(|&at| symbols[..at].iter().all(stays_open)) {
                let last = match symbols[place] {
                    Symbol::Lexeme(lexeme) if lexeme == end => None,
                    Symbol::Rule(rule) if closing[rule.index()].is_some() => closing[rule.index()],
                    _ => continue,
                };
                let symbols = symbols[..place].iter().copied().chain(last.map(Symbol::Rule));
                let (symbols, weight, origin) = (symbols.collect(), *weight, *origin);
                alternatives.push(Alternative { symbols, weight, origin });
            }
        }
        alternatives
    };
    let copies: Vec<Rule> = copied
        .iter()
        .map(|&rule| &grammar[rule])
        .map(|rule| Rule {
            name: format!("{}@EOF", rule.name).into(),
            alternatives: close(rule),
            ..*rule
        })
        .collect();
    for (number, rule) in (0..).zip(&mut grammar.rules) {
        if closing[number as usize] == Some(RuleId(number)) {
            rule.alternatives = close(rule);
            (0..).zip(&mut rule.alternatives).for_each(|(origin, one)| one.origin = origin);
        } else {
            let symbols = rule.alternatives.iter_mut().flat_map(|one| &mut one.symbols);
            symbols.filter(|symbol| !stays_open(symbol)).for_each(|s| *s = Symbol::Lexeme(end));
        }
    }
    grammar.rules.extend(copies);
    if let Some(closed) = closing[grammar.start.index()].filter(|&rule| rule != grammar.start) {
        start_with_either(grammar, closed);
    }
}

fn start_with_either(grammar: &mut Grammar, closed: RuleId) {
    let either = RuleId(grammar.rules.len() as u32);
    let choice =
        |(origin, rule)| Alternative { symbols: vec![Symbol::Rule(rule)], weight: 0.5, origin };
    grammar.rules.push(Rule {
        name: format!("{}@start", grammar[grammar.start].name).into(),
        alternatives: (0..).zip([grammar.start, closed]).map(choice).collect(),
        origin: Some(either),
        helper: true,
    });
    grammar.start = either;
}
