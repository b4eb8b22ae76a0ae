//! Passes that need no derivation: over halves, lines, words and bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cuts::{Chunks, is_continuation, is_word};
use super::search::{Change, Search, Splice, Step};

/// Up to this many tokens, every range of them is tried as the whole input, and up to twice as
/// many, each by itself.
const FEW: usize = 10;
/// The longest run of tokens that is dropped from any place.
const WINDOW: usize = 4;
/// A word of so many letters is taken for a keyword if it can spare none of three.
const LONG_WORD: usize = 5;
/// Below this many bytes, a cut at random would mostly fall inside what matters.
const LEAST_CHUNK: usize = 128;
/// Halving ends once this many chunks of a large text, or 4 of a small one, gain under an eighth.
const MOST_IDLE_CHUNKS: usize = 32;

/// Cuts `span` wherever two neighbours do not belong `together`.
fn runs(text: &[u8], span: Range<usize>, together: impl Fn(u8, u8) -> bool) -> Vec<Range<usize>> {
    let mut at = span.start;
    let chunks = text[span].chunk_by(|&left, &right| together(left, right));
    let spans = chunks.map(|chunk| {
        at += chunk.len();
        at - chunk.len()..at
    });
    spans.collect()
}

pub fn characters(text: &[u8], span: Range<usize>) -> Vec<Range<usize>> {
    runs(text, span, is_continuation)
}

/// Words, runs of spaces, and single signs.
pub fn rough_tokens(text: &[u8]) -> Vec<Range<usize>> {
    runs(text, 0..text.len(), |left, right| {
        (is_word(left) && is_word(right))
            || (left.is_ascii_whitespace() && right.is_ascii_whitespace())
    })
}

pub fn deletions(spans: impl IntoIterator<Item = Range<usize>>) -> Vec<Change> {
    spans.into_iter().map(|span| vec![Splice::bytes(span, b"")]).collect()
}

pub fn keeping(span: Range<usize>, text: &[u8]) -> Change {
    deletions([0..span.start, span.end..text.len()]).concat()
}

/// The places of each word that is not a number or one of the grammar's literals.
pub fn words(search: &Search) -> Vec<Vec<Range<usize>>> {
    let now = &search.now;
    let mut places: BTreeMap<&[u8], Vec<Range<usize>>> = BTreeMap::new();
    for span in rough_tokens(&now.text) {
        let is_keyword = matches!(&now.leaves[now.leaves_in(&span)],
            [only] if only.span().len() > 1 && search.is_literal(only));
        let first = now.text[span.start];
        if is_word(first) && !first.is_ascii_digit() && !is_keyword {
            places.entry(&now.text[span.clone()]).or_default().push(span);
        }
    }
    let mut places: Vec<_> = places.into_values().collect();
    places.sort_by_key(|places| places[0].start);
    places
}

/// Gives each word that occurs several times a new name of one letter, everywhere at once.
pub fn rename_words(search: &mut Search) -> Step {
    let (now, words) = (search.now.clone(), words(search));
    let is_taken = |letter: &u8| {
        words.iter().any(|places| now.text[places[0].clone()].eq_ignore_ascii_case(&[*letter]))
    };
    let mut letters = (b'a'..=b'z').filter(|letter| !is_taken(letter));
    let mut changes = Vec::new();
    for places in words.iter().filter(|places| places.len() > 1 && places[0].len() > 1) {
        let Some(mut letter) = letters.next() else { break };
        if now.text[places[0].start].is_ascii_uppercase() {
            letter.make_ascii_uppercase();
        }
        if search.first_visit("name", places[0].clone()) {
            changes
                .push(places.iter().map(|span| Splice::bytes(span.clone(), &[letter])).collect());
        }
    }
    search.most_of(&changes).map(drop)
}

/// Drops the same characters from every copy of a word, where one letter would not do for it.
pub fn shorten_words(search: &mut Search) -> Step {
    for number in 0.. {
        let words = words(search);
        let Some(places) = words.get(number) else { break };
        let first = places[0].clone();
        if places.len() > 1 && first.len() > 1 && search.first_visit("word", first.clone()) {
            let everywhere = |part: Range<usize>| {
                let moved = |place: &Range<usize>, at: usize| at - first.start + place.start;
                deletions(places.iter().map(|p| moved(p, part.start)..moved(p, part.end))).concat()
            };
            let parts = characters(&search.now.text, first.clone());
            search.most_of(&parts.into_iter().map(everywhere).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

/// Tries the greatest number of one digit fewer, which deleting digits may never reach.
pub fn lower_numbers(search: &mut Search) -> Step {
    let now = search.now.clone();
    let digits = |left: u8, right: u8| left.is_ascii_digit() && right.is_ascii_digit();
    let mut numbers = runs(&now.text, 0..now.text.len(), digits);
    numbers.retain(|span| span.len() > 1 && search.first_visit("number", span.clone()));
    let nines = |span: Range<usize>| vec![Splice::bytes(span.clone(), &vec![b'9'; span.len() - 1])];
    search.most_of(&numbers.into_iter().map(nines).collect::<Vec<_>>()).map(drop)
}

/// Drops halves, then quarters and so on, for as long as that pays. Until the text is small, runs
/// are long and the other passes have too much to look at.
pub fn drop_chunks(search: &mut Search) -> Step {
    let mut chunks = Chunks::new(&search.now.text);
    while chunks.size() >= LEAST_CHUNK {
        let before = search.now.text.len();
        loop {
            let now = search.now.clone();
            let rest: Vec<_> = std::iter::from_fn(|| chunks.next(&now.text)).collect();
            let Some(held) = search.first_of(&now, deletions(rest.clone()))? else { break };
            chunks.dropped(&rest[held]);
        }
        let (after, patience) = (search.now.text.len(), (before / 4096).clamp(4, MOST_IDLE_CHUNKS));
        if 8 * (before - after) < before && before / chunks.size() >= patience {
            break;
        }
        chunks.next_sweep(&search.now.text);
    }
    Ok(())
}

/// Tries to do without every space that does not part two words: first with the line breaks, and
/// then only those within a line.
pub fn squeeze_spaces(search: &mut Search) -> Step {
    let now = search.now.clone();
    let spaces = rough_tokens(&now.text).into_iter();
    let spaces: Vec<_> = spaces.filter(|span| now.text[span.start].is_ascii_whitespace()).collect();
    let squeezed = |lines: bool| -> Change {
        let spans = spaces.iter().filter(|&span| lines || !now.text[span.clone()].contains(&b'\n'));
        spans.map(|span| apart(&now.text, span.clone())).collect()
    };
    search.first_of(&now, [true, false].map(squeezed)).map(drop)
}

/// Drops `span`, but leaves a space where two words would meet.
pub fn apart(text: &[u8], span: Range<usize>) -> Splice {
    let sides = text[..span.start].last().zip(text.get(span.end));
    let would_fuse = sides.is_some_and(|(&left, &right)| is_word(left) && is_word(right));
    Splice::bytes(span, if would_fuse { b" " } else { b"" })
}

/// Drops as many as it can of the parts that `split` makes of a token.
pub fn thin_out(
    search: &mut Search,
    mut token: Range<usize>,
    split: fn(&[u8], Range<usize>) -> Vec<Range<usize>>,
) -> Step {
    let now = search.now.clone();
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_';
    if token.len() >= LONG_WORD && now.text[token.clone()].iter().all(is_letter) {
        let places = [token.end - 1, token.start, token.start + token.len() / 2];
        search.first_of(&now, deletions(places.map(|at| at..at + 1)))?;
        // If more has changed than that letter, a computed field has, and the token may have moved.
        if search.now.text.len() + 1 != now.text.len() {
            return Ok(());
        }
        token.end -= 1;
    }
    search.most_of(&deletions(split(&search.now.text, token))).map(drop)
}

pub fn drop_lines(search: &mut Search) -> Step {
    let lines = runs(&search.now.text, 0..search.now.text.len(), |left, _| left != b'\n');
    search.most_of(&deletions(lines)).map(drop)
}

pub fn drop_tokens(search: &mut Search) -> Step {
    search.most_of(&deletions(rough_tokens(&search.now.text))).map(drop)
}

pub fn drop_bytes(search: &mut Search) -> Step {
    // From the last token to the first, so that the spans before it stay as they are.
    for token in rough_tokens(&search.now.text).into_iter().rev() {
        if token.len() > 1 && search.first_visit("bytes", token.clone()) {
            thin_out(search, token, |_, span| span.map(|at| at..at + 1).collect())?;
        }
    }
    Ok(())
}

/// Keeps only a run of tokens, the shortest first.
pub fn keep_range(search: &mut Search) -> Step {
    let now = search.now.clone();
    let tokens = rough_tokens(&now.text);
    let longest = if tokens.len() <= FEW { FEW } else { usize::from(tokens.len() <= 2 * FEW) };
    let windows = (1..=longest).flat_map(|count| tokens.windows(count));
    let changes = windows.map(|run| keeping(run[0].start..run[run.len() - 1].end, &now.text));
    search.first_of(&now, changes).map(drop)
}

/// Whether it opens as many brackets as it closes.
fn keeps_nesting(piece: &[u8]) -> bool {
    let count = |brackets: &[u8]| piece.iter().filter(|byte| brackets.contains(byte)).count();
    count(b"([{") == count(b")]}")
}

/// Drops short runs of tokens that halving never takes together.
pub fn drop_windows(search: &mut Search) -> Step {
    let mut first = 0;
    'changed: loop {
        let now = search.now.clone();
        let tokens = rough_tokens(&now.text);
        while first < tokens.len() {
            let (start, window) =
                (tokens[first].start, &tokens[first..tokens.len().min(first + WINDOW)]);
            let spans = window[1..].iter().rev().map(|last| start..last.end);
            let spans = spans.filter(|span| keeps_nesting(&now.text[span.clone()]));
            let changes = spans.map(|span| vec![apart(&now.text, span)]);
            if search.first_nearby(&now, start..window[window.len() - 1].end, changes)? {
                continue 'changed;
            }
            first += 1;
        }
        return Ok(());
    }
}
