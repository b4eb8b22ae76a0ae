//! Valid inputs with each kind of skipped text in each kind of place, and with none.

use std::ops::Range;

use super::values::through_each_state;
use crate::error::Result;
use crate::grammar::Symbol;
use crate::judge::Judge;

/// A lexer seldom tells these apart, but a parser may.
const BLANKS: [&[u8]; 6] = [b" ", b"\n", b"\t", b"\r\n", b"\r", b"\x0c"];
/// The most other kinds of skipped text that are tried, and of those the most beyond ASCII.
const MOST_KINDS: (usize, usize) = (24, 2);
/// Where skipped text does not fit every gap at once, this many gaps are tried one by one.
const MOST_GAPS: usize = 64;

/// A valid input, taken apart.
#[derive(Clone)]
struct Spaced {
    tokens: Vec<Vec<u8>>,
    /// One before each token, and one after the last.
    gaps: Vec<Vec<u8>>,
    /// Its lexemes, with those that have no text.
    symbols: Vec<Symbol>,
}

impl Spaced {
    fn of(judge: &Judge, text: &[u8]) -> Result<Option<Spaced>> {
        let Some(tree) = judge.parser().tree(text)? else { return Ok(None) };
        let (mut spaced, mut end) = (Spaced { tokens: vec![], gaps: vec![], symbols: vec![] }, 0);
        for leaf in tree.nodes.iter().filter(|node| node.symbol.rule().is_none()) {
            spaced.symbols.push(leaf.symbol);
            if leaf.start < leaf.end {
                spaced.gaps.push(text[end..leaf.start as usize].to_vec());
                spaced.tokens.push(text[leaf.span()].to_vec());
                end = leaf.end as usize;
            }
        }
        spaced.gaps.push(text[end..].to_vec());
        Ok(Some(spaced))
    }

    fn text(&self) -> Vec<u8> {
        let tokens = self.tokens.iter().map(Vec::as_slice).chain([&[][..]]);
        self.gaps.iter().zip(tokens).flat_map(|(gap, token)| [gap, token].concat()).collect()
    }

    fn between(&self) -> Range<usize> {
        1..self.tokens.len().max(1)
    }

    /// With `piece` in these gaps, if that is valid and still has the same tokens.
    fn with(&self, judge: &Judge, gaps: Range<usize>, piece: &[u8]) -> Result<Option<Spaced>> {
        let mut new = self.clone();
        for gap in &mut new.gaps[gaps] {
            // Any other gap may mean something, as a line break does in Python.
            let stays = if gap[..] == *judge.separator() { &[][..] } else { &gap[..] };
            *gap = [piece, stays].concat();
        }
        let text = new.text();
        let is_same = |own: Spaced| own.tokens == self.tokens && own.symbols == self.symbols;
        Ok((Spaced::of(judge, &text)?.is_some_and(is_same) && judge.is_valid(&text)?)
            .then_some(new))
    }

    /// With `piece` in as many of these gaps as take it. `None` if that changes nothing.
    fn filled(&self, judge: &Judge, gaps: Range<usize>, piece: &[u8]) -> Result<Option<Vec<u8>>> {
        // A comment may need a line break after it, or a space before.
        let (ended, space) = ([piece, b"\n"].concat(), judge.separator());
        let forms =
            [piece.to_vec(), ended.clone(), [space, piece].concat(), [space, &ended].concat()];
        let forms = &forms[..if piece.trim_ascii().is_empty() { 1 } else { forms.len() }];
        let first_fit = |base: &Spaced, gaps: Range<usize>| {
            forms
                .iter()
                .find_map(|form| base.with(judge, gaps.clone(), form).transpose())
                .transpose()
        };
        let mut best = first_fit(self, gaps.clone())?;
        if best.is_none() && gaps.len() > 1 {
            for gap in gaps.take(MOST_GAPS) {
                best = first_fit(best.as_ref().unwrap_or(self), gap..gap + 1)?.or(best);
            }
        }
        Ok(best.map(|own| own.text()).filter(|text| *text != self.text()))
    }
}

fn kinds(judge: &Judge) -> Vec<Vec<u8>> {
    let Some(lexer) = &judge.product().source.lexer else { return Vec::new() };
    let mut others = through_each_state(lexer.skipped());
    others.retain(|piece| !piece.trim_ascii().is_empty());
    others.sort_by_key(Vec::len);
    let (ascii, rest): (Vec<_>, Vec<_>) = others.into_iter().partition(|piece| piece.is_ascii());
    let others = ascii.into_iter().take(MOST_KINDS.0).chain(rest.into_iter().take(MOST_KINDS.1));
    BLANKS.map(<[u8]>::to_vec).into_iter().chain(others).collect()
}

/// Variants of the valid `parents`, each with a label that says what it shows: every kind of
/// skipped text between tokens, at the start and at the end, and none where none is needed.
/// The first `spread` parents also get one kind each between all their tokens, and none.
pub fn layouts(judge: &Judge, parents: &[&[u8]], spread: usize) -> Result<Vec<(String, Vec<u8>)>> {
    /// How many parents are tried for each label, those with most tokens first.
    const TRIED: usize = 4;
    let kinds = kinds(judge);
    let mut spaced = Vec::new();
    for parent in parents.iter().take(MOST_GAPS.max(spread)).filter(|_| !kinds.is_empty()) {
        spaced.extend(Spaced::of(judge, parent)?);
    }
    let mut richest: Vec<&Spaced> = spaced.iter().collect();
    richest.sort_by_key(|own| std::cmp::Reverse(own.tokens.len().min(MOST_GAPS)));
    richest.truncate(TRIED);
    type Place = (&'static str, fn(&Spaced) -> Range<usize>);
    let places: [Place; 3] = [
        ("between tokens", Spaced::between),
        ("at the start", |_| 0..1),
        ("at the end", |own| own.tokens.len()..own.gaps.len()),
    ];
    let label = |piece: &[u8], place| match piece {
        [] => format!("no gap {place}"),
        _ => format!("\"{}\" {place}", piece.escape_ascii()),
    };
    let (mut found, mut fitting) = (Vec::new(), Vec::new());
    for piece in kinds.iter().map(Vec::as_slice).chain([&[][..]]) {
        for (place, gaps) in places {
            let mut filled = richest.iter().map(|own| own.filled(judge, gaps(own), piece));
            let Some(text) = filled.find_map(Result::transpose).transpose()? else { continue };
            found.push((label(piece, place), text));
            fitting.extend((place == places[0].0 && !piece.is_empty()).then_some(piece));
        }
    }
    for (turn, own) in spaced.iter().enumerate().take(spread) {
        for piece in fitting.get(turn % fitting.len().max(1)).copied().into_iter().chain([&[][..]])
        {
            let text = own.filled(judge, own.between(), piece)?;
            found.extend(text.map(|text| (label(piece, places[0].0), text)));
        }
    }
    Ok(found)
}

/// How a valid input's layout departs from the plainest.
pub struct Departure {
    /// The same tokens, with one separator between each two.
    pub plain: Vec<u8>,
    /// The skipped texts that `plain` lacks. If there are none, some tokens have no gap at all.
    pub gaps: Vec<Vec<u8>>,
}

impl Departure {
    /// `None` if the input is invalid or plain already, or if its layout means something.
    pub fn of(judge: &Judge, text: &[u8]) -> Result<Option<Departure>> {
        let separator = judge.separator();
        let spaced = if separator.is_empty() { None } else { Spaced::of(judge, text)? };
        let Some(spaced) = spaced else { return Ok(None) };
        let is_plain =
            |at, gap: &[u8]| gap.is_empty() || (gap == separator && spaced.between().contains(&at));
        let gaps = spaced.gaps.iter().enumerate().filter(|(at, gap)| !is_plain(*at, gap));
        let (gaps, plain) =
            (gaps.map(|(_, gap)| gap.clone()).collect(), spaced.tokens.join(separator));
        let is_same = Spaced::of(judge, &plain)?.is_some_and(|own| own.symbols == spaced.symbols);
        Ok((is_same && plain != text).then_some(Departure { plain, gaps }))
    }
}
