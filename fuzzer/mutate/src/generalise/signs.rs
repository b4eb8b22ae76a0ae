//! Short regexes that a pattern's example holds, of which one may be in every text like it.

use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::number::Encoding;

use super::class::{Class, integer};
use super::fragments;
use super::instance::token_of;
use super::language::Language;
use super::pattern::{Pattern, Piece, Placed};
use super::syntax::{byte_class, choice, is_wordy, literal};

const MOST_TOKENS: usize = 4;
/// A word this long seldom turns up inside another by chance.
const LONG_WORD: usize = 5;
const SHORTEST_MAGIC: usize = 3;
/// A token that occurs this often may be needed so often.
const MANY: usize = 8;
const FEWEST_COUNTED: usize = 4;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Sign {
    pub regex: String,
    /// It is one name, number or string that the grammar does not suggest. No neighbour adds to that.
    pub magic: bool,
    /// How many tokens it speaks of.
    pub size: usize,
}

struct Atom {
    regex: String,
    /// Whether it says anything by itself.
    fixed: bool,
    magic: bool,
    /// Whether it starts, and whether it ends, as a short word does.
    edges: [bool; 2],
}

pub(super) fn all(language: &Language, pattern: &Pattern) -> Vec<Sign> {
    let (mut signs, mut runs) = (Vec::new(), vec![Vec::new()]);
    let mut gap = fragments::gap(language);
    for placed in pattern.pieces() {
        if matches!(placed.piece, Piece::Hole(n) if pattern.holes[n].blank) {
            gap = r"\s*".into();
            continue;
        }
        signs.extend(within(language, pattern, &placed));
        match atom(language, pattern, &placed) {
            Some(atom) => runs.last_mut().expect("there is a run").push(atom),
            None => runs.push(Vec::new()),
        }
    }
    for (run, size) in runs.iter().flat_map(|run| (1..=MOST_TOKENS).map(move |size| (run, size))) {
        for window in run.windows(size).filter(|window| window.iter().any(|atom| atom.fixed)) {
            let [before, after] = [window[0].edges[0], window[size - 1].edges[1]]
                .map(|own| if own { r"\b" } else { "" });
            let body = window.iter().map(|atom| &atom.regex[..]).collect::<Vec<_>>().join(&gap);
            signs.push(Sign {
                regex: format!("{before}{body}{after}"),
                magic: size == 1 && window[0].magic,
                size,
            });
        }
    }
    // A text that is cut short shows it by how it ends.
    let text = &pattern.example.text;
    for length in (1..=2).filter(|&length| !pattern.is_valid() && length <= text.len()) {
        signs.push(Sign {
            regex: literal(&text[text.len() - length..]) + r"\z",
            magic: false,
            size: 1,
        });
    }
    signs.extend(counts(pattern));
    signs.sort_by(|a, b| a.regex.cmp(&b.regex));
    signs.dedup_by(|a, b| a.regex == b.regex);
    signs
}

fn atom(language: &Language, pattern: &Pattern, placed: &Placed) -> Option<Atom> {
    let (example, symbols) = (&pattern.example, &language.symbols);
    let (text, dfa) = (example.text_of(placed.part), token_of(language, example, placed.part));
    let lexeme = example.parts[placed.part].symbol.and_then(|own| symbols.token_behind(own));
    let is_open = dfa.is_some_and(|dfa| dfa.longest().is_none());
    let numbers = |low: i128, high: i128| {
        let mut all = fragments::integers(Encoding::Decimal, low, high);
        if low == high {
            all = vec![literal(low.to_string().as_bytes())];
        }
        // Where numbers can be written in hex, a campaign will.
        let takes_hex = |own: &vennfuzz_language::grammar::Lexeme| {
            own.dfa.accepts(b"0x1f") && !own.dfa.accepts(b"0y1f")
        };
        if low > 9 && symbols.grammar().lexemes.iter().any(takes_hex) {
            let hex = if low == high {
                format!("{low:x}")
            } else {
                choice(fragments::integers(Encoding::Hex, low, high))
            };
            all.push(format!("(?i:0x0*{hex})"));
        }
        choice(all)
    };
    let (regex, fixed) = match placed.piece {
        Piece::Around(..) => return None,
        Piece::Token => (
            integer(text)
                .filter(|_| is_open)
                .map_or_else(|| literal(text), |own| numbers(own, own)),
            true,
        ),
        Piece::Hole(n) => match &pattern.holes[n].class {
            Class::Any | Class::Computed => {
                (fragments::token(lexeme?, &symbols.compiled.limits), false)
            }
            &Class::Range(low, high) => (numbers(low, high), true),
            class => (fragments::narrow(class, dfa)?, true),
        },
    };
    let is_word = placed.piece == Piece::Token
        || matches!(placed.piece, Piece::Hole(n) if matches!(pattern.holes[n].class, Class::Words(_)));
    let is_short = language.has_lexer() && is_word && text.len() < LONG_WORD;
    let edges = [text.first(), text.last()].map(|byte| is_short && byte.is_some_and(is_wordy));
    Some(Atom { regex, fixed, magic: is_open && is_word && text.len() >= SHORTEST_MAGIC, edges })
}

/// What a token of a narrow class must hold.
fn within(language: &Language, pattern: &Pattern, placed: &Placed) -> Vec<Sign> {
    let Piece::Hole(n) = placed.piece else { return Vec::new() };
    match (
        &pattern.holes[n].class,
        token_of(language, &pattern.example, placed.part).and_then(fragments::quotes),
    ) {
        (Class::Like { sets, slack }, _) => {
            let places: Vec<usize> = (0..sets.len()).collect();
            let runs = places.chunk_by(|_, next| !slack.contains(next));
            let sign = |run: &[usize]| Sign {
                regex: run.iter().map(|&at| byte_class(&sets[at])).collect(),
                magic: run.len() >= LONG_WORD,
                size: 1,
            };
            runs.map(sign).collect()
        }
        // Quotes are counted from the start, or the text between two strings would count as one.
        (&Class::Length(min, _), Some((open, _, close))) => {
            let (open, close) = (literal(&[open]), literal(&[close]));
            let inner = format!(r"(?:[^{close}\\]|\\.)");
            let sign = |n: usize| Sign {
                regex: format!("^(?:[^{open}]|{open}{inner}*{close})*{open}{inner}{{{n}}}"),
                magic: true,
                size: n,
            };
            // An escape takes two bytes.
            [2, 4]
                .map(|part| min.saturating_sub(2) / part)
                .into_iter()
                .filter(|&n| n > 0)
                .map(sign)
                .collect()
        }
        _ => Vec::new(),
    }
}

/// So many of one token, with anything between them. A lower count makes a smaller product.
fn counts(pattern: &Pattern) -> Vec<Sign> {
    let mut counts = FxHashMap::<&[u8], usize>::default();
    pattern
        .example
        .tokens()
        .for_each(|token| *counts.entry(pattern.example.text_of(token)).or_default() += 1);
    let mut signs = Vec::new();
    for (token, count) in counts.into_iter().filter(|&(_, count)| count >= MANY) {
        let lower = std::iter::successors(Some(count * 3 / 4), |size| Some(size / 2));
        for size in lower.take_while(|&size| size >= FEWEST_COUNTED) {
            signs.push(Sign {
                regex: format!("(?:{}.*){{{size}}}", literal(token)),
                magic: false,
                size,
            });
        }
    }
    signs
}
