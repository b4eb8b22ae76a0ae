//! Passes that read brackets and separators as most languages use them, with no grammar.

use std::cmp::Reverse;
use std::ops::Range;

use super::cuts::is_word;
use super::search::{Change, Search, Splice, Step};
use super::text::{apart, deletions, keeping};

/// A pair of brackets or double quotes with what it holds. One that never closes runs to the end.
struct Group {
    whole: Range<usize>,
    inside: Range<usize>,
}

/// Outer ones first.
fn groups(text: &[u8]) -> Vec<Group> {
    let (mut open, mut found) = (Vec::<(usize, u8)>::new(), Vec::new());
    let mut escaped = false;
    for (at, &byte) in text.iter().enumerate() {
        // A lone quote must not hide the rest of the file.
        open.pop_if(|(_, closer)| *closer == b'"' && byte == b'\n');
        let quoted = open.last().is_some_and(|&(_, closer)| closer == b'"');
        if std::mem::take(&mut escaped) {
            continue;
        } else if let Some((start, _)) = open.pop_if(|(_, closer)| *closer == byte) {
            found.push(Group { whole: start..at + 1, inside: start + 1..at });
        } else if quoted {
            escaped = byte == b'\\';
        } else if let Some(kind) = b"([{\"".iter().position(|&opener| opener == byte) {
            open.push((at, b")]}\""[kind]));
        } else if let Some(&[(start, closer), (inner, _)]) = open.last_chunk()
            && closer == byte
        {
            // Nor must one missing bracket.
            open.truncate(open.len() - 2);
            found.push(Group { whole: inner..at, inside: inner + 1..at });
            found.push(Group { whole: start..at + 1, inside: start + 1..at });
        }
    }
    let end = text.len();
    found.extend(open.iter().map(|&(at, _)| Group { whole: at..end, inside: at + 1..end }));
    found.sort_by_key(|group| (group.whole.start, Reverse(group.whole.end)));
    found
}

/// The parts of `span` that end in one of `separators` outside the `inner` groups, and the rest.
fn items(text: &[u8], span: Range<usize>, inner: &[Group], separators: &[u8]) -> Vec<Range<usize>> {
    let (mut found, mut start, mut at) = (Vec::new(), span.start, span.start);
    while at < span.end {
        let group = inner.binary_search_by_key(&at, |group| group.whole.start);
        let ends = group.is_err() && separators.contains(&text[at]);
        at = group.map_or(at + 1, |number| inner[number].whole.end).min(span.end);
        if ends {
            at += text[at..span.end].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            found.push(std::mem::replace(&mut start, at)..at);
        }
    }
    // The last has no separator of its own, so the one before it goes with it.
    if let Some(before) = found.last().filter(|_| start < span.end) {
        let cut = text[..before.end].trim_ascii_end().len().max(before.start + 1) - 1;
        found.push(if separators.contains(&text[cut]) { cut } else { start }..span.end);
    }
    found
}

/// Drops statements and lines, but leaves brackets whole.
pub fn drop_statements(search: &mut Search) -> Step {
    for separators in [&b";"[..], b"\n"] {
        let text = &search.now.text;
        let items = items(text, 0..text.len(), &groups(text), separators);
        search.most_of(&deletions(items))?;
    }
    Ok(())
}

/// Top down, drops a group, with any name before it, or its contents; thins its nesting; keeps it
/// alone; and drops its items or its brackets. The brackets go last,
/// since without them its items could only go one by one.
pub fn open_brackets(search: &mut Search) -> Step {
    let (mut from, mut is_alone) = (0, false);
    'changed: loop {
        let now = search.now.clone();
        let groups = groups(&now.text);
        let first = groups.partition_point(|group| group.whole.start < from);
        for (number, Group { whole, inside }) in groups.iter().enumerate().skip(first) {
            from = whole.start;
            if !std::mem::take(&mut is_alone) && !search.first_visit("group", whole.clone()) {
                continue;
            }
            let has_changed = |search: &Search| search.now.text.len() < now.text.len();
            let layers = layers(&groups[number..]);
            let name = now.text[..whole.start].iter().rev().take_while(|&&byte| is_word(byte));
            let call = whole.start - name.count()..whole.end;
            if search.first_of(&now, deletions([call, whole.clone(), inside.clone()]))?.is_none()
                && layers.len() > 2
            {
                search.most_of(&layers)?;
            }
            if has_changed(search) {
                continue 'changed;
            }
            if 2 * whole.len() > now.text.len()
                && search.first_of(&now, [keeping(whole.clone(), &now.text)])?.is_some()
            {
                (from, is_alone) = (0, true);
                continue 'changed;
            }
            let items = items(&now.text, inside.clone(), &groups[number + 1..], b",;\n");
            search.most_of(&deletions(items))?;
            let brackets = [whole.start..inside.start, inside.end..whole.end];
            let spaced = brackets.map(|span| apart(&now.text, span)).into();
            if has_changed(search)
                || search.first_of(&now, [around(whole, inside), spaced])?.is_some()
            {
                continue 'changed;
            }
        }
        return Ok(());
    }
}

/// Puts `0`, which is a value in most languages, in the place of a group or of what it holds.
pub fn replace_by_zero(search: &mut Search) -> Step {
    // From the last, so that the spans before it stay as they are, but for those that hold it.
    let mut limit = usize::MAX;
    loop {
        let now = search.now.clone();
        let groups = groups(&now.text);
        for Group { whole, inside } in groups.iter().rev() {
            if whole.start >= limit {
                continue;
            }
            limit = whole.start;
            let changes = [whole, inside].map(|span| vec![Splice::bytes(span.clone(), b"0")]);
            if search.first_nearby(&now, whole.clone(), changes)? {
                break;
            }
        }
        if search.now.text.len() == now.text.len() {
            return Ok(());
        }
    }
}

fn around(outer: &Range<usize>, inner: &Range<usize>) -> Change {
    deletions([outer.start..inner.start, inner.end..outer.end]).concat()
}

/// The levels of nesting from the first group down, for as long as each is mostly the next.
fn layers(groups: &[Group]) -> Vec<Change> {
    let is_close = |outer: &Group, inner: &Group| {
        inner.whole.end <= outer.inside.end && 4 * inner.whole.len() >= 3 * outer.whole.len()
    };
    let pairs = groups.windows(2).take_while(|pair| is_close(&pair[0], &pair[1]));
    pairs.map(|pair| around(&pair[0].whole, &pair[1].whole)).collect()
}
