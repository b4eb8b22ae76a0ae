//! Regexes for the gaps, the tokens and the classes of a pattern.

use vennfuzz_language::automata::{DEAD, Dfa, State, regex};
use vennfuzz_language::grammar::number::Encoding;
use vennfuzz_language::grammar::{Lexeme, Symbol};
use vennfuzz_language::product::{PRODUCT_SIZE, Product};
use vennfuzz_language::{Constraint, Constraints, Grammar, Limits};

use super::class::{Class, GREATEST};
use super::language::Language;
use super::symbols::{alphabet, chain};
use super::syntax::{FLAGS, byte_class, choice, is_wordy, literal};

/// A token's own regex is quoted if it is no longer than this.
const LONGEST_QUOTED: usize = 60;
/// A regex is only offered if its product is so small that a command under it starts at once.
const MOST_ALTERNATIVES: u64 = 300_000;

/// The product of `source` under one more constraint, if that is small and not empty.
pub(super) fn product(
    source: &Grammar,
    others: &Constraints,
    more: Constraint,
    limits: &Limits,
) -> Option<Product> {
    let (mut constraints, mut small) = (others.clone(), limits.clone());
    constraints.list.push(more);
    small.set(PRODUCT_SIZE, limits.get(PRODUCT_SIZE).min(MOST_ALTERNATIVES));
    Product::new(source.clone(), &constraints, &small).ok().filter(|own| !own.grammar.is_empty())
}

/// Whatever is generated between two tokens, and any white space.
pub(super) fn gap(language: &Language) -> String {
    if !language.has_lexer() {
        return String::new();
    }
    let gaps = language.compiled().plain.lexemes.iter().filter(|lexeme| lexeme.is_gap());
    let odd =
        gaps.filter_map(|lexeme| lexeme.dfa.shortest()).filter(|own| !own.trim_ascii().is_empty());
    choice(odd.map(|own| literal(&own)).chain([r"\s".into()]).collect()) + "*"
}

/// The bytes that can stand for anything without opening a string, or joining a word unseen by `\b`.
pub(super) fn harmless(language: &Language) -> Vec<u8> {
    let mut banned = b"\"'`".to_vec();
    let lexemes = language.compiled().product.source.lexemes.iter();
    for dfa in lexemes.map(|own| &own.dfa).filter(|dfa| dfa.longest().is_none()) {
        let [first, inner, _] = outline(dfa);
        if inner.contains(&b' ') && inner.contains(&b'a') && !first.contains(&b'a') {
            banned.extend(first.into_iter().filter(|byte| !is_wordy(byte)));
        } else if language.has_lexer() && !inner.contains(&b' ') && dfa.accepts(b"ab") {
            banned.extend(inner.into_iter().filter(|byte| !is_wordy(byte)));
        }
    }
    let used = language.symbols.alphabet(Symbol::Rule(language.symbols.grammar().start));
    // Leaving out what the grammar never generates would only make the regex longer.
    banned.retain(|byte| used.contains(byte));
    let is_wide_word = banned.iter().any(|byte| !byte.is_ascii());
    (0..=255)
        .filter(|byte: &u8| !banned.contains(byte) && (byte.is_ascii() || !is_wide_word))
        .collect()
}

/// Tokens like `text`, in letters or digits as it is, and at most `slack` bytes longer.
pub(super) fn like(dfa: &Dfa, text: &[u8], slack: usize) -> String {
    let most = text.len() + slack;
    match quotes(dfa) {
        Some((open, _, close)) if dfa.accepts(&[open, b'a', close]) => {
            format!("{}[a-z]{{0,{}}}{}", literal(&[open]), most - 2, literal(&[close]))
        }
        _ if text.iter().all(u8::is_ascii_digit) => format!("(?:0|[1-9][0-9]{{0,{}}})", most - 2),
        _ if text.iter().all(is_wordy) && dfa.accepts(b"ab") => format!("[a-z]{{1,{most}}}"),
        _ => literal(text),
    }
}

/// The bytes that its strings can start with, go on with, and end with.
fn outline(dfa: &Dfa) -> [Vec<u8>; 3] {
    let bytes = |fits: &dyn Fn(State, State) -> bool| {
        let used = |&byte: &u8| dfa.live_states().any(|from| fits(from, dfa.step(from, byte)));
        (0..=255).filter(used).collect()
    };
    let is_reentered = dfa.live_states().any(|from| dfa.row(from).contains(&dfa.start()));
    [
        bytes(&|from, to| from == dfa.start() && to != DEAD),
        bytes(&|from, to| (from != dfa.start() || is_reentered) && to != DEAD),
        bytes(&|_, to| dfa.is_accepting(to)),
    ]
}

/// The two bytes that all of a token's strings lie between, and those that need no escape there.
pub(super) fn quotes(dfa: &Dfa) -> Option<(u8, Vec<u8>, u8)> {
    let [first, mut inner, last] = outline(dfa);
    let (&[open], &[close]) = (&first[..], &last[..]) else { return None };
    inner.retain(|&byte| byte != close && byte != b'\\');
    (!is_wordy(&open) && !is_wordy(&close) && dfa.longest().is_none())
        .then_some((open, inner, close))
}

/// A short regex for a token. It may have more strings than the token, or fewer.
pub(super) fn token(lexeme: &Lexeme, limits: &Limits) -> String {
    if let Some(sets) = chain(&lexeme.dfa) {
        return sets.iter().map(|set| byte_class(set)).collect();
    }
    let plain = sized(&lexeme.dfa, 0, None);
    let is_short = |own: &&str| {
        own.len() <= LONGEST_QUOTED && own.bytes().all(|byte| (b' '..=b'~').contains(&byte))
    };
    let quoted = lexeme.pattern.as_deref().filter(is_short).into_iter();
    let quoted = quoted.flat_map(|own| [format!("(?:{own})"), format!("(?u-s:{own})")]);
    let mut all = std::iter::once(plain.clone()).chain(quoted);
    all.find(|own| is_exact(own, &lexeme.dfa, limits)).unwrap_or(plain)
}

pub(super) fn is_exact(fragment: &str, dfa: &Dfa, limits: &Limits) -> bool {
    regex::matching(&format!("{FLAGS}{fragment}"), limits).is_ok_and(|own| own == *dfa)
}

/// Strings of `min` to `max` bytes that look like the token's.
fn sized(dfa: &Dfa, min: usize, max: Option<usize>) -> String {
    let repeat = |besides: usize| match (
        min.saturating_sub(besides),
        max.map(|max| max.saturating_sub(besides)),
    ) {
        (0, None) => "*".to_owned(),
        (min, None) => format!("{{{min},}}"),
        (min, Some(max)) => format!("{{{min},{max}}}"),
    };
    let [first, inner, _] = outline(dfa);
    match quotes(dfa) {
        Some((open, inner, close)) => {
            [literal(&[open]), byte_class(&inner), repeat(2), literal(&[close])].concat()
        }
        None if dfa.accepts_empty() => byte_class(&alphabet(dfa)) + &repeat(0),
        None if inner.is_empty() => byte_class(&first),
        None => byte_class(&first) + &byte_class(&inner) + &repeat(1),
    }
}

/// A regex for a class that is narrower than its symbol. `token` is the language that it lies in.
pub(super) fn narrow(class: &Class, token: Option<&Dfa>) -> Option<String> {
    Some(match class {
        Class::Any | Class::Computed => return None,
        Class::Words(words) => choice(words.iter().map(|word| literal(word)).collect()),
        &Class::Range(low, high) => choice(integers(Encoding::Decimal, low, high)),
        &Class::Length(min, max) => sized(token?, min, max),
        Class::Like { sets, slack } => {
            let more = match token.map(|dfa| (quotes(dfa), dfa)) {
                Some((Some((_, inner, _)), _)) => byte_class(&inner),
                Some((None, dfa)) => byte_class(&outline(dfa)[1]),
                None => r"\w".to_owned(),
            };
            let each = |at: usize| {
                let more = if slack.contains(&at) { format!("{more}*") } else { String::new() };
                more + &sets.get(at).map_or(String::new(), |set| byte_class(set))
            };
            (0..=sets.len()).map(each).collect()
        }
    })
}

/// Regexes that between them match a range. One that ends at [`GREATEST`] has no end.
pub(super) fn integers(encoding: Encoding, low: i128, high: i128) -> Vec<String> {
    let (base, digit): (i128, _) = if encoding == Encoding::Hex { (16, "9a-f") } else { (10, "9") };
    let patterns = |range| -> Vec<String> {
        let plain = |own: String| own.replace("(?-u:", "(?:");
        encoding.patterns(range).into_iter().map(plain).collect()
    };
    if high < GREATEST {
        return patterns(low..=high);
    }
    let digits = low.max(1).ilog(base) + 1;
    let mut patterns = patterns(low..=base.pow(digits) - 1);
    patterns.push(format!("[1-{digit}][0-{digit}]{{{digits},}}"));
    patterns
}
