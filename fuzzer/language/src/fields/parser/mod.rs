//! A general parser that fields steer.
//!
//! It is Earley's algorithm, where each item also carries a context: what is known of the fields
//! so far. Items with different contexts are kept apart, so an input is accepted if any derivation
//! satisfies its fields. A length that has been read bounds its target, so only the right end is
//! tried, and a file of many records takes linear time.

mod context;
mod dots;
mod links;
mod sets;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) use context::Demands;
use context::{Contexts, Entry, FAR, OFF};
pub(super) use dots::Dots;
use links::{Link, NO_LINK};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::automata::DEAD;
use crate::grammar::field::Fields;
use crate::grammar::{Grammar, LexemeId, RuleId, Symbol, Tree};
use crate::lexer::{Cursor, Scanner, Token};

/// About the bytes that an item keeps, which is what it costs in steps.
const ITEM_STEPS: u64 = 24;
/// In place of a dot: the item that waits for the whole input.
const GOAL: u32 = u32::MAX;
/// In place of a dot: the end of any alternative.
const ENDED: u32 = u32::MAX - 1;
/// The end of a list of waiting items.
const NOBODY: u32 = u32::MAX;
/// Tables of one position that grew past this are freed, since clearing takes time by their size.
const REUSED: usize = 1 << 10;

pub(super) struct Request<'a> {
    pub input: &'a [u8],
    pub rule: RuleId,
    pub demands: Demands,
    pub most_steps: u64,
}

#[derive(Default)]
pub(super) struct Outcome {
    /// One derivation or, if they are traced, one for each trace.
    pub trees: Vec<Tree>,
    /// The steps ran out, so nothing is known.
    pub gave_up: bool,
    pub steps: u64,
    /// No derivation got past this.
    pub reached: usize,
    /// Where each length and count that was read begins.
    pub sizes_read: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Item {
    dot: u32,
    call: u32,
    context: u32,
    limit: u32,
    link: u32,
}

/// A rule that was predicted at some place.
struct Call {
    rule: RuleId,
    start: u32,
    /// Where it must end, or `FAR`.
    end: u32,
    /// The last item that waits for it.
    waiting: u32,
}

struct Chart<'a> {
    grammar: &'a Grammar,
    dots: &'a Dots,
    input: &'a [u8],
    scanner: Option<Scanner<'a>>,
    contexts: Contexts<'a>,
    calls: Vec<Call>,
    /// An item, and the one that began to wait for the same call before it.
    waiting: Vec<(Item, u32)>,
    links: Vec<Link>,
    later: BinaryHeap<Reverse<(Cursor, Item)>>,
    goals: Vec<u32>,
    steps: u64,
    here: Position,
}

/// What is needed only while one position is worked on.
#[derive(Default)]
struct Position {
    cursor: Cursor,
    /// With a lexer, the tokens that may come next.
    tokens: Vec<Token>,
    /// Where the skipped text before them ends.
    skipped: usize,
    agenda: Vec<Item>,
    seen: FxHashSet<[u32; 4]>,
    calls: FxHashMap<(RuleId, Entry), u32>,
    /// By call that began here, the items with which it ended here too.
    empty: FxHashMap<u32, Vec<Item>>,
    first_call: u32,
}

/// The input must be under 4 GiB.
pub(super) fn parse(grammar: &Grammar, fields: &Fields, dots: &Dots, request: Request) -> Outcome {
    let Request { input, rule, demands, most_steps } = request;
    let mut chart = Chart {
        grammar,
        dots,
        input,
        scanner: Scanner::new(grammar, input),
        contexts: Contexts::new(fields, input, demands),
        calls: Vec::new(),
        waiting: Vec::new(),
        links: Vec::new(),
        later: BinaryHeap::new(),
        goals: Vec::new(),
        steps: 0,
        here: Position::default(),
    };
    let (context, length) = (chart.contexts.first(), input.len() as u32);
    chart.move_to(Cursor::default());
    chart.predict(Item { dot: GOAL, call: 0, context, limit: length, link: NO_LINK }, rule, length);
    let mut outcome = Outcome::default();
    'all: while demands.traced || chart.goals.is_empty() {
        while let Some(item) = chart.here.agenda.pop() {
            chart.advance(item);
            if chart.steps + chart.contexts.steps() > most_steps {
                outcome.gave_up = true;
                break 'all;
            }
        }
        let Some(&Reverse((cursor, _))) = chart.later.peek() else { break };
        chart.move_to(cursor);
    }
    let most_nodes = (most_steps / ITEM_STEPS) as usize;
    for &goal in chart.goals.iter().take(if demands.traced { usize::MAX } else { 1 }) {
        match links::tree(grammar, dots, &chart.links, goal, most_nodes) {
            Some(tree) => outcome.trees.push(tree),
            None => outcome.gave_up = true,
        }
    }
    let (steps, reached) = (chart.steps + chart.contexts.steps(), chart.here.cursor.at);
    Outcome { steps, reached, sizes_read: chart.contexts.sizes_read, ..outcome }
}

impl Chart<'_> {
    fn move_to(&mut self, cursor: Cursor) {
        let here = &mut self.here;
        if here.seen.capacity() > REUSED.max(8 * here.seen.len()) {
            *here = Position::default();
        }
        here.tokens.clear();
        here.seen.clear();
        here.calls.clear();
        here.empty.clear();
        (here.cursor, here.first_call) = (cursor, self.calls.len() as u32);
        if let Some(scanner) = &mut self.scanner {
            here.skipped = scanner.tokens(cursor, &|_| true, &mut here.tokens);
            let furthest = here.tokens.iter().map(|token| token.next.at - cursor.at).max();
            self.steps += furthest.unwrap_or(0) as u64;
        }
        while let Some(&Reverse((_, item))) = self.later.peek().filter(|top| top.0.0 == cursor) {
            self.later.pop();
            if self.is_new(&item) {
                self.here.agenda.push(item);
            }
        }
    }

    /// Whether an item fits what comes next, and has not been here yet.
    fn is_new(&mut self, &Item { dot, call, context, limit, .. }: &Item) -> bool {
        let fits = match (&self.scanner, &self.here.tokens[..]) {
            (None, _) => self.admits(dot, self.here.cursor.at),
            (Some(_), _) if self.here.skipped == self.input.len() => true,
            (Some(_), tokens) => tokens.iter().any(|t| self.dots.admits(dot, t.lexeme.index())),
        };
        self.steps += 1;
        fits && self.here.seen.insert([dot, call, context, limit])
    }

    #[inline]
    fn admits(&self, dot: u32, at: usize) -> bool {
        self.input.get(at).is_none_or(|&byte| self.dots.admits(dot, byte.into()))
    }

    fn linked(&mut self, item: Item, link: Link) -> Item {
        self.steps += ITEM_STEPS;
        self.links.push(link);
        Item { link: self.links.len() as u32 - 1, ..item }
    }

    fn add(&mut self, item: Item, link: Link) {
        if self.is_new(&item) {
            let item = self.linked(item, link);
            self.here.agenda.push(item);
        }
    }

    fn advance(&mut self, item: Item) {
        let dot = self.dots.dots[item.dot as usize];
        let Some(next) = dot.next else { return self.complete(item) };
        let is_last = self.dots.dots[item.dot as usize + 1].next.is_none();
        let end = if is_last { self.calls[item.call as usize].end } else { FAR };
        match next {
            Symbol::Rule(rule) if dot.loops => self.open(rule, item),
            Symbol::Rule(rule) => self.predict(item, rule, end),
            Symbol::Lexeme(lexeme) if self.scanner.is_some() => self.take_tokens(item, lexeme),
            Symbol::Lexeme(lexeme) => self.scan(item, lexeme, end, dot.any_case),
        }
    }

    fn open(&mut self, rule: RuleId, item: Item) {
        for &dot in self.dots.firsts[rule.index()].iter().rev() {
            self.add(Item { dot, ..item }, Link::Open { before: item.link, dot });
        }
    }

    fn predict(&mut self, item: Item, rule: RuleId, end: u32) {
        let starts = self.here.tokens.iter().map(|token| token.start);
        let start = starts.min().unwrap_or(self.here.cursor.at) as u32;
        // Skipped text blurs where an empty rule ends, so with a lexer only the limit steers.
        let exact = |end| if self.scanner.is_some() { FAR } else { end };
        let mut entry = Entry { context: item.context, limit: item.limit, end: exact(end) };
        match self.grammar.role(rule).filter(|_| item.context != OFF) {
            Some(role) if role.is_pinned() => {
                let Some(inner) = self.contexts.enter(role, entry, start) else { return };
                entry = Entry { end: exact(inner.end), ..inner };
            }
            Some(role) if !role.active => entry.context = OFF,
            _ => {}
        }
        let fresh = self.calls.len() as u32;
        let call = *self.here.calls.entry((rule, entry)).or_insert(fresh);
        if call == fresh {
            self.calls.push(Call { rule, start, end: entry.end, waiting: NOBODY });
            let Entry { context, limit, .. } = entry;
            self.open(rule, Item { dot: 0, call, context, limit, link: NO_LINK });
        }
        let last = &mut self.calls[call as usize].waiting;
        self.waiting.push((item, std::mem::replace(last, self.waiting.len() as u32)));
        self.steps += 2 * ITEM_STEPS;
        for ended in self.here.empty.get(&call).cloned().unwrap_or_default() {
            self.resume(item, ended);
        }
    }

    fn complete(&mut self, item: Item) {
        let Call { end, mut waiting, .. } = self.calls[item.call as usize];
        let misplaced = end != FAR && end as usize != self.here.cursor.at;
        if misplaced || !self.here.seen.insert([ENDED, item.call, item.context, 0]) {
            return;
        }
        if item.call >= self.here.first_call {
            self.here.empty.entry(item.call).or_default().push(item);
        }
        while let Some(&(caller, before)) = self.waiting.get(waiting as usize) {
            self.resume(caller, item);
            waiting = before;
        }
    }

    /// Moves `caller` over the rule that `ended` has finished.
    fn resume(&mut self, caller: Item, ended: Item) {
        let (Call { rule, start, .. }, cursor) =
            (&self.calls[ended.call as usize], self.here.cursor);
        let (span, mut item) = (*start..(cursor.at as u32).max(*start), caller);
        self.steps += 4;
        match self.grammar.role(*rule).filter(|role| caller.context != OFF && role.is_pinned()) {
            Some(role) => {
                let contexts = [caller.context, ended.context];
                let Some(after) = self.contexts.leave((*rule, role), contexts, span) else {
                    return;
                };
                item.context = after;
            }
            None if ended.context != OFF => item.context = ended.context,
            None => {}
        }
        if caller.dot == GOAL {
            let rest = if self.scanner.is_some() { self.here.skipped } else { cursor.at };
            return self.goals.extend((rest == self.input.len()).then_some(ended.link));
        }
        if item.context != caller.context {
            item.limit = item.limit.min(self.contexts.inward_limit(item.context));
        }
        item.dot += 1;
        self.add(item, Link::Rule { before: caller.link, child: ended.link });
    }

    fn scan(&mut self, item: Item, lexeme: LexemeId, end: u32, any_case: bool) {
        let (dfa, start) = (self.grammar[lexeme].parsed(), self.here.cursor.at);
        let (mut state, mut at, limit) = (dfa.start(), start, item.limit.min(end) as usize);
        while state != DEAD && at <= limit {
            let may_end = end == FAR || at == end as usize;
            if may_end && dfa.is_accepting(state) && self.admits(item.dot + 1, at) {
                self.pass(item, Token { lexeme, start, next: Cursor { at, ..self.here.cursor } });
            }
            let Some(&byte) = self.input.get(at) else { break };
            state = dfa.step(state, if any_case { byte.to_ascii_lowercase() } else { byte });
            at += 1;
        }
        self.steps += (at - start) as u64;
    }

    fn take_tokens(&mut self, item: Item, lexeme: LexemeId) {
        let Position { cursor, skipped, tokens, .. } = &self.here;
        if let Some(lexer) = &self.grammar.lexer
            && let Some(look) = lexer.look(lexeme)
        {
            let holds = |token: &Token| {
                let gap = |end: usize| look.holds(&self.input[cursor.at..end], Some(token.lexeme));
                let is_layout = lexer.marker(token.lexeme).is_some();
                gap(token.start) || (is_layout && gap(*skipped))
            };
            if *skipped == self.input.len() || tokens.iter().any(holds) {
                self.pass(item, Token { lexeme, start: cursor.at, next: *cursor });
            }
            return;
        }
        for at in 0..self.here.tokens.len() {
            let token = self.here.tokens[at];
            if token.lexeme == lexeme && token.next.at <= item.limit as usize {
                self.pass(item, token);
            }
        }
    }

    /// Moves an item over its lexeme.
    fn pass(&mut self, item: Item, Token { lexeme, start, next }: Token) {
        let (start, end) = (start as u32, next.at as u32);
        let link = Link::Lexeme { before: item.link, lexeme, start, end };
        let item = Item { dot: item.dot + 1, ..item };
        if next == self.here.cursor {
            return self.add(item, link);
        }
        let item = self.linked(item, link);
        self.steps += ITEM_STEPS;
        self.later.push(Reverse((next, item)));
    }
}
