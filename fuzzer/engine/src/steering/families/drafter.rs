//! The moves that the families share: drawing a part, reaching down to a symbol, finishing a draft.

use std::ops::Range;
use std::rc::Rc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{Node, Symbol};

use super::notes::Notes;
use crate::steering::avoid::Avoided;
use crate::steering::drafts::{Draft, Regex, Shape};
use crate::steering::entry::{Entry, Role, Slot, View};
use crate::steering::pool::{Piece, Pool};
use crate::steering::reader::Reader;
use crate::steering::routes::Step;
use crate::steering::space::Space;
use crate::steering::template::Template;
use crate::steering::words::fit;
use crate::steering::writer::{Writer, rewrite};
use crate::steering::{Runner, choose};

#[derive(Clone, Copy)]
pub struct Parent<'a> {
    pub entry: &'a Entry,
    pub view: &'a View,
}

/// How a free part is drawn. The chances are in 256ths.
#[derive(Clone, Copy)]
pub struct Style {
    pub growth: usize,
    /// Of taking a subtree from a kept input in place of the one drawn.
    pub pieces: u8,
    /// Of taking a word that is known to mean something in place of the one drawn.
    pub words: u8,
}

pub struct Drafter<'a> {
    pub space: &'a Space,
    pub reader: &'a Reader,
    pub queue: &'a [Entry],
    pub pool: &'a Pool,
    pub parent: Parent<'a>,
    /// The motifs that no draw may hold, if any.
    pub avoided: Option<&'a Avoided>,
    pub notes: &'a mut Notes,
    pub rng: &'a mut ChaCha8Rng,
    pub runner: &'a mut dyn Runner,
    /// 0 while finds come easily, and 1 more each time that the wait for one doubles.
    pub stall: u32,
    /// The work of a typical run.
    pub usual_cost: f64,
    pub valid_only: bool,
    pub arm: usize,
    /// The subtree being replaced, and the role of a word being tried in it.
    pub site: Option<usize>,
    pub role: Option<Role>,
    /// The symbol that this attempt repeats, and how often.
    pub pumped: Option<(Symbol, usize)>,
    /// Small holes of the parent that were listed in this step.
    pub retired: Vec<u32>,
    /// Whether the parent's own comparisons have been read, now or before.
    pub operands_read: bool,
    /// Runs that were made to read operands, and the operands read.
    pub probes: (u64, u64),
    pub failure: Option<anyhow::Error>,
}

impl AsMut<Writer> for Drafter<'_> {
    #[inline]
    fn as_mut(&mut self) -> &mut Writer {
        &mut self.notes.writer
    }
}

impl<'a> Drafter<'a> {
    #[inline]
    pub fn node(&self, at: usize) -> Node {
        self.parent.entry.tree.nodes[at]
    }

    #[inline]
    pub fn chance(&mut self, in_256: u8) -> bool {
        in_256 > 0 && self.rng.random::<u8>() < in_256
    }

    /// A number from 1 to `most`, with each order of magnitude as likely as any other.
    pub fn magnitude(&mut self, most: usize) -> usize {
        ((most as f64 + 1.0).powf(self.rng.random()) as usize).clamp(1, most.max(1))
    }

    /// A character outside ASCII, of any length in UTF-8.
    pub fn character(&mut self) -> Option<char> {
        char::from_u32(0x7f + self.magnitude(0x10ff80) as u32)
    }

    pub fn balanced(&self) -> &'a Balanced {
        self.avoided.map_or(&self.space.balanced, |avoided| &avoided.balanced)
    }

    pub fn slot(&mut self) -> Option<Slot> {
        choose(&self.parent.view.slots, self.rng).copied()
    }

    pub fn dfa(&self, slot: Slot) -> &'a Dfa {
        self.space.open(self.node(slot.node).symbol).expect("a slot is an open lexeme")
    }

    /// The lengths that may stand in place of `replaced` bytes of the parent.
    pub fn room(&self, replaced: usize) -> Range<usize> {
        let outside = self.parent.entry.text.len() - replaced;
        self.space.min_len.saturating_sub(outside)
            ..self.space.max_len.saturating_add(1).saturating_sub(outside)
    }

    /// Starts on a replacement for the parent's subtree `site`, or on a whole input.
    pub fn begin(&mut self, site: Option<usize>, planned: usize) -> Option<()> {
        (self.site, self.role) = (site, None);
        let room =
            self.room(site.map_or(self.parent.entry.text.len(), |at| self.node(at).span().len()));
        self.notes.writer.begin(room, planned)
    }

    /// Writes a free draw of `symbol`, which was planned at its shortest.
    pub fn fill(&mut self, symbol: Symbol, style: Style) {
        self.fill_with(symbol, style, |_, _, _| false);
    }

    /// Like `fill`, but `first` may write something else in place of each node drawn.
    pub fn fill_with(
        &mut self,
        symbol: Symbol,
        style: Style,
        mut first: impl FnMut(&mut Self, usize, &Node) -> bool,
    ) {
        if let Some(text) = self.space.lexeme(symbol).and_then(|lexeme| lexeme.literal.as_ref()) {
            return self.notes.writer.leaf(symbol, text);
        }
        let (mut text, mut nodes) = std::mem::take(&mut self.notes.drawn);
        let balanced = self.balanced();
        self.notes.writer.draw(balanced, symbol, style.growth, self.rng, (&mut text, &mut nodes));
        let mut last_span = 0..0;
        rewrite(self, (&text, &nodes), 0, false, |this, at| {
            let node = &nodes[at];
            // Each span gets one chance, however long the chain of rules that derives it.
            let new_span = std::mem::replace(&mut last_span, node.span()) != node.span();
            first(this, at, node)
                || match node.symbol {
                    Symbol::Rule(_) => {
                        new_span && this.chance(style.pieces) && this.put_piece(node).is_some()
                    }
                    Symbol::Lexeme(_) => {
                        this.space.open(node.symbol).is_some()
                            && this.chance(style.words)
                            && this.put_word(node).is_some()
                    }
                }
        });
        self.notes.drawn = (text, nodes);
    }

    /// A subtree of some kept input. Of two, the shorter.
    pub fn piece(&mut self, symbol: Symbol) -> Option<Piece> {
        let two = [
            self.pool.piece(self.space, symbol, self.rng)?,
            self.pool.piece(self.space, symbol, self.rng)?,
        ];
        let piece = two.into_iter().min_by_key(|piece| piece.end - piece.start)?;
        self.allows(self.text_of(piece)).then_some(piece)
    }

    pub fn text_of(&self, piece: Piece) -> &'a [u8] {
        &self.queue[piece.entry as usize].text[piece.start as usize..piece.end as usize]
    }

    pub fn copy(&mut self, piece: Piece) {
        let entry = &self.queue[piece.entry as usize];
        self.notes.writer.copy(&entry.text, &entry.tree.nodes, piece.node as usize);
    }

    pub fn copy_own(&mut self, at: usize) {
        self.notes.writer.copy(&self.parent.entry.text, &self.parent.entry.tree.nodes, at);
    }

    /// Runs `write`, and marks what it wrote as fixed by the regex.
    pub fn fixed(&mut self, write: impl FnOnce(&mut Self)) {
        let from = self.notes.writer.text.len();
        write(self);
        self.notes.writer.fix_since(from);
    }

    fn allows(&self, text: &[u8]) -> bool {
        self.avoided.is_none_or(|avoided| avoided.allows(text))
    }

    fn put_piece(&mut self, drawn: &Node) -> Option<()> {
        let piece = self.piece(drawn.symbol)?;
        let length = self.text_of(piece).len();
        self.notes.writer.replan(drawn.span().len(), length).then(|| self.copy(piece))
    }

    /// Writes a name of the parent, a word that kept inputs have in this role, or one of the target's.
    pub fn put_word(&mut self, drawn: &Node) -> Option<()> {
        let dfa = self.space.open(drawn.symbol)?;
        let (from_target, met);
        let word = match self.rng.random_range(0..16) {
            12.. if self.stall > 0 => {
                met = self.notes.words.met_in(self.role_here(drawn.symbol), self.rng)?;
                &met
            }
            0..5 => self.name_like(drawn.symbol)?,
            5 => {
                let role = self.role_here(drawn.symbol);
                let word = self.notes.words.next(self.space, drawn.symbol, role, self.rng)?;
                from_target = fit(dfa, &self.space.facts(drawn.symbol).shortest, &word)?.0;
                &from_target
            }
            _ => {
                let role = self.role_here(drawn.symbol);
                let piece = self.pool.word(role, self.rng)?;
                self.text_of(piece)
            }
        };
        let fits = dfa.accepts(word)
            && self.allows(word)
            && self.notes.writer.replan(drawn.span().len(), word.len());
        fits.then(|| self.notes.writer.leaf(drawn.symbol, word))
    }

    /// A token of the parent, of this lexeme if a few tries find one.
    pub fn name_like(&mut self, lexeme: Symbol) -> Option<&'a [u8]> {
        let mut slot = self.slot()?;
        for _ in 0..2 {
            if self.node(slot.node).symbol != lexeme {
                slot = self.slot()?;
            }
        }
        Some(self.parent.entry.text_of(slot.node))
    }

    /// The role of a lexeme that is about to be written.
    pub fn role_here(&self, lexeme: Symbol) -> Role {
        let above = self.site.into_iter().flat_map(|site| self.parent.view.ancestors(site));
        let above = above.map(|at| &self.parent.entry.tree.nodes[at]);
        Role::of(self.space, lexeme, self.notes.writer.ancestors().chain(above))
    }

    /// A site from which `goal` can be reached, and rather one from which that is easy.
    pub fn site_towards(&mut self, goal: Symbol) -> Option<usize> {
        let ease = self.notes.routes.towards(self.space, goal);
        let (mut chosen, mut total) = (None, 0.0);
        for _ in 0..6 {
            let site = self.parent.view.site(self.rng)?;
            let symbol = self.node(site).symbol;
            let weight =
                if symbol.rule().is_some() { ease[self.space.number(symbol)].sqrt() } else { 0.0 };
            total += weight;
            if weight > 0.0 && self.rng.random::<f32>() * total <= weight {
                chosen = Some(site);
            }
        }
        chosen.or(Some(0))
    }

    pub fn path(&mut self, site: usize, goal: Symbol) -> Option<Vec<Step>> {
        self.notes.routes.path(self.space, self.node(site).symbol, goal, self.rng)
    }

    fn symbols(&self, step: &Step) -> &'a [Symbol] {
        &self.space.grammar[step.rule].alternatives[step.alternative as usize].symbols
    }

    /// Drafts `u.*x.*v`: `centre` writes `x`, of the length given, at the end of a path down from
    /// `site`, and everything beside the path is drawn freely.
    pub fn around(
        &mut self,
        site: usize,
        path: &[Step],
        length: usize,
        style: Style,
        centre: impl FnOnce(&mut Self),
    ) -> Option<()> {
        self.write_around(site, path, length, style, centre)?;
        self.finish()
    }

    /// Like `around`, but leaves the draft in the writer.
    pub fn write_around(
        &mut self,
        site: usize,
        path: &[Step],
        length: usize,
        style: Style,
        centre: impl FnOnce(&mut Self),
    ) -> Option<()> {
        let balanced = self.balanced();
        let beside = |step: &Step| -> usize {
            let others = self
                .symbols(step)
                .iter()
                .zip(0..)
                .filter(|&(_, position)| position != step.position);
            others.map(|(&symbol, _)| balanced.shortest(symbol)).sum()
        };
        self.begin(Some(site), length + path.iter().map(beside).sum::<usize>())?;
        for step in path {
            self.notes.writer.open(Symbol::Rule(step.rule), step.alternative);
            self.fill_all(&self.symbols(step)[..step.position as usize], style);
        }
        centre(self);
        for step in path.iter().rev() {
            self.fill_all(&self.symbols(step)[step.position as usize + 1..], style);
            self.notes.writer.close();
        }
        Some(())
    }

    fn fill_all(&mut self, symbols: &[Symbol], style: Style) {
        for &symbol in symbols {
            let growth = self.rng.random_range(0..=style.growth);
            self.fill(symbol, Style { growth, ..style });
        }
    }

    /// Drafts the parent with other text in one token. `fixed` is the part that the regex names.
    pub fn retype(&mut self, slot: Slot, text: &[u8], fixed: &[Range<usize>]) -> Option<()> {
        self.begin(Some(slot.node), text.len())?;
        self.role = Some(slot.role);
        let symbol = self.node(slot.node).symbol;
        self.notes.writer.leaf(symbol, text);
        self.notes.writer.fixed.extend_from_slice(fixed);
        self.finish()
    }

    /// Drafts the parent with `word` in one token, if the token's lexeme has room for it.
    pub fn place(&mut self, slot: Slot, word: &[u8]) -> Option<()> {
        let (text, at) = fit(self.dfa(slot), self.parent.entry.text_of(slot.node), word)?;
        self.retype(slot, &text, &[at])
    }

    pub fn word_for(&mut self, slot: Slot) -> Option<Rc<[u8]>> {
        self.notes.words.next(self.space, self.node(slot.node).symbol, slot.role, self.rng)
    }

    /// Makes a draft of what the writer holds.
    pub fn finish(&mut self) -> Option<()> {
        self.finish_under(None)
    }

    pub fn finish_under(&mut self, template: Option<Template>) -> Option<()> {
        let parent = &self.parent.entry.text;
        let span = self.site.map_or(0..parent.len(), |at| self.node(at).span());
        let Notes { writer, input, drafts, tried, repeats, .. } = &mut *self.notes;
        // Only a lower bound on length can be missed, where no part of the draft could grow to meet it.
        writer.is_in_room().then_some(())?;
        input.clear();
        [&parent[..span.start], &writer.text, &parent[span.end..]]
            .iter()
            .for_each(|part| input.extend_from_slice(part));
        debug_assert!(self.space.product.filter.accepts(input), "a draw broke a constraint");
        // A word, or two tokens together, can still spell an avoided motif.
        self.avoided.is_none_or(|avoided| avoided.allows(input)).then_some(())?;
        if !tried.insert(input) {
            *repeats += 1;
            return Some(());
        }
        let (nodes, fixed) = (drafts.nodes.len(), drafts.fixed.len());
        drafts.nodes.extend_from_slice(&writer.nodes);
        drafts.fixed.extend_from_slice(&writer.fixed);
        let regex = template.map_or(Regex::Hole { fixed: fixed..drafts.fixed.len() }, Regex::Given);
        let shape = Shape::Tree { at: self.site, nodes: nodes..drafts.nodes.len(), regex };
        drafts.push(
            input,
            Draft { role: self.role, pumped: self.pumped, ..Draft::new(self.arm, shape) },
        );
        Some(())
    }

    /// Drafts bytes that are no draw from the product, so the user's constraints filter them.
    pub fn offer(&mut self, input: &[u8], template: Option<Template>) -> Option<()> {
        if input.len() <= self.space.max_len
            && self.allows(input)
            && self.notes.tried.insert(input)
            && self.reader.may_run(input, self.valid_only)
        {
            self.notes.drafts.push(input, Draft::of_text(self.arm, template));
        }
        Some(())
    }
}
