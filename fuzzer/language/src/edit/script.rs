//! The edits that lead from an input to an answer, and the answer written in the input's layout.

use std::ops::Range;

use crate::edit::fill::Units;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Keep,
    Replace,
    Insert,
    Delete,
}

/// These bytes of the input became those of the repair. One of the two may be empty.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl Edit {
    /// One edit for everything between the common start and the common end.
    pub(super) fn between(old: &[u8], new: &[u8]) -> Edit {
        let head = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let tails = old[head..].iter().rev().zip(new[head..].iter().rev());
        let tail = tails.take_while(|(a, b)| a == b).count();
        Edit { old: head..old.len() - tail, new: head..new.len() - tail }
    }
}

/// A shortest way from `old` to `new`, which are about `distance` edits apart or nearer.
pub fn steps(old: &Units, new: &Units, distance: usize) -> Vec<Step> {
    let (n, m) = (old.count(), new.count());
    let head = (0..n.min(m)).take_while(|&at| old.get(at) == new.get(at)).count();
    let same = |i: usize, j: usize| old.get(head + i) == new.get(head + j);
    let (n, m) = (n - head, m - head);
    let tail = (1..=n.min(m)).take_while(|&back| same(n - back, m - back)).count();
    let (n, m) = (n - tail, m - tail);

    // Only a band around the diagonal is filled: `costs` holds the edits left from (i, j) on.
    let band = distance.max(n.abs_diff(m));
    let cell = |i: usize, j: usize| {
        (i <= n && j <= m && i.abs_diff(j) <= band).then(|| i * (2 * band + 1) + j + band - i)
    };
    let mut costs = vec![0; (n + 1) * (2 * band + 1)];
    let best = |costs: &[u32], i: usize, j: usize| {
        let across = if i < n && j < m && same(i, j) { Step::Keep } else { Step::Replace };
        let ways = [(across, i + 1, j + 1), (Step::Insert, i, j + 1), (Step::Delete, i + 1, j)];
        let priced = ways.into_iter().filter_map(|(step, i, j)| {
            Some((costs[cell(i, j)?] + u32::from(step != Step::Keep), step, i, j))
        });
        priced.min_by_key(|way| way.0)
    };
    for i in (0..=n).rev() {
        for j in (i.saturating_sub(band)..=m.min(i + band)).rev() {
            costs[cell(i, j).expect("it is in the band")] =
                best(&costs, i, j).map_or(0, |way| way.0);
        }
    }
    let path = std::iter::successors(best(&costs, 0, 0), |&(_, _, i, j)| best(&costs, i, j));
    let kept = |count| std::iter::repeat_n(Step::Keep, count);
    kept(head).chain(path.map(|way| way.1)).chain(kept(tail)).collect()
}

#[derive(Default)]
pub struct Page {
    pub text: Vec<u8>,
    /// Where each unit is in the text.
    pub spans: Vec<Range<usize>>,
    pub edits: Vec<Edit>,
}

/// An input as it was cut into units, and the texts of the letters that may be put into it.
pub struct Layout<'a> {
    pub input: &'a [u8],
    pub spans: &'a [Range<usize>],
    pub texts: &'a [Vec<u8>],
    pub tokens: bool,
    pub separator: &'a [u8],
}

/// Writes an answer, keeping the text between the input's tokens. A new token is set apart where
/// the input's own tokens are, or where a word follows a word or a bracket; with `roomy`, always.
pub fn write(draft: &Layout, answer: &Units, steps: &[Step], roomy: bool) -> Page {
    let (input, spans) = (draft.input, draft.spans);
    let gap_before = |unit: usize| {
        let start = unit.checked_sub(1).map_or(0, |before| spans[before].end);
        &input[start..spans.get(unit).map_or(input.len(), |span| span.start)]
    };
    let tokens = draft.tokens;
    let roomy = roomy || (tokens && (1..spans.len()).all(|unit| !gap_before(unit).is_empty()));
    let separator = if tokens { draft.separator } else { &[] };
    let blank = |gap: &[u8]| gap.iter().all(|&byte| byte == b' ');
    let wordy = |byte: Option<&u8>| byte.is_some_and(|&b| b.is_ascii_alphanumeric() || b == b'_');
    let (mut page, mut old, mut gap, mut changed) =
        (Page::default(), 0, gap_before(0).to_vec(), false);
    for &step in steps {
        let mut new = page.text.len()..page.text.len();
        if step != Step::Delete {
            let letters = answer.get(page.spans.len());
            // A new token goes on the line of the one before it, and leaves the gap to the next.
            let (first, waits) =
                (page.spans.is_empty(), step == Step::Insert && !page.spans.is_empty());
            let spaced = waits && gap == b" ";
            let had_gap = !waits && !gap.is_empty();
            if !waits {
                page.text.append(&mut gap);
            }
            let closed = page.text.last().is_some_and(|last| b")]}".contains(last));
            let meet = (closed || wordy(page.text.last()))
                && wordy(draft.texts[letters[0] as usize].first());
            if !first && !had_gap && (changed || step != Step::Keep) && (roomy || meet || spaced) {
                page.text.extend(separator);
            }
            let start = page.text.len();
            page.text.extend(letters.iter().flat_map(|&letter| &draft.texts[letter as usize]));
            new = start..page.text.len();
            page.spans.push(new.clone());
        }
        changed = step != Step::Keep;
        let at = if old == 0 { 0 } else { spans[old - 1].end };
        if changed {
            page.edits.push(Edit {
                old: if step == Step::Insert { at..at } else { spans[old].clone() },
                new,
            });
        }
        if step != Step::Insert {
            old += 1;
            // Of the gaps around a deleted token, comments and line breaks stay.
            let next = gap_before(old);
            match (step == Step::Delete, blank(&gap), blank(next)) {
                (true, false, true) => {}
                (true, true, true) if gap.len() <= next.len() => {}
                (true, false, false) => gap.extend(next),
                _ => next.clone_into(&mut gap),
            }
        }
    }
    page.text.append(&mut gap);
    page
}
