//! The Fuzzing Book's grammars: `{"<start>": ["a<start>", ["", {"prob": 0.3}]]}`.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{RuleId, Symbol};

use super::{bare, define, entries};
use crate::context::{Context, Failed};
use crate::document::Node;
use crate::rules::Rules;
use crate::source::{Source, Span};

/// `ebnf` says whether `?`, `*` and `+` are operators, which the file itself does not record.
/// Left open, they are if one ends an alternative, where an infix `+` or `*` cannot stand.
pub(crate) fn read(
    document: &Node,
    ebnf: Option<bool>,
    source: &Source,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let mut reader = Reader { rules: Rules::default(), source, cx };
    let mut alternatives = Vec::new();
    for entry in entries(document, source, reader.cx)? {
        let (rule, nodes) = define(bare(&entry.key), entry, &mut reader.rules, source, reader.cx);
        let choices: Vec<_> = nodes.iter().filter_map(|node| reader.choice(node).ok()).collect();
        let rest = reader.remaining_chance(&choices, &entry.span);
        alternatives.extend(choices.into_iter().map(|(node, chance)| Alternative {
            rule,
            span: node.span.clone(),
            pieces: pieces(node.text().unwrap_or_default()),
            chance: chance.unwrap_or(rest),
        }));
    }
    let ebnf = ebnf.unwrap_or_else(|| guess_ebnf(&alternatives, source, reader.cx));
    for alternative in &alternatives {
        if let Ok(symbols) = reader.symbols(alternative, &alternative.pieces, ebnf, 0) {
            reader.rules.builder.add(alternative.rule, symbols, alternative.chance);
        }
    }
    let rules = reader.rules;
    rules.require_definitions("to mean the text itself, give `<` a rule of its own", source, cx);
    let start = rules.builder.find("start");
    rules.finish(start, source, cx)
}

struct Alternative<'a> {
    rule: RuleId,
    span: Span,
    pieces: Vec<Piece<'a>>,
    chance: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Piece<'a> {
    Reference(&'a str),
    Char(char),
}

fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some(c) = text.chars().next() {
        text = &text[c.len_utf8()..];
        let end = (c == '<').then(|| text.find(['<', '>', ' '])).flatten();
        match end.filter(|&end| end > 0 && text[end..].starts_with('>')) {
            Some(end) => {
                pieces.push(Piece::Reference(&text[..end]));
                text = &text[end + 1..];
            }
            None => pieces.push(Piece::Char(c)),
        }
    }
    pieces
}

fn operator(piece: Option<&Piece>) -> Option<(u32, Option<u32>)> {
    match piece? {
        Piece::Char('?') => Some((0, Some(1))),
        Piece::Char('*') => Some((0, None)),
        Piece::Char('+') => Some((1, None)),
        _ => None,
    }
}

/// For each piece that begins something with an operator after it, where that operator is.
fn operators(pieces: &[Piece]) -> Vec<Option<usize>> {
    let (mut found, mut open) = (vec![None; pieces.len()], Vec::new());
    for (at, piece) in pieces.iter().enumerate() {
        let start = match piece {
            Piece::Reference(_) => Some(at),
            Piece::Char(')') => open.pop(),
            Piece::Char(c) => {
                open.extend((*c == '(').then_some(at));
                None
            }
        };
        if let Some(start) = start {
            found[start] = operator(pieces.get(at + 1)).map(|_| at + 1);
        }
    }
    found
}

fn guess_ebnf(alternatives: &[Alternative], source: &Source, cx: &mut Context) -> bool {
    let marks = alternatives.iter().flat_map(|alternative| {
        let found = operators(&alternative.pieces).into_iter().flatten();
        found.map(|at| (at + 1 == alternative.pieces.len(), alternative.span.start))
    });
    let Some((ebnf, offset)) = marks.min_by_key(|&(ends, offset)| (!ends, offset)) else {
        return false;
    };
    let (taken, other, flag) = match ebnf {
        true => ("repeat what is before them", "plain text", "fuzzingbook-bnf"),
        false => ("are plain text", "repetition", "fuzzingbook-ebnf"),
    };
    let message = format_args!("?, * and + {taken}; for {other}, give --grammar-format {flag}");
    cx.warn_at(source, offset, message);
    ebnf
}

struct Reader<'a, 'b> {
    rules: Rules,
    source: &'a Source,
    cx: &'a mut Context<'b>,
}

impl Reader<'_, '_> {
    /// An alternative's text, and its probability if it has one.
    fn choice<'n>(&mut self, node: &'n Node) -> Result<(&'n Node, Option<f64>), Failed> {
        let (text, options) = match node.items() {
            [text] if text.text().is_some() => return Ok((text, None)),
            [text, options] if text.text().is_some() && options.map().is_some() => (text, options),
            _ => {
                let message = "expected text, or [text, {\"prob\": P}]";
                return Err(self.cx.error(self.source, node.span.clone(), message));
            }
        };
        for option in options.map().unwrap_or_default().iter().filter(|entry| entry.key != "prob") {
            self.cx.warn(self.source, format_args!("the option `{}` is dropped", option.key));
        }
        let Some(given) = options.get("prob").filter(|given| given.scalar() != Some("null")) else {
            return Ok((text, None));
        };
        match given.scalar().and_then(|number| number.parse().ok()) {
            Some(chance @ 0.0..=1.0) => Ok((text, Some(chance))),
            _ => {
                Err(self.cx.error(self.source, given.span.clone(), "expected a number from 0 to 1"))
            }
        }
    }

    /// The chance of each alternative that has none of its own.
    fn remaining_chance(&mut self, choices: &[(&Node, Option<f64>)], span: &Span) -> f64 {
        const ROUNDING: f64 = 1e-3;
        let given: f64 = choices.iter().filter_map(|(_, chance)| *chance).sum();
        let open = choices.iter().filter(|(_, chance)| chance.is_none()).count();
        if given > 1.0 + ROUNDING || open == 0 && !choices.is_empty() && given < 1.0 - ROUNDING {
            let message = format_args!("these probabilities sum to {given:.3}, so they are scaled");
            self.cx.warn_at(self.source, span.start, message);
        }
        (1.0 - given).max(0.0) / open.max(1) as f64
    }

    fn symbols(
        &mut self,
        alternative: &Alternative,
        pieces: &[Piece],
        ebnf: bool,
        depth: usize,
    ) -> Result<Vec<Symbol>, Failed> {
        let (source, span) = (self.source, &alternative.span);
        self.cx.nest(source, span.start, depth)?;
        let operators = if ebnf { operators(pieces) } else { vec![None; pieces.len()] };
        let (mut symbols, mut text, mut at) = (Vec::new(), String::new(), 0);
        while let Some(&piece) = pieces.get(at) {
            let mut symbol = match (piece, operators[at]) {
                (Piece::Reference(name), _) => self.rules.mention(name, span.clone()),
                (Piece::Char(_), Some(end)) => {
                    let inside =
                        self.symbols(alternative, &pieces[at + 1..end - 1], true, depth + 1)?;
                    let owner = self.rules.name(alternative.rule).to_owned();
                    self.rules.group(&owner, vec![inside])
                }
                (Piece::Char(c), None) => {
                    text.push(c);
                    at += 1;
                    continue;
                }
            };
            if let Some(counts) = operators[at].and_then(|end| operator(pieces.get(end))) {
                symbol = self.rules.repeat(symbol, counts, span, source, self.cx)?;
            }
            at = operators[at].unwrap_or(at) + 1;
            let before = std::mem::take(&mut text);
            symbols.extend(self.rules.literal(before.as_bytes(), span, source, self.cx));
            symbols.push(symbol);
        }
        symbols.extend(self.rules.literal(text.as_bytes(), span, source, self.cx));
        Ok(symbols)
    }
}
