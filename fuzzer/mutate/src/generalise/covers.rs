//! Whether a text holds an instance of a pattern's kernel.

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::Symbol;

use super::class::Class;
use super::instance::token_of;
use super::language::Language;
use super::pattern::{Hole, Pattern, Piece, Placed, pieces};
use super::reading::Reading;
use super::symbols::is_keyword;
use super::syntax::is_wordy;

/// A match that has more ways than this open is followed only along the first of them.
const MOST_WAYS: usize = 20_000;

/// How far a match has got, and the texts that it gave to the holes that stand in several places.
type Way<'a> = (usize, Vec<(usize, &'a [u8])>);

struct Matcher<'a> {
    language: &'a Language,
    pattern: &'a Pattern,
    other: &'a Reading,
    /// For each place, where the next token starts. Within a token, the place itself.
    onward: Vec<usize>,
    /// The parts that start at each place, and are not empty.
    starting: FxHashMap<usize, Vec<usize>>,
    stand_ins: FxHashMap<Symbol, FxHashSet<Symbol>>,
}

pub(super) fn covers(language: &Language, pattern: &Pattern, other: &Reading) -> bool {
    let mut matcher = Matcher::new(language, pattern, other);
    let anchored = pattern.kernel == 0;
    let mut starts: Vec<usize> = match anchored {
        true => vec![matcher.onward[0]],
        false => matcher.starting.keys().copied().collect(),
    };
    starts.sort_unstable();
    let mut ways: Vec<Way> = starts.iter().map(|&at| (at, Vec::new())).collect();
    for placed in pieces(&pattern.example, &pattern.holes, &pattern.contexts, pattern.kernel) {
        if matches!(placed.piece, Piece::Around(..)) {
            // For each way of binding the holes, the earliest place stands for the others.
            let mut bindings = FxHashSet::default();
            ways.retain(|(_, bound)| bindings.insert(bound.clone()));
        }
        ways = ways.iter().flat_map(|way| matcher.advance(way, &placed)).take(MOST_WAYS).collect();
        ways.sort_unstable();
        ways.dedup();
    }
    ways.iter().any(|(at, _)| !anchored || *at == other.text.len())
}

impl<'a> Matcher<'a> {
    fn new(language: &'a Language, pattern: &'a Pattern, other: &'a Reading) -> Matcher<'a> {
        let (length, mut starting) = (other.text.len(), FxHashMap::<usize, Vec<usize>>::default());
        for (number, part) in other.parts.iter().enumerate().filter(|(_, own)| !own.span.is_empty())
        {
            starting.entry(part.span.start).or_default().push(number);
        }
        // A comment is passed over, unless the pattern may be about one.
        let skips_strays = other.is_valid() && pattern.example.usual;
        let mut onward = vec![length; length + 1];
        for token in other.tokens().map(|part| &other.parts[part]) {
            if token.symbol.is_some() || !skips_strays {
                token.span.clone().for_each(|at| onward[at] = at);
            }
        }
        (0..length).rev().for_each(|at| onward[at] = onward[at].min(onward[at + 1]));
        Matcher { language, pattern, other, onward, starting, stand_ins: FxHashMap::default() }
    }

    fn advance(&mut self, (at, bound): &Way<'a>, placed: &Placed) -> Vec<Way<'a>> {
        let (at, text) = (*at, &self.other.text);
        let ends: Vec<usize> = match placed.piece {
            Piece::Token => Vec::from_iter(self.token(at, placed.part)),
            Piece::Around(..) => self
                .starting
                .keys()
                .copied()
                .filter(|&own| own > at)
                .chain([at, text.len()])
                .collect(),
            Piece::Hole(n) => self.hole(at, &self.pattern.holes[n], placed.part),
        };
        let ways = ends.into_iter().filter_map(|end| {
            let mut bound = bound.clone();
            if let Piece::Hole(n) = placed.piece
                && self.pattern.holes[n].parts.len() > 1
            {
                match bound.iter().find(|(own, _)| *own == n) {
                    Some((_, earlier)) if *earlier != &text[at..end] => return None,
                    Some(_) => {}
                    None => bound.push((n, &text[at..end])),
                }
            }
            Some((self.onward[end], bound))
        });
        ways.collect()
    }

    fn token(&self, at: usize, part: usize) -> Option<usize> {
        let token = self.pattern.example.text_of(part);
        let (text, end) = (&self.other.text, at + token.len());
        let lexer = self.language.compiled().product.source.lexer.as_ref();
        let found = text.get(at..end)?;
        let is_same = found == token
            || (found.eq_ignore_ascii_case(token)
                && (lexer.is_some_and(|own| own.ignores_case())
                    || token_of(self.language, &self.pattern.example, part)
                        .is_some_and(is_keyword)));
        // An invalid text may have been cut into tokens in another way than the example.
        let is_whole = match self.other.is_valid() {
            true => self.parts_at(at).any(|part| self.other.parts[part].span.end == end),
            false => {
                lexer.is_none()
                    || !(token.last().is_some_and(is_wordy) && text.get(end).is_some_and(is_wordy))
            }
        };
        (is_same && is_whole).then_some(end)
    }

    fn parts_at(&self, at: usize) -> impl Iterator<Item = usize> {
        self.starting.get(&at).into_iter().flatten().copied()
    }

    fn hole(&mut self, at: usize, hole: &Hole, part: usize) -> Vec<usize> {
        let (own, symbols) = (&self.pattern.example.parts[part], &self.language.symbols);
        let symbol = own.symbol.filter(|_| own.intact);
        if let Some(own) = symbol {
            self.stand_ins.entry(own).or_insert_with(|| symbols.stand_ins(own));
        }
        let fits = |&part: &usize| {
            let other = &self.other.parts[part];
            symbol.is_none_or(|own| {
                other.intact
                    && other.symbol.is_some_and(|theirs| self.stand_ins[&own].contains(&theirs))
            })
        };
        let mut ends: Vec<usize> =
            self.parts_at(at).filter(fits).map(|part| self.other.parts[part].span.end).collect();
        ends.extend(symbol.filter(|&own| symbols.is_nullable(own)).map(|_| at));
        if let (None, Class::Like { sets, .. }) = (symbol, &hole.class) {
            ends.extend(Some(at + sets.len()).filter(|&end| end <= self.other.text.len()));
        }
        ends.retain(|&end| hole.class.contains(&self.other.text[at..end]));
        ends
    }
}
