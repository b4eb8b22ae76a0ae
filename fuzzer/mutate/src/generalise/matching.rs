//! A regex for `--match` whose strings show what a pattern's instances do.
//!
//! A rule is seldom regular, and `.*` in its place may also swallow what closes it. So regexes are
//! written from wide to narrow, and the first is taken whose samples are seen to hold.

use rand::RngExt;
use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::exact::COUNT_STEPS;
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol};
use vennfuzz_language::{Constraint, Constraints, Grammar, Measure, Samples};

use super::class::{Class, integer};
use super::fragments;
use super::instance::token_of;
use super::language::Language;
use super::oracle::{Bar, Lab, Rate, Step, Stopped};
use super::pattern::{Pattern, Piece, Placed, pieces};
use super::syntax::{FLAGS, byte_class, choice, is_wordy, literal, with_repeats};
use crate::grammar::CompiledGrammar;
use crate::random::Rng;

const BAR: Bar = Bar { clean: 30, forgiven: 1, penalty: 30 };
/// Counting for uniform samples cannot be interrupted, so a regex that needs more than a few seconds
/// of it gives way to a narrower one.
const MOST_COUNT_STEPS: u64 = 3_000_000_000;
/// Each `.*` multiplies the product, so a pattern with more holes than this gets none.
const MOST_WIDE: usize = 5;
/// How many texts of a rule are drawn, to stand for it with their tokens left open.
const FORMS: usize = 3;
/// A rule with no more texts than this is written as their list.
const MOST_LISTED: usize = 6;
/// What ends a construct in most languages.
const CLOSERS: &[u8] = b"()[]{};";
/// How many values of a range, and how many more bytes of a token, are short.
const SHORT_RANGE: i128 = 999;
const SHORT_SLACK: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Matching {
    pub regex: String,
    /// Whether the grammar generates its strings. Otherwise it is a regex over all bytes.
    pub in_grammar: bool,
    /// Whether it says just what the pattern does.
    pub exact: bool,
    /// On fresh samples.
    pub rate: Rate,
}

/// What stands for a rule that is free.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
enum Width {
    /// Any bytes that start no string. Contexts are open too.
    Anywhere,
    Wide,
    /// The same, less brackets and semicolons.
    Flat,
    /// A few of its sequences of tokens.
    Forms,
    /// The example's own kinds of token.
    Tokens,
    /// Short and plain tokens of those kinds.
    Short,
    /// The example's own text.
    Fixed,
}

pub(super) fn find(
    language: &Language,
    pattern: &Pattern,
    lab: &mut Lab,
    wanted: usize,
    rng: &mut Rng,
) -> Matching {
    let CompiledGrammar { product, limits, .. } = language.compiled();
    let in_grammar = pattern.example.usual;
    let (bytes, none) = (all_bytes(), Constraints::default());
    let (source, others) =
        if in_grammar { (&product.source, &product.constraints) } else { (&bytes, &none) };
    let writer = Writer::new(language, pattern, rng);
    let mut widths = vec![
        Width::Anywhere,
        Width::Wide,
        Width::Flat,
        Width::Forms,
        Width::Tokens,
        Width::Short,
        Width::Fixed,
    ];
    widths.retain(|&width| width > Width::Flat || (in_grammar && writer.wide_holes() <= MOST_WIDE));
    let mut all: Vec<_> = widths.into_iter().map(|width| writer.write(width)).collect();
    all.dedup_by(|a, b| a.regex == b.regex);
    // With no time left to try them, the narrowest that still has many strings is the best guess.
    let fallback = all[all.len().saturating_sub(2)].clone();
    let mut quick = limits.clone();
    quick.set(COUNT_STEPS, limits.get(COUNT_STEPS).min(MOST_COUNT_STEPS));
    for candidate in all {
        if lab.may_go_on().is_err() {
            break;
        }
        let is_own = |dfa: Dfa| dfa.accepts(&pattern.example.text);
        let constraint = Constraint::Match(candidate.regex.clone());
        let fits = regex::matching(&candidate.regex, limits).is_ok_and(is_own);
        let Some(narrowed) =
            fits.then(|| fragments::product(source, others, constraint, limits)).flatten()
        else {
            continue;
        };
        let narrowed = vennfuzz_language::Language::of_product(narrowed, &quick);
        let admits = |text: &Vec<u8>| in_grammar || language.admits(text);
        match tested(&narrowed, &admits, lab, rng) {
            Ok(Some(mut both)) => {
                let mut turn = 0;
                let draw = || {
                    turn += 1;
                    both[turn % 2].next()?.ok().filter(admits)
                };
                return Matching { rate: lab.measure(wanted, &pattern.seen, draw), ..candidate };
            }
            Ok(None) => {}
            Err(Stopped) => break,
        }
    }
    fallback
}

/// Samples under each measure that `sample` is commonly given, if those of both hold. Uniform ones
/// are mostly one long token, and so show up a regex that a string literal can swallow.
fn tested<'a>(
    narrowed: &'a vennfuzz_language::Language,
    admits: &dyn Fn(&Vec<u8>) -> bool,
    lab: &mut Lab,
    rng: &mut Rng,
) -> Step<Option<Vec<Samples<'a>>>> {
    let mut both = Vec::new();
    for measure in [Measure::Balanced, Measure::Uniform] {
        lab.may_go_on()?;
        let Ok(mut samples) = narrowed.samples(measure, rng.random()) else { return Ok(None) };
        // Drawn beforehand, so that what comes next does not depend on the oracle's width.
        let drawn =
            samples.by_ref().take(BAR.clean + BAR.penalty + BAR.forgiven).map_while(Result::ok);
        let mut drawn = drawn.filter(admits).collect::<Vec<_>>().into_iter();
        let (rate, _) = lab.test(BAR, rng, |_| Some((drawn.next()?, ())))?;
        if !BAR.is_met(rate) {
            return Ok(None);
        }
        both.push(samples);
    }
    Ok(Some(both))
}

fn all_bytes() -> Grammar {
    let mut builder = Builder::default();
    let (start, bytes) = (builder.rule("bytes"), builder.lexeme(Lexeme::new(Dfa::anything())));
    builder.add(start, vec![Symbol::Lexeme(bytes)], 1.0);
    builder.finish(start)
}

struct Writer<'a> {
    language: &'a Language,
    pattern: &'a Pattern,
    gap: String,
    /// The bytes that a wide hole may hold.
    harmless: Vec<u8>,
    forms: FxHashMap<Symbol, Vec<String>>,
}

impl<'a> Writer<'a> {
    fn new(language: &'a Language, pattern: &'a Pattern, rng: &mut Rng) -> Writer<'a> {
        // With no grammar to choose among them, only gaps that are surely skipped will do.
        let gap = if pattern.example.usual {
            fragments::gap(language)
        } else {
            literal(language.judge.separator())
        };
        let mut own = Writer {
            language,
            pattern,
            gap,
            harmless: fragments::harmless(language),
            forms: FxHashMap::default(),
        };
        let count = if own.wide_holes() > MOST_WIDE { 1 } else { FORMS };
        for hole in pattern.holes.iter().filter(|hole| hole.class == Class::Any) {
            let Some(symbol) = pattern.example.parts[hole.parts[0]].symbol else { continue };
            if !own.forms.contains_key(&symbol) {
                let forms =
                    (0..count).filter_map(|growth| own.form(symbol, growth + 1, rng)).collect();
                own.forms.insert(symbol, forms);
            }
        }
        own
    }

    fn wide_holes(&self) -> usize {
        let is_wide = |part: usize| {
            self.pattern.example.parts[part]
                .symbol
                .is_some_and(|own| self.language.symbols.token_behind(own).is_none())
        };
        let (holes, mut last_was_wide, mut count) = (&self.pattern.holes, false, 0);
        for placed in self.pattern.pieces() {
            let wide = matches!(placed.piece, Piece::Hole(n) if holes[n].class == Class::Any && !holes[n].blank && is_wide(placed.part));
            count += usize::from(wide && !std::mem::replace(&mut last_was_wide, wide));
            last_was_wide = wide;
        }
        count
    }

    fn form(&self, symbol: Symbol, growth: usize, rng: &mut Rng) -> Option<String> {
        let (drawn, compiled) =
            (self.language.symbols.draw_within(symbol, growth, rng)?, self.language.compiled());
        let lexemes = drawn.nodes.iter().filter_map(|node| compiled.lexeme(node.symbol));
        let each = |own: &Lexeme| {
            if own.is_gap() { self.gap.clone() } else { fragments::token(own, &compiled.limits) }
        };
        Some(lexemes.map(each).collect())
    }

    /// The example's tokens in a part, each as open as `width` says.
    fn own(&self, part: usize, width: Width) -> String {
        let (example, symbols) = (&self.pattern.example, &self.language.symbols);
        let each = |token: usize| {
            let (text, limits) = (example.text_of(token), &symbols.compiled.limits);
            let lexeme = example.parts[token].symbol.and_then(|own| symbols.token(own));
            let open = lexeme.filter(|own| own.literal.is_none() && own.dfa.accepts(text));
            let regex = match (open, width) {
                (None, _) | (_, Width::Fixed) => return literal(text),
                (Some(lexeme), Width::Short) => fragments::like(&lexeme.dfa, text, SHORT_SLACK),
                (Some(lexeme), _) => fragments::token(lexeme, limits),
            };
            let fits = regex::matching(&format!("{FLAGS}{regex}"), limits)
                .is_ok_and(|own| own.accepts(text));
            if fits { regex } else { choice(vec![regex, literal(text)]) }
        };
        let tokens = example.within(part).filter(|&own| example.parts[own].is_token());
        tokens.map(each).collect::<Vec<_>>().join(&self.gap)
    }

    /// The regex for a hole, and whether it is exact.
    fn hole(&self, number: usize, part: usize, width: Width) -> (String, bool) {
        let (Pattern { example, holes, .. }, symbols) = (self.pattern, &self.language.symbols);
        let (hole, limits) = (&holes[number], &symbols.compiled.limits);
        // No regex can say that two texts are equal.
        if width == Width::Fixed || hole.parts.len() > 1 {
            return (self.own(part, Width::Fixed), false);
        }
        let is_narrow = !matches!(hole.class, Class::Any | Class::Computed);
        let Some(symbol) = example.parts[part].symbol.filter(|_| !is_narrow) else {
            let class = match (&hole.class, integer(example.text_of(part))) {
                (&Class::Range(low, high), Some(own)) if width == Width::Short => {
                    Class::Range(low.max(own - SHORT_RANGE), high.min(own + SHORT_RANGE))
                }
                (class, _) => class.clone(),
            };
            let regex = fragments::narrow(&class, token_of(self.language, example, part));
            let is_exact =
                class == hole.class && matches!(class, Class::Words(_) | Class::Range(..));
            return (regex.unwrap_or_else(|| self.own(part, Width::Fixed)), is_exact);
        };
        if let Some(lexeme) = symbols.token_behind(symbol).filter(|_| hole.class == Class::Any) {
            let is_there = !example.text_of(part).is_empty();
            let regex =
                if is_there { self.own(part, width) } else { fragments::token(lexeme, limits) };
            let is_exact = fragments::is_exact(&regex, &lexeme.dfa, limits);
            return (regex, is_exact);
        } else if let Some(few) =
            symbols.few(symbol).filter(|few| few.len() <= MOST_LISTED && hole.class == Class::Any)
        {
            let each = |text: &Vec<u8>| match self.gap.is_empty() {
                true => literal(text),
                false => text
                    .split(|&byte| byte == b' ')
                    .map(literal)
                    .collect::<Vec<_>>()
                    .join(&self.gap),
            };
            return (choice(few.iter().map(each).collect()), true);
        }
        let regex = match width {
            _ if hole.blank || hole.class == Class::Computed => {
                byte_class(&symbols.alphabet(symbol)) + "*"
            }
            Width::Anywhere | Width::Wide | Width::Flat => {
                let mut bytes = self.harmless.clone();
                bytes.retain(|byte| width != Width::Flat || !CLOSERS.contains(byte));
                let (first, mut regex) = (symbols.first(symbol), byte_class(&bytes) + "*");
                // A list's next item starts with its comma, and so cannot add to the item before.
                if first.iter().all(|byte| !is_wordy(byte) && self.harmless.contains(byte)) {
                    let nothing = symbols.is_nullable(symbol).then(String::new);
                    regex =
                        choice([byte_class(&first) + &regex].into_iter().chain(nothing).collect());
                }
                let fits = example.text_of(part).iter().all(|byte| bytes.contains(byte));
                choice([regex].into_iter().chain((!fits).then(|| self.own(part, width))).collect())
            }
            Width::Forms => choice([&self.forms[&symbol][..], &[self.own(part, width)]].concat()),
            Width::Tokens | Width::Short | Width::Fixed => self.own(part, width),
        };
        (regex, false)
    }

    /// Whether a regex is one of those for any bytes, which need no gap beside them.
    fn is_wide(&self, regex: &str) -> bool {
        regex.strip_suffix('*').is_some_and(|class| class == byte_class(&self.harmless))
    }

    fn write(&self, width: Width) -> Matching {
        let Pattern { example, holes, contexts, .. } = self.pattern;
        let all = pieces(example, holes, if width == Width::Anywhere { contexts } else { &[] }, 0);
        let (mut items, mut exact, mut last) =
            (Vec::new(), contexts.is_empty(), None::<(&Placed, String)>);
        let mut known = FxHashMap::default();
        for placed in &all {
            let regex = match placed.piece {
                Piece::Token => literal(example.text_of(placed.part)),
                Piece::Around(..) => byte_class(&self.harmless) + "*",
                Piece::Hole(n) => {
                    let is_plain = holes[n].class == Class::Any && holes[n].parts.len() == 1;
                    let key = (
                        example.parts[placed.part].symbol,
                        example.text_of(placed.part),
                        (!is_plain).then_some(n),
                    );
                    let (regex, is_exact) =
                        known.entry(key).or_insert_with(|| self.hole(n, placed.part, width));
                    exact &= *is_exact;
                    regex.clone()
                }
            };
            if regex.is_empty()
                || (self.is_wide(&regex) && last.as_ref().is_some_and(|(_, own)| *own == regex))
            {
                continue;
            }
            let joint = last.as_ref().map_or(String::new(), |(before, own)| {
                self.joint([(before, own), (placed, &regex)])
            });
            items.push(joint + &regex);
            last = Some((placed, regex));
        }
        let regex =
            FLAGS.to_owned() + &with_repeats(&items, |body, n| format!("(?:{body}){{{n}}}"));
        Matching { regex, in_grammar: example.usual, exact, rate: Rate::default() }
    }

    /// What goes between two pieces. It keeps a word from running into its neighbour.
    fn joint(&self, [(before, first), (after, second)]: [(&Placed, &str); 2]) -> String {
        let (example, between) = (&self.pattern.example, before.span.end..after.span.start);
        let wordy = |at: usize| example.text.get(at).is_some_and(is_wordy);
        if !example.usual {
            let is_fixed = !before.span.is_empty() && !after.span.is_empty();
            return if is_fixed && example.text[between.clone()].trim_ascii().is_empty() {
                literal(&example.text[between])
            } else {
                self.gap.clone()
            };
        } else if self.gap.is_empty() {
            return String::new();
        }
        let ends_word =
            !before.span.is_empty() && wordy(between.start - 1) && !wordy(between.start);
        let starts_word =
            !after.span.is_empty() && wordy(between.end) && !wordy(between.end.wrapping_sub(1));
        let [open_before, open_after] = [first, second].map(|regex| self.is_wide(regex));
        let [ends_word, starts_word] =
            [ends_word && before.piece == Piece::Token, starts_word && after.piece == Piece::Token];
        let is_bounded = (ends_word && (starts_word || after.piece != Piece::Token))
            || (starts_word && before.piece != Piece::Token);
        let (gap, edge) = (
            if open_before || open_after { "" } else { &self.gap },
            if is_bounded { r"\b" } else { "" },
        );
        if ends_word { format!("{edge}{gap}") } else { format!("{gap}{edge}") }
    }
}
