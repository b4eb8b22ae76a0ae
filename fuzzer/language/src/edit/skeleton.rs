//! Repairs a long input by repairing a short one that has the same errors.
//!
//! Far from the errors, a rule that holds itself is cut down to the inner one, which empties lists
//! and keeps the syntax. The edits that repair what is left are then made to the whole input.

use std::ops::Range;

use super::editor::Editor;
use super::repair::{Listing, Repair};
use super::script::Edit;
use crate::error::{Error, Result};
use crate::grammar::Tree;
use crate::parse::Partial;

/// The bytes on each side of an error that are all kept.
const NEAR: usize = 100;
/// How far below a rule its next use is looked for.
const DEPTH: usize = 3;

impl Editor {
    /// Repairs whose edits lie near the errors or in the structure around them, in time that grows
    /// with the input's length. There may be nearer ones, and none is found if nothing can be cut.
    pub fn nearby_repairs(
        &self,
        input: &[u8],
        distance: Option<u32>,
        listing: Listing,
    ) -> Result<Vec<Repair>> {
        let partial = self.recogniser.parser.partial(input)?;
        let mut cutter = Cutter { errors: &partial.errors, cuts: Vec::new() };
        cutter.cut_all(&partial, input);
        let skeleton = Skeleton::new(input, cutter.cuts);
        let mut restored = Vec::new();
        if skeleton.text.len() > input.len() / 2 {
            return Ok(restored);
        }
        let Some(mut repairs) = self.repairs(&skeleton.text, distance)? else {
            return Ok(restored);
        };
        repairs.list::<Error>(listing, &mut |repair| {
            if let Some(whole) = skeleton.restore(input, &repair)
                && self.recogniser.accepts(&whole.text)?
            {
                restored.push(whole);
            }
            Ok(())
        })?;
        Ok(restored)
    }
}

struct Cutter<'a> {
    /// Sorted.
    errors: &'a [usize],
    cuts: Vec<Range<usize>>,
}

impl Cutter<'_> {
    fn may_cut(&self, span: &Range<usize>) -> bool {
        let next = self.errors.partition_point(|&error| error + NEAR <= span.start);
        span.is_empty() || self.errors.get(next).is_none_or(|&error| error >= span.end + NEAR)
    }

    fn cut_all(&mut self, partial: &Partial, input: &[u8]) {
        let root = |at: usize| partial.trees.get(at).map(|tree| tree.nodes[0]);
        for (at, tree) in partial.trees.iter().enumerate() {
            // The items of a list whose start was not read are trees of their own.
            if let (Some(one), Some(two), Some(three)) = (root(at), root(at + 1), root(at + 2)) {
                let between = |from: u32, to: u32| input[from as usize..to as usize].trim_ascii();
                let (separator, span) =
                    (between(one.end, two.start), one.start as usize..two.start as usize);
                if [two.symbol, three.symbol] == [one.symbol; 2]
                    && separator.len() <= 1
                    && separator == between(two.end, three.start)
                    && !separator.iter().any(|byte| b"()[]{}".contains(byte))
                    && self.may_cut(&span)
                {
                    self.cuts.push(span);
                    continue;
                }
            }
            self.cut(tree);
        }
    }

    fn cut(&mut self, tree: &Tree) {
        let (mut pending, mut below) = (vec![0], Vec::new());
        while let Some(at) = pending.pop() {
            let (outer, mut inner) = (tree.nodes[at], None);
            let around = |at: usize| {
                let inner = tree.nodes[at].span();
                [outer.start as usize..inner.start, inner.end..outer.end as usize]
            };
            below.clear();
            below.extend(tree.children(at).map(|child| (child, 1)));
            while let Some((next, depth)) = below.pop().filter(|_| inner.is_none()) {
                if tree.nodes[next].symbol == outer.symbol {
                    inner = around(next).iter().all(|span| self.may_cut(span)).then_some(next);
                } else if depth < DEPTH {
                    below.extend(tree.children(next).map(|child| (child, depth + 1)));
                }
            }
            match inner {
                Some(inner) => {
                    self.cuts.extend(around(inner).into_iter().filter(|span| !span.is_empty()));
                    pending.push(inner);
                }
                None => pending.extend(tree.children(at)),
            }
        }
    }
}

struct Skeleton {
    text: Vec<u8>,
    /// For each part that was kept, where it starts in `text` and in the input.
    parts: Vec<(usize, usize)>,
}

impl Skeleton {
    fn new(input: &[u8], mut cuts: Vec<Range<usize>>) -> Skeleton {
        cuts.sort_unstable_by_key(|cut| cut.start);
        cuts.push(input.len()..input.len());
        let (mut skeleton, mut at) = (Skeleton { text: Vec::new(), parts: Vec::new() }, 0);
        for cut in cuts {
            if at < cut.start || at == 0 {
                skeleton.parts.push((skeleton.text.len(), at));
                skeleton.text.extend(&input[at..cut.start]);
            }
            at = at.max(cut.end);
        }
        skeleton
    }

    /// A repair of the skeleton, made to the input. `None` if an edit reaches across a cut.
    fn restore(&self, input: &[u8], repair: &Repair) -> Option<Repair> {
        let (mut text, mut edits, mut at) = (Vec::new(), Vec::new(), 0);
        for Edit { old, new } in &repair.edits {
            let next = self.parts.partition_point(|part| part.0 <= old.start);
            if self.parts.get(next).is_some_and(|part| part.0 < old.end) {
                return None;
            }
            let (short, long) = self.parts[next - 1];
            let start = old.start - short + long;
            text.extend(input.get(at..start)?);
            at = start + old.len();
            edits.push(Edit { old: start..at, new: text.len()..text.len() + new.len() });
            text.extend(&repair.text[new.clone()]);
        }
        text.extend(&input[at..]);
        Some(Repair { text, distance: repair.distance, edits })
    }
}
