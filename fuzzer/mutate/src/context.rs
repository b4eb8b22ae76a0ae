//! The mutation context: the moves that operators share, such as drawing a part, reaching down to
//! a symbol and finishing a candidate.

use std::ops::Range;
use std::rc::Rc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{LexemeId, Node, Symbol, Tree};

use crate::avoid::Avoided;
use crate::candidates::{Candidate, Candidates, Regex, Shape};
use crate::fields::computed;
use crate::grammar::CompiledGrammar;
use crate::index::{Parent, Role, Slot};
use crate::input::Input;
use crate::op::Op;
use crate::random::{Chance, Rng, magnitude, weighted};
use crate::reader::Reader;
use crate::routes::{Routes, Step};
use crate::run_cache::RunCache;
use crate::stores::chunks::{Chunks, Subtree};
use crate::stores::offers::Offers;
use crate::stores::words::Words;
use crate::template::Template;
use crate::token::{content, fit};
use crate::tuning::{self, Style, familiar};
use crate::writer::{Writer, rewrite};

/// What the caller knows of its campaign.
#[derive(Debug, Clone, Copy)]
pub struct Hints {
    /// 0 while finds come easily, and 1 more each time that the wait for one doubles.
    pub stall: u32,
    /// The nanoseconds of a typical run.
    pub usual_cost: f64,
    /// No candidate is longer, whatever the constraints allow.
    pub max_len: usize,
    /// Whether to keep clear of the avoided words.
    pub avoiding: bool,
    /// Whether a pump makes as many copies as it can.
    pub huge: bool,
}

impl Default for Hints {
    fn default() -> Hints {
        Hints {
            stall: 0,
            usual_cost: tuning::USUAL_COST,
            max_len: usize::MAX,
            avoiding: false,
            huge: false,
        }
    }
}

/// Buffers, and what is known of the candidate that is being written.
#[derive(Default)]
pub struct Scratch {
    pub writer: Writer,
    drawn: (Vec<u8>, Vec<Node>),
    input: Vec<u8>,
    /// The subtree being replaced, and the role of a word being tried in it.
    site: Option<usize>,
    role: Option<Role>,
    /// The symbol that is being repeated, and how often.
    pub pumped: Option<(Symbol, usize)>,
    /// Candidates that had been run before.
    pub repeats: u64,
}

pub struct Context<'a> {
    pub op: Op,
    pub parent: &'a Parent,
    pub hints: Hints,
    pub grammar: &'a CompiledGrammar,
    pub reader: &'a Reader,
    pub chunks: &'a Chunks,
    /// The words that no draw may hold, if any.
    pub avoided: Option<&'a Avoided>,
    pub words: &'a mut Words,
    pub routes: &'a mut Routes,
    pub offers: &'a mut Offers,
    pub cache: &'a mut RunCache,
    pub scratch: &'a mut Scratch,
    pub rng: &'a mut Rng,
    pub out: &'a mut Candidates,
}

impl AsMut<Writer> for Context<'_> {
    #[inline]
    fn as_mut(&mut self) -> &mut Writer {
        &mut self.scratch.writer
    }
}

impl<'a> Context<'a> {
    #[inline]
    pub fn writer(&mut self) -> &mut Writer {
        &mut self.scratch.writer
    }

    #[inline]
    pub fn node(&self, at: usize) -> Node {
        self.parent.input.tree.nodes[at]
    }

    #[inline]
    pub fn text_of(&self, at: usize) -> &'a [u8] {
        self.parent.input.text_of(at)
    }

    #[inline]
    pub fn chance(&mut self, chance: Chance) -> bool {
        chance.comes_up(self.rng)
    }

    pub fn magnitude(&mut self, most: usize) -> usize {
        magnitude(most, self.rng)
    }

    pub fn balanced(&self) -> &'a Balanced {
        self.avoided.map_or(&self.grammar.balanced, |avoided| &avoided.balanced)
    }

    pub fn site(&mut self) -> Option<usize> {
        self.parent.index.site(self.rng)
    }

    pub fn slot(&mut self) -> Option<Slot> {
        self.parent.index.slots.choose(self.rng).copied()
    }

    pub fn dfa(&self, slot: Slot) -> &'a Dfa {
        self.grammar.open(self.node(slot.node).symbol).expect("a slot is an open lexeme")
    }

    /// A token's text, less its quotes.
    pub fn word_in(&self, slot: Slot) -> &'a [u8] {
        let token = self.text_of(slot.node);
        &token[content(token)]
    }

    /// The lengths that may stand in place of `replaced` bytes of the parent.
    pub fn room(&self, replaced: usize) -> Range<usize> {
        let outside = self.parent.input.text.len() - replaced;
        self.grammar.min_len.saturating_sub(outside)
            ..self.hints.max_len.saturating_add(1).saturating_sub(outside)
    }

    /// Starts on a replacement for the parent's subtree `site`, or on a whole input.
    pub fn begin(&mut self, site: Option<usize>, planned: usize) -> Option<()> {
        (self.scratch.site, self.scratch.role) = (site, None);
        let room = self.room(self.replaced().len());
        self.writer().begin(room, planned)
    }

    fn replaced(&self) -> Range<usize> {
        self.scratch.site.map_or(0..self.parent.input.text.len(), |at| self.node(at).span())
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
        if let Some(text) = self.grammar.lexeme(symbol).and_then(|lexeme| lexeme.literal.as_ref()) {
            return self.writer().leaf(symbol, text);
        }
        let (mut text, mut nodes) = std::mem::take(&mut self.scratch.drawn);
        let balanced = self.balanced();
        self.scratch.writer.draw(balanced, symbol, style.growth, self.rng, (&mut text, &mut nodes));
        let mut last_span = 0..0;
        rewrite(self, (&text, &nodes), 0, false, |this, at| {
            let node = &nodes[at];
            // Each span gets one chance, however long the chain of rules that derives it.
            let new_span = std::mem::replace(&mut last_span, node.span()) != node.span();
            first(this, at, node)
                || match node.symbol {
                    Symbol::Rule(_) => {
                        new_span && this.chance(style.subtrees) && this.put_subtree(node).is_some()
                    }
                    Symbol::Lexeme(_) => {
                        this.grammar.open(node.symbol).is_some()
                            && this.chance(style.words)
                            && this.put_word(node).is_some()
                    }
                }
        });
        self.scratch.drawn = (text, nodes);
    }

    /// A subtree of some kept input. Of two, the shorter.
    pub fn subtree(&mut self, symbol: Symbol) -> Option<&'a Subtree> {
        let mut one = || self.chunks.subtree(self.grammar, symbol, self.rng);
        let subtree = [one()?, one()?].into_iter().min_by_key(|subtree| subtree.length())?;
        self.allows(subtree.text()).then_some(subtree)
    }

    pub fn copy(&mut self, Subtree { input, node, .. }: &Subtree) {
        self.writer().copy(&input.text, &input.tree.nodes, *node as usize);
    }

    pub fn copy_own(&mut self, at: usize) {
        let input = &self.parent.input;
        self.scratch.writer.copy(&input.text, &input.tree.nodes, at);
    }

    /// Runs `write`, and marks what it wrote as fixed by the regex.
    pub fn fixed(&mut self, write: impl FnOnce(&mut Self)) {
        let from = self.writer().text.len();
        write(self);
        self.writer().fix_since(from);
    }

    fn allows(&self, text: &[u8]) -> bool {
        self.avoided.is_none_or(|avoided| avoided.allows(text))
    }

    fn put_subtree(&mut self, drawn: &Node) -> Option<()> {
        let subtree = self.subtree(drawn.symbol)?;
        self.writer().replan(drawn.span().len(), subtree.length()).then(|| self.copy(subtree))
    }

    /// Writes a name of the parent, a word that kept inputs have in this role, or one of the target's.
    fn put_word(&mut self, drawn: &Node) -> Option<()> {
        let (lexeme, dfa) = (drawn.symbol, self.grammar.open(drawn.symbol)?);
        let (from_target, met);
        let met_weight = if self.hints.stall > 0 { familiar::MET_IN_A_STALL } else { 0 };
        let word = weighted!(self.rng, {
            met_weight => {
                met = self.words.met_in(self.role_here(lexeme), self.rng)?;
                &met
            },
            familiar::OF_THE_PARENT => self.name_like(lexeme)?,
            familiar::OF_THE_TARGET => {
                let word = self.words.next(self.grammar, lexeme, self.role_here(lexeme), self.rng)?;
                from_target = fit(dfa, &self.grammar.facts(lexeme).shortest, &word)?.0;
                &from_target
            },
            familiar::IN_THIS_ROLE - met_weight => self.chunks.word(self.role_here(lexeme), self.rng)?,
        });
        let fits = dfa.accepts(word)
            && self.allows(word)
            && self.writer().replan(drawn.span().len(), word.len());
        fits.then(|| self.writer().leaf(lexeme, word))
    }

    /// A token of the parent, of this lexeme if a few tries find one.
    pub fn name_like(&mut self, lexeme: Symbol) -> Option<&'a [u8]> {
        let mut slot = self.slot()?;
        for _ in 1..tuning::TRIES_FOR_A_NAME {
            if self.node(slot.node).symbol != lexeme {
                slot = self.slot()?;
            }
        }
        Some(self.text_of(slot.node))
    }

    /// The role of a lexeme that is about to be written.
    fn role_here(&self, lexeme: Symbol) -> Role {
        let above =
            self.scratch.site.into_iter().flat_map(|site| self.parent.index.ancestors(site));
        let above = above.map(|at| &self.parent.input.tree.nodes[at]);
        Role::of(self.grammar, lexeme, self.scratch.writer.ancestors().chain(above))
    }

    /// A site from which `goal` can be reached, and rather one from which that is easy.
    pub fn site_towards(&mut self, goal: Symbol) -> Option<usize> {
        let ease = self.routes.towards(self.grammar, goal);
        let (mut chosen, mut total) = (None, 0.0);
        for _ in 0..tuning::route::SITES_COMPARED {
            let site = self.site()?;
            let symbol = self.node(site).symbol;
            let weight = symbol.rule().map_or(0.0, |_| ease[self.grammar.number(symbol)].sqrt());
            total += weight;
            if weight > 0.0 && self.rng.random::<f32>() * total <= weight {
                chosen = Some(site);
            }
        }
        chosen.or(Some(0))
    }

    pub fn path(&mut self, site: usize, goal: Symbol) -> Option<Vec<Step>> {
        self.routes.path(self.grammar, self.node(site).symbol, goal, self.rng)
    }

    pub fn symbols(&self, step: &Step) -> &'a [Symbol] {
        &self.grammar.plain[step.rule].alternatives[step.alternative as usize].symbols
    }

    /// Makes `u.*x.*v`: `centre` writes `x`, of the length given, at the end of a path down from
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

    /// Like `around`, but leaves the candidate in the writer.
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
            let symbols = self.symbols(step).iter().zip(0..);
            let others = symbols.filter(|&(_, position)| position != step.position);
            others.map(|(&symbol, _)| balanced.shortest(symbol)).sum()
        };
        self.begin(Some(site), length + path.iter().map(beside).sum::<usize>())?;
        for step in path {
            self.writer().open(Symbol::Rule(step.rule), step.alternative);
            self.fill_all(&self.symbols(step)[..step.position as usize], style);
        }
        centre(self);
        for step in path.iter().rev() {
            self.fill_all(&self.symbols(step)[step.position as usize + 1..], style);
            self.writer().close();
        }
        Some(())
    }

    fn fill_all(&mut self, symbols: &[Symbol], style: Style) {
        for &symbol in symbols {
            let growth = self.rng.random_range(0..=style.growth);
            self.fill(symbol, Style { growth, ..style });
        }
    }

    /// Redraws `site`, or any subtree that suits, so that it holds `word`: as `lexeme` if that can.
    pub fn put_below(
        &mut self,
        word: &[u8],
        lexeme: Option<Symbol>,
        site: Option<usize>,
        style: Style,
    ) -> Option<()> {
        let grammar = self.grammar;
        let lexemes = grammar.plain.lexemes.len() as u32;
        let from = self.rng.random_range(0..lexemes.max(1));
        let others = (from..lexemes).chain(0..from).map(|id| Symbol::Lexeme(LexemeId(id)));
        let (goal, (text, at)) = lexeme.into_iter().chain(others).find_map(|symbol| {
            let lexeme = grammar.lexeme(symbol).filter(|lexeme| !lexeme.is_gap())?;
            match &lexeme.literal {
                Some(text) => (**text == *word).then(|| (symbol, (word.to_vec(), 0..word.len()))),
                None => Some((symbol, fit(&lexeme.dfa, &grammar.facts(symbol).shortest, word)?)),
            }
        })?;
        let site = site.or_else(|| self.site_towards(goal))?;
        let path = self.path(site, goal)?;
        self.around(site, &path, text.len(), style, |c| {
            let start = c.writer().text.len();
            c.writer().leaf(goal, &text);
            c.writer().fix(start + at.start..start + at.end);
        })
    }

    /// Makes the parent with other text in one token. `fixed` is the part that the regex names.
    pub fn retype(&mut self, slot: Slot, text: &[u8], fixed: &[Range<usize>]) -> Option<()> {
        self.begin(Some(slot.node), text.len())?;
        self.scratch.role = Some(slot.role);
        let symbol = self.node(slot.node).symbol;
        self.writer().leaf(symbol, text);
        self.writer().fixed.extend_from_slice(fixed);
        self.finish()
    }

    /// Makes the parent with new text in several tokens, which are in order.
    pub fn retype_all(&mut self, changes: &[(usize, &[u8])]) -> Option<()> {
        let (input, last) = (&self.parent.input, changes.last()?.0);
        let holds_all = |&above: &usize| input.tree.subtree(above).contains(&last);
        let site = self.parent.index.ancestors(changes[0].0).find(holds_all)?;
        let old: usize = changes.iter().map(|&(at, _)| input.text_of(at).len()).sum();
        let new: usize = changes.iter().map(|(_, text)| text.len()).sum();
        self.begin(Some(site), input.text_of(site).len() - old + new)?;
        let mut changes = changes.iter().peekable();
        rewrite(self, (&input.text, &input.tree.nodes), site, true, |c, at| {
            let (change, symbol) = (changes.next_if(|(node, _)| *node == at), c.node(at).symbol);
            change.map(|(_, text)| c.fixed(|c| c.writer().leaf(symbol, text))).is_some()
        });
        self.finish()
    }

    /// Makes the parent with `word` in one token, if the token's lexeme has room for it.
    pub fn place(&mut self, slot: Slot, word: &[u8]) -> Option<()> {
        let (text, at) = fit(self.dfa(slot), self.text_of(slot.node), word)?;
        self.retype(slot, &text, &[at])
    }

    pub fn word_for(&mut self, slot: Slot) -> Option<Rc<[u8]>> {
        self.words.next(self.grammar, self.node(slot.node).symbol, slot.role, self.rng)
    }

    /// Makes a candidate of what the writer holds.
    pub fn finish(&mut self) -> Option<()> {
        self.finish_under(None)
    }

    pub fn finish_under(&mut self, template: Option<Template>) -> Option<()> {
        let (parent, span, out) = (&self.parent.input.text, self.replaced(), &mut *self.out);
        let Scratch { writer, input, repeats, site, role, pumped, .. } = &mut *self.scratch;
        // A bound on length can be missed where no part of the candidate could change to meet it.
        writer.is_in_room().then_some(())?;
        input.clear();
        [&parent[..span.start], &writer.text, &parent[span.end..]]
            .iter()
            .for_each(|part| input.extend_from_slice(part));
        if let Some(solver) = &self.grammar.solver {
            let (old, nodes) = (&self.parent.input.tree, &writer.nodes);
            let tree =
                site.map_or_else(|| Tree { nodes: nodes.clone() }, |at| old.replaced(at, nodes));
            let whole = computed(solver, Input::new(input.clone(), tree), self.rng)?;
            return self.finish_whole(whole);
        }
        debug_assert!(self.grammar.product.filter.accepts(input), "a draw broke a constraint");
        // A word, or two tokens together, can still spell an avoided motif.
        self.avoided.is_none_or(|avoided| avoided.allows(input)).then_some(())?;
        if !self.cache.insert(input) {
            *repeats += 1;
            return Some(());
        }
        let (nodes, fixed) = (out.nodes.len(), out.fixed.len());
        out.nodes.extend_from_slice(&writer.nodes);
        out.fixed.extend_from_slice(&writer.fixed);
        let regex = template.map_or(Regex::Hole { fixed: fixed..out.fixed.len() }, Regex::Given);
        let shape = Shape::Tree { at: *site, nodes: nodes..out.nodes.len(), regex };
        out.push(
            input,
            Candidate { role: *role, pumped: *pumped, ..Candidate::new(self.op, shape) },
        );
        Some(())
    }

    /// Computed fields may have changed anywhere, so no part of the parent counts as fixed.
    fn finish_whole(&mut self, Input { text, tree, .. }: Input) -> Option<()> {
        let anything = Template::hole(0..text.len(), &[]);
        if tree.nodes.is_empty() {
            return self.offer_as_it_is(&text, Some(anything));
        }
        let fits = text.len() <= self.hints.max_len && self.grammar.product.filter.accepts(&text);
        (fits && self.allows(&text)).then_some(())?;
        if !self.cache.insert(&text) {
            self.scratch.repeats += 1;
            return Some(());
        }
        let nodes = self.out.nodes.len()..self.out.nodes.len() + tree.nodes.len();
        self.out.nodes.extend(tree.nodes);
        let shape = Shape::Tree { at: None, nodes, regex: Regex::Given(anything) };
        self.out
            .push(&text, Candidate { role: self.scratch.role, ..Candidate::new(self.op, shape) });
        Some(())
    }

    /// Offers bytes that are no draw from the product, so the user's constraints filter them.
    /// Their computed fields are mostly mended first.
    pub fn offer(&mut self, input: &[u8], template: Option<Template>) -> Option<()> {
        let solver = self.grammar.solver.as_ref().filter(|_| tuning::MENDED.comes_up(self.rng));
        match solver.and_then(|solver| solver.mend(input).ok()?) {
            Some(mended) => {
                self.offer_as_it_is(&mended, template.map(|_| Template::hole(0..mended.len(), &[])))
            }
            None => self.offer_as_it_is(input, template),
        }
    }

    pub fn offer_as_it_is(&mut self, input: &[u8], template: Option<Template>) -> Option<()> {
        if input.len() <= self.hints.max_len
            && self.allows(input)
            && self.cache.insert(input)
            && self.reader.may_run(input)
        {
            self.out.push_text(input, self.op, template);
        }
        Some(())
    }
}
