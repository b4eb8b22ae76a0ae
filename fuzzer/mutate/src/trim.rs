//! Proposes shorter inputs in place of a find, so that its children are quick and their changes
//! count. The caller runs each batch of proposals, and says which of them was as good.
//! The cuts are the shrinker's. They are made on the tree, so that no proposal has to be parsed.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashSet};
use vennfuzz_language::Lengths;
use vennfuzz_language::cover::moves::common_ends;
use vennfuzz_language::grammar::{Node, Symbol};
use vennfuzz_language::shrink::cuts::{
    Chunks, Fewer, can_lose, fewer_children, halves, hoists, token_body,
};

use crate::batch::Batch;
use crate::candidates::Find;
use crate::fields::computed;
use crate::grammar::CompiledGrammar;
use crate::input::{Input, LOOSE};
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::template::Template;
use crate::tuning::trim::*;
use crate::writer::Writer;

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

/// A cut that is ready to be run.
enum Proposal {
    /// The node that it replaces, and with what.
    Subtree {
        at: usize,
        key: u64,
        nodes: Vec<Node>,
    },
    Bytes(Range<usize>),
    /// A cut at a node, after which computed fields have changed too.
    Whole(usize, Input),
    /// The input without its end.
    Tail(Input),
}

pub struct Trim {
    find: Find,
    runs_left: usize,
    /// The next node to look at, or without a tree the next bytes.
    at: usize,
    chunks: Chunks,
    refused: FxHashSet<u64>,
    batch: Batch,
    proposals: Vec<Proposal>,
    writer: Writer,
}

impl Trim {
    /// It ends after about `runs` proposals.
    pub fn new(find: Find, runs: usize) -> Trim {
        Trim {
            chunks: Chunks::new(&find.input.text),
            find,
            runs_left: runs,
            at: 0,
            refused: FxHashSet::default(),
            batch: Batch::default(),
            proposals: Vec::new(),
            writer: Writer::default(),
        }
    }

    /// The next shorter inputs to run, in order, or `None` at the end. Most cuts fail, so several
    /// are prepared as if they all will. All of them meet the constraints. Call `settle` next.
    pub fn propose(&mut self, mutator: &Mutator, rng: &mut Rng) -> Option<&Batch> {
        self.batch.clear();
        self.proposals.clear();
        match self.find.input.has_tree() {
            true => self.propose_subtrees(mutator, rng),
            false => self.propose_bytes(mutator),
        }
        (!self.batch.is_empty()).then_some(&self.batch)
    }

    /// Takes the first proposal that was as good as the find, if any was.
    pub fn settle(&mut self, held: Option<usize>) {
        let ran = held.map_or(self.proposals.len(), |index| index + 1);
        self.runs_left = self.runs_left.saturating_sub(ran);
        let Some(index) = held else { return };
        for proposal in &self.proposals[index..] {
            if let Proposal::Subtree { key, .. } = proposal {
                self.refused.remove(key);
            }
        }
        let (Find { input, template }, text) = (&mut self.find, self.batch.get(index));
        match &self.proposals[index] {
            Proposal::Subtree { at, nodes, .. } => {
                self.at = *at;
                follow(template, &input.text, text);
                *input = Input::new(text.to_vec(), input.tree.replaced(*at, nodes));
            }
            Proposal::Whole(at, whole) => {
                (self.at, *template) = (*at, Template::hole(0..text.len(), &[]));
                *input = whole.clone();
            }
            Proposal::Tail(shorter) => {
                follow(template, &input.text, text);
                (self.at, *input) = (0, shorter.clone());
            }
            Proposal::Bytes(cut) => {
                self.chunks.dropped(cut);
                template.edit(cut.clone(), 0);
                *input = Input::unparsed(text);
            }
        }
    }

    /// The shortest input that has held so far.
    pub fn into_find(self) -> Find {
        self.find
    }

    fn has_room(&self) -> bool {
        self.proposals.len() < self.runs_left.min(PROPOSALS_A_BATCH)
    }

    /// Each cut swaps a subtree for another of its rule. Large parts go first.
    fn propose_subtrees(&mut self, mutator: &Mutator, rng: &mut Rng) {
        let (grammar, length) = (mutator.grammar(), self.find.input.text.len());
        let not_worth_a_run = (length / LEAST_GAIN).min(LEAST_GAIN);
        while self.has_room() && self.at < self.find.input.tree.nodes.len() {
            let (at, node) = (self.at, self.find.input.tree.nodes[self.at]);
            if node.span().len() <= grammar.balanced.shortest(node.symbol) + not_worth_a_run {
                self.at += node.size as usize;
                continue;
            }
            for cut in self.cuts(grammar, at) {
                self.write(grammar, at, &cut, rng);
                let (old, new) = (&self.find.input.text, &self.writer.text);
                let text = [&old[..node.start as usize], new, &old[node.end as usize..]].concat();
                // The shortest strings of a chain of rules are alike, so one of each length will do.
                let key = match cut {
                    Cut::Shortest => FxBuildHasher.hash_one((node.span(), new.len())),
                    _ => xxhash_rust::xxh3::xxh3_64(&text),
                };
                if (grammar.min_len..length).contains(&text.len()) && self.refused.insert(key) {
                    let nodes = self.writer.nodes.clone();
                    let Some(solver) = &grammar.solver else {
                        self.batch.push(&text);
                        self.proposals.push(Proposal::Subtree { at, key, nodes });
                        continue;
                    };
                    let cut = Input::new(text, self.find.input.tree.replaced(at, &nodes));
                    if let Some(whole) = computed(solver, cut, rng)
                        && whole.has_tree()
                        && whole.text.len() < length
                        && grammar.product.filter.accepts(&whole.text)
                    {
                        self.batch.push(&whole.text);
                        self.proposals.push(Proposal::Whole(at, whole));
                    }
                }
            }
            self.propose_a_tail(at, mutator);
            // A small part of a kept input has been trimmed already, so it goes whole or stays.
            let is_old =
                at > 0 && node.span().len() < SMALL_PART && self.find.template.fixes(&node.span());
            self.at += if is_old { node.size as usize } else { 1 };
        }
    }

    /// What ends an input can have rules of its own, as a last statement that needs no semicolon
    /// does. No cut on the tree lets another part take its place, so this one is parsed.
    fn propose_a_tail(&mut self, at: usize, mutator: &Mutator) {
        let (Input { text, tree, .. }, grammar) = (&self.find.input, mutator.grammar());
        let (node, last) = (tree.nodes[at], tree.children(at).last());
        let start = last.map_or(node.start, |last| tree.nodes[last].start);
        let is_due = grammar.facts(node.symbol).is_a_copy
            && grammar.solver.is_none()
            && text.len() <= LONGEST_PARSED;
        if is_due && node.end as usize == text.len() && start > node.start {
            let rest = text[..start as usize].trim_ascii_end();
            let shorter =
                self.refused.insert(xxhash_rust::xxh3::xxh3_64(rest)).then(|| mutator.parse(rest));
            if let Some(shorter) =
                shorter.filter(|input| input.has_tree() && input.text.len() < text.len())
            {
                self.batch.push(&shorter.text);
                self.proposals.push(Proposal::Tail(Input { original: None, ..shorter }));
            }
        }
    }

    fn propose_bytes(&mut self, mutator: &Mutator) {
        while self.has_room() && self.chunks.size() > 0 {
            let old = &self.find.input.text;
            let Some(cut) = self.chunks.next(old) else {
                if !self.proposals.is_empty() {
                    return;
                }
                self.chunks.next_sweep(old);
                continue;
            };
            let text = [&old[..cut.start], &old[cut.end..]].concat();
            if mutator.may_run(&text) {
                self.batch.push(&text);
                self.proposals.push(Proposal::Bytes(cut));
            } else {
                self.runs_left -= 1;
            }
        }
    }

    fn cuts(&self, grammar: &CompiledGrammar, at: usize) -> Vec<Cut> {
        let find = &self.find.input;
        let (tree, node) = (&find.tree, find.tree.nodes[at]);
        // The whole input is not going to do as well at its shortest.
        let mut cuts: Vec<Cut> =
            (node.span().len() < find.text.len()).then_some(Cut::Shortest).into_iter().collect();
        let alike = hoists(tree, at, |below| (below.symbol == node.symbol).then_some(()));
        cuts.extend(alike.map(|(below, ())| Cut::Hoist(below)).take(CUTS_A_NODE - cuts.len()));
        let token = &find.text[node.span()];
        if node.symbol.rule().is_some() && node.alternative != LOOSE {
            let can_be_empty = |symbol| grammar.balanced.shortest(symbol) == 0;
            let shorter = fewer_children(&grammar.plain, &node, can_be_empty);
            cuts.extend(shorter.take(SHORTER_ALTERNATIVES).map(Cut::Drop));
        } else if let Some(dfa) =
            grammar.open(node.symbol).filter(|_| token.len() > LONGEST_UNCLIPPED)
        {
            let clips = halves(&token_body(dfa, token)).into_iter().rev();
            cuts.extend(clips.filter(|clip| can_lose(dfa, token, clip)).map(Cut::Clip));
        }
        cuts
    }

    fn write(&mut self, grammar: &CompiledGrammar, at: usize, cut: &Cut, rng: &mut Rng) {
        let find = &self.find.input;
        let (writer, node) = (&mut self.writer, find.tree.nodes[at]);
        writer.begin(0..usize::MAX, 0);
        let mut shortest = |writer: &mut Writer, symbol: Symbol| {
            let room = Lengths { min: 0, max: Some(grammar.balanced.shortest(symbol)) };
            grammar.balanced.draw(symbol, room, 0, rng, &mut writer.text, &mut writer.nodes);
        };
        match cut {
            Cut::Shortest => shortest(writer, node.symbol),
            Cut::Hoist(below) => writer.copy(&find.text, &find.tree.nodes, *below),
            Cut::Drop(Fewer { alternative, kept }) => {
                let children: Vec<usize> = find.tree.children(at).collect();
                let rule =
                    &grammar.plain[node.symbol.rule().expect("only rules have alternatives")];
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

/// Trims the regex with the input. Where the cut only took bytes away, none become free.
fn follow(template: &mut Template, old: &[u8], new: &[u8]) {
    let (before, after) = common_ends(old, new);
    let (was, is) = (&old[before..old.len() - after], &new[before..new.len() - after]);
    match memchr::memmem::find(was, is) {
        Some(at) => {
            template.edit(before + at + is.len()..before + was.len(), 0);
            template.edit(before..before + at, 0);
        }
        None => template.edit(before..before + was.len(), is.len()),
    }
}
