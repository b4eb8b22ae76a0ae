//! Makes a find small before it is kept, so that its children are quick and their changes count.

use std::hash::BuildHasher;
use std::ops::Range;

use anyhow::Result;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use vennfuzz_language::Lengths;
use vennfuzz_language::grammar::{Node, RuleId, Symbol, Tree};

use super::entry::LOOSE;
use super::space::Space;
use super::template::Template;
use super::writer::Writer;
use crate::executor::Batch;

const TRIES_A_BATCH: usize = 6;
const SMALL_PART: usize = 40;

/// An input in the language, with the regex that it was drawn under.
pub struct Find {
    pub text: Vec<u8>,
    pub tree: Tree,
    pub template: Template,
}

/// One way to make a subtree shorter.
#[derive(Clone)]
enum Cut {
    Shortest,
    /// A descendant of the same rule takes its place.
    Hoist(usize),
    /// A shorter alternative takes over some of its children.
    Drop(Fewer),
    /// A token loses a part.
    Clip(Range<usize>),
}

/// An alternative, and for each of its symbols the old child that it keeps, or none for an empty one.
type Fewer = (u32, Vec<Option<usize>>);

/// A cut that is ready to be run: the node that it replaces, and with what.
struct Try {
    at: usize,
    key: u64,
    nodes: Vec<Node>,
}

#[derive(Default)]
pub struct Trimmer {
    fewer: FxHashMap<(RuleId, u32), Vec<Fewer>>,
    writer: Writer,
}

impl Trimmer {
    /// Cuts while the find stays one, in about `runs` runs at most. Large parts go first.
    /// `first_that_holds` runs a batch of shorter inputs until one is as good, and answers with it.
    /// Each cut swaps a subtree for another of its rule, so the constraints still hold.
    pub fn trim(
        &mut self,
        space: &Space,
        find: &mut Find,
        mut runs: usize,
        rng: &mut ChaCha8Rng,
        mut first_that_holds: impl FnMut(&Batch) -> Result<Option<usize>>,
    ) -> Result<()> {
        let (mut refused, mut batch, mut tries) =
            (FxHashSet::default(), Batch::default(), Vec::<Try>::new());
        let mut at = 0;
        while runs > 0 && at < find.tree.nodes.len() {
            // Most cuts fail, so several are prepared as if they all will.
            batch.clear();
            tries.clear();
            let not_worth_a_run = (find.text.len() / 6).min(6);
            while tries.len() < runs.min(TRIES_A_BATCH) && at < find.tree.nodes.len() {
                let node = find.tree.nodes[at];
                if node.span().len() <= space.balanced.shortest(node.symbol) + not_worth_a_run {
                    at += node.size as usize;
                    continue;
                }
                for cut in self.cuts(space, find, at) {
                    self.write(space, find, at, &cut, rng);
                    let (before, after) =
                        (&find.text[..node.start as usize], &find.text[node.end as usize..]);
                    let text = [before, &self.writer.text, after].concat();
                    // The shortest strings of a chain of rules are alike, so one of each length will do.
                    let key = match cut {
                        Cut::Shortest => {
                            FxBuildHasher.hash_one((node.span(), self.writer.text.len()))
                        }
                        _ => xxhash_rust::xxh3::xxh3_64(&text),
                    };
                    if (space.min_len..find.text.len()).contains(&text.len()) && refused.insert(key)
                    {
                        batch.push(&text);
                        tries.push(Try { at, key, nodes: self.writer.nodes.clone() });
                    }
                }
                // A small part of a kept input has been trimmed already, so it goes whole or stays.
                let is_old =
                    at > 0 && node.span().len() < SMALL_PART && find.template.fixes(&node.span());
                at += if is_old { node.size as usize } else { 1 };
            }
            let held = first_that_holds(&batch)?;
            runs = runs.saturating_sub(held.map_or(tries.len(), |index| index + 1));
            if let Some(index) = held {
                tries[index..].iter().for_each(|not_refused| _ = refused.remove(&not_refused.key));
                at = tries[index].at;
                follow(&mut find.template, &find.text, batch.get(index));
                (find.text, find.tree) =
                    (batch.get(index).to_vec(), find.tree.replaced(at, &tries[index].nodes));
            }
        }
        Ok(())
    }

    fn cuts(&mut self, space: &Space, find: &Find, at: usize) -> Vec<Cut> {
        let (tree, node) = (&find.tree, find.tree.nodes[at]);
        // The whole input is not going to do as well at its shortest.
        let mut cuts: Vec<Cut> =
            (node.span().len() < find.text.len()).then_some(Cut::Shortest).into_iter().collect();
        let mut below = at + 1;
        while below < tree.subtree(at).end && cuts.len() < 4 {
            let same = tree.nodes[below].symbol == node.symbol;
            cuts.extend(same.then_some(Cut::Hoist(below)));
            below = if same { tree.subtree(below).end } else { below + 1 };
        }
        match node.symbol {
            Symbol::Rule(rule) if node.alternative != LOOSE => {
                let fewer = self
                    .fewer
                    .entry((rule, node.alternative))
                    .or_insert_with(|| fewer(space, rule, node.alternative));
                cuts.extend(fewer.iter().cloned().map(Cut::Drop));
            }
            _ => {
                let (token, half) = (&find.text[node.span()], node.span().len() / 2);
                let clips = [half..token.len().saturating_sub(1), 1..half]
                    .into_iter()
                    .filter(|_| token.len() > 24);
                let stays = |clip: &Range<usize>| {
                    space.open(node.symbol).is_some_and(|dfa| {
                        dfa.accepts(&[&token[..clip.start], &token[clip.end..]].concat())
                    })
                };
                cuts.extend(clips.filter(stays).map(Cut::Clip));
            }
        }
        cuts
    }

    fn write(&mut self, space: &Space, find: &Find, at: usize, cut: &Cut, rng: &mut ChaCha8Rng) {
        let (writer, node) = (&mut self.writer, find.tree.nodes[at]);
        writer.begin(0..usize::MAX, 0);
        let mut shortest = |writer: &mut Writer, symbol: Symbol| {
            let room = Lengths { min: 0, max: Some(space.balanced.shortest(symbol)) };
            space.balanced.draw(symbol, room, 0, rng, &mut writer.text, &mut writer.nodes);
        };
        match cut {
            Cut::Shortest => shortest(writer, node.symbol),
            Cut::Hoist(below) => writer.copy(&find.text, &find.tree.nodes, *below),
            Cut::Drop((alternative, kept)) => {
                let children: Vec<usize> = find.tree.children(at).collect();
                let rule =
                    &space.grammar[node.symbol.rule().expect("only rules have alternatives")];
                writer.open(node.symbol, *alternative);
                for (&symbol, kept) in
                    rule.alternatives[*alternative as usize].symbols.iter().zip(kept)
                {
                    match kept {
                        Some(child) => writer.copy(&find.text, &find.tree.nodes, children[*child]),
                        None => shortest(writer, symbol),
                    }
                }
                writer.close();
            }
            Cut::Clip(clip) => {
                let token = &find.text[node.span()];
                writer.leaf(node.symbol, &[&token[..clip.start], &token[clip.end..]].concat());
            }
        }
    }
}

/// Trims an input that has no derivation, by dropping runs of bytes that halve in length.
pub fn trim_bytes(
    find: &mut Find,
    mut runs: usize,
    may_run: impl Fn(&[u8]) -> bool,
    mut first_that_holds: impl FnMut(&Batch) -> Result<Option<usize>>,
) -> Result<()> {
    let (mut batch, mut cuts) = (Batch::default(), Vec::new());
    let (mut length, mut end) = (find.text.len() / 2, find.text.len());
    while runs > 0 && length > 0 {
        batch.clear();
        cuts.clear();
        // From the back, since a parser that gives up never reads that.
        while cuts.len() < runs.min(TRIES_A_BATCH) && end > 0 {
            let cut = end.saturating_sub(length)..end;
            let text = [&find.text[..cut.start], &find.text[cut.end..]].concat();
            end = cut.start;
            if may_run(&text) {
                batch.push(&text);
                cuts.push(cut);
            } else {
                runs = runs.saturating_sub(1);
            }
        }
        let held = first_that_holds(&batch)?;
        runs = runs.saturating_sub(held.map_or(cuts.len(), |index| index + 1));
        if let Some(cut) = held.map(|index| cuts.swap_remove(index)) {
            end = cut.start;
            find.template.edit(cut.clone(), 0);
            find.text.drain(cut);
        }
        if end == 0 {
            (length, end) = ((length / 2).min(find.text.len() / 2), find.text.len());
        }
    }
    Ok(())
}

/// The other alternatives of a rule that can be made by leaving out children of this one.
fn fewer(space: &Space, rule: RuleId, alternative: u32) -> Vec<Fewer> {
    let alternatives = &space.grammar[rule].alternatives;
    let old = &alternatives[alternative as usize].symbols;
    let found =
        alternatives.iter().zip(0..).filter(|&(_, number)| number != alternative).filter_map(
            |(other, number)| {
                let mut next = 0;
                let kept = other.symbols.iter().map(|symbol| {
                    match old[next..].iter().position(|child| child == symbol) {
                        Some(skipped) => {
                            next += skipped + 1;
                            Some(Some(next - 1))
                        }
                        None => (space.balanced.shortest(*symbol) == 0).then_some(None),
                    }
                });
                let kept: Vec<Option<usize>> = kept.collect::<Option<_>>()?;
                kept.iter().any(Option::is_some).then_some((number, kept))
            },
        );
    found.take(3).collect()
}

/// Trims the regex with the input. Where the cut only took bytes away, none become free.
fn follow(template: &mut Template, old: &[u8], new: &[u8]) {
    let (before, after) = super::text::common_ends(old, new);
    let (was, is) = (&old[before..old.len() - after], &new[before..new.len() - after]);
    match memchr::memmem::find(was, is) {
        Some(at) => {
            template.edit(before + at + is.len()..before + was.len(), 0);
            template.edit(before..before + at, 0);
        }
        None => template.edit(before..before + was.len(), is.len()),
    }
}
