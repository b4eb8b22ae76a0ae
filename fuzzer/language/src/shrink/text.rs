//! Passes that need no derivation: over halves, lines, words and bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cuts::{Chunks, is_continuation};
use super::search::{Change, Search, Splice, Step};

/// Up to this many tokens, every range of them is tried as the whole input.
const FEW: usize = 10;
/// The longest run of tokens that is dropped from any place.
const WINDOW: usize = 4;
/// Below this many bytes, a cut at random would mostly fall inside what matters.
const LEAST_CHUNK: usize = 128;
/// Halving ends once this many chunks of a large text, or 4 of a small one, gain under an eighth.
const MOST_IDLE_CHUNKS: usize = 32;

#[inline]
pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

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
            search.most_of(&deletions(token.clone().map(|at| at..at + 1)))?;
        }
    }
    Ok(())
}

/// Keeps only a run of tokens, the shortest first.
pub fn keep_range(search: &mut Search) -> Step {
    let now = search.now.clone();
    let tokens = rough_tokens(&now.text);
    let longest = if tokens.len() <= FEW { FEW } else { 1 };
    let windows = (1..=longest).flat_map(|count| tokens.windows(count));
    let changes = windows.map(|run| keeping(run[0].start..run[run.len() - 1].end, &now.text));
    search.first_of(&now, changes).map(drop)
}

/// Drops short runs of tokens that halving never takes together.
pub fn drop_windows(search: &mut Search) -> Step {
    let mut first = 0;
    'changed: loop {
        let now = search.now.clone();
        let tokens = rough_tokens(&now.text);
        while first < tokens.len() {
            let lasts = tokens[first..].iter().take(WINDOW).skip(1).rev();
            let changes = deletions(lasts.map(|last| tokens[first].start..last.end));
            if search.first_of(&now, changes)?.is_some() {
                continue 'changed;
            }
            first += 1;
        }
        return Ok(());
    }
}
