//! Feeds an input to the chart: bytes through the lexemes' automata, or tokens from the lexer.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::chart::{Chart, Item};
use super::rejection::{Expected, Rejection};
use super::table::{Slot, Table, token_key};
use super::{PARSE_ITEMS, PARSE_STEPS, derivation};
use crate::automata::{DEAD, Dfa, State};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, LexemeId, Tree};
use crate::lexer::{Cursor, Lexer, Scanner, Token};
use crate::limits::Limits;

/// A chart that grew past this many entries is freed, not kept for the next input.
const REUSED: usize = 2 << 20;

/// The most looks that one place may pass in a row.
const MOST_LOOKS: usize = 64;

/// Parses with any context-free grammar. One parser serves any number of inputs and threads.
#[derive(Debug)]
pub struct Parser {
    table: Table,
    dfas: Vec<Arc<Dfa>>,
    /// The grammar, if it has a lexer.
    lexed: Option<Grammar>,
    /// Its lexer, if that has looks.
    looking: Option<Arc<Lexer>>,
    limits: Limits,
    most_steps: u64,
    most_items: usize,
    spare: Mutex<Vec<Chart>>,
}

/// How far a run got.
#[derive(Default)]
struct Outcome {
    accepted: Option<Item>,
    /// The end of the longest prefix that some valid input begins with, in whole tokens if any.
    reached: usize,
    /// Where the text that does not fit begins.
    offset: usize,
    /// What the run was waiting for at its `stop`.
    expected: Vec<Expected>,
    could_end: bool,
}

/// An item in the middle of its lexeme.
#[derive(Clone, Copy)]
struct Run<'a> {
    item: Item,
    dfa: &'a Dfa,
    state: State,
    start: usize,
}

impl Parser {
    pub fn new(grammar: &Grammar, limits: &Limits) -> Parser {
        let grammar = &*widened(grammar);
        let has_looks =
            |lexer: &Arc<Lexer>| grammar.lexeme_ids().any(|id| lexer.look(id).is_some());
        Parser {
            table: Table::new(grammar),
            dfas: grammar.lexemes.iter().map(|lexeme| lexeme.dfa.clone()).collect(),
            lexed: grammar.lexer.is_some().then(|| grammar.clone()),
            looking: grammar.lexer.clone().filter(has_looks),
            limits: limits.clone(),
            most_steps: limits.get(PARSE_STEPS),
            most_items: limits.get(PARSE_ITEMS).min(1 << 31) as usize,
            spare: Mutex::default(),
        }
    }

    pub fn accepts(&self, input: &[u8]) -> Result<bool> {
        self.with_chart(false, |chart| Ok(self.run(chart, input, None)?.accepted.is_some()))
    }

    /// One derivation of the input, or `None` if it has none. The choice is repeatable.
    pub fn tree(&self, input: &[u8]) -> Result<Option<Tree>> {
        self.with_chart(true, |chart| {
            let goal = self.run(chart, input, None)?.accepted;
            goal.map(|goal| derivation::tree(chart, &self.table, goal.link, &self.limits))
                .transpose()
        })
    }

    /// Where and why the input goes wrong, or `None` if it is valid.
    pub fn rejection(&self, input: &[u8]) -> Result<Option<Rejection>> {
        let first = self.with_chart(false, |chart| self.run(chart, input, None))?;
        if first.accepted.is_some() {
            return Ok(None);
        }
        // The lookahead hid what else could have come, so go there again without it.
        let stop = match self.lexed {
            Some(_) => first.reached,
            None => character_start(input, first.reached),
        };
        let there = self.with_chart(false, |chart| self.run(chart, input, Some(stop)))?;
        Ok(Some(Rejection::new(input, there.offset, there.expected, there.could_end)))
    }

    /// The tokens of the longest prefix that a valid input begins with. None for a plain grammar.
    pub(super) fn leading_tokens(&self, input: &[u8]) -> Result<Vec<Token>> {
        let mut taken = FxHashMap::default();
        let Some(scanner) = self.lexed.as_ref().and_then(|grammar| Scanner::new(grammar, input))
        else {
            return Ok(Vec::new());
        };
        let mut last = Cursor::default();
        let note = |from, token: Token| {
            taken.entry(token.next).or_insert((from, token));
            last = last.max(token.next);
        };
        self.with_chart(false, |chart| self.run_tokens(chart, scanner, input, None, note))?;
        let backwards = std::iter::successors(taken.get(&last), |(from, _)| taken.get(from));
        let mut tokens: Vec<Token> = backwards.map(|&(_, token)| token).collect();
        tokens.reverse();
        Ok(tokens)
    }

    fn with_chart<T>(&self, recording: bool, work: impl FnOnce(&mut Chart) -> T) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut chart = spare().pop().unwrap_or_default();
        chart.restart(&self.table, recording);
        let result = work(&mut chart);
        if chart.size() <= REUSED {
            spare().push(chart);
        }
        result
    }

    /// Runs to the end of the input, or to `stop`, where it notes what could come.
    fn run(&self, chart: &mut Chart, input: &[u8], stop: Option<usize>) -> Result<Outcome> {
        if u32::try_from(input.len()).is_err() {
            return Err(Error::Unsupported("inputs of 4 GiB or more cannot be parsed".into()));
        }
        match self.lexed.as_ref().and_then(|grammar| Scanner::new(grammar, input)) {
            Some(scanner) => self.run_tokens(chart, scanner, input, stop, |_, _| {}),
            None => self.run_bytes(chart, &input[..stop.unwrap_or(input.len())], stop.is_some()),
        }
    }

    #[inline]
    fn check(&self, chart: &Chart) -> Result<()> {
        if chart.steps > self.most_steps {
            Err(self.limits.refusal(PARSE_STEPS))
        } else if chart.size() > self.most_items {
            Err(self.limits.refusal(PARSE_ITEMS))
        } else {
            Ok(())
        }
    }

    #[inline]
    fn lexeme(&self, item: Item) -> LexemeId {
        match self.table.place(item.dot).slot {
            Slot::Lexeme(lexeme) => LexemeId(lexeme),
            _ => unreachable!("only lexemes are scanned"),
        }
    }

    fn run_bytes(&self, chart: &mut Chart, input: &[u8], explain: bool) -> Result<Outcome> {
        let (mut runs, mut at) = (Vec::<Run>::new(), 0);
        let mut accepted;
        loop {
            accepted = None;
            if !chart.agenda.is_empty() {
                chart.close(&self.table, input.get(at).copied());
                accepted = chart.accepted;
                runs.extend(chart.scanning.iter().map(|&item| {
                    let dfa = &*self.dfas[self.lexeme(item).index()];
                    Run { item, dfa, state: dfa.start(), start: at }
                }));
            }
            chart.steps += runs.len() as u64;
            self.check(chart)?;
            if let [run] = &mut runs[..] {
                at = self.run_ahead(run, input, at);
            }
            let Some(&byte) = input.get(at) else { break };
            let (next, mut alive) = (input.get(at + 1).copied(), false);
            runs.retain_mut(|run| {
                run.state = run.dfa.step(run.state, byte);
                alive |= run.state != DEAD;
                if run.dfa.is_accepting(run.state)
                    && self.table.comes(self.table.place(run.item.dot + 1), next)
                {
                    chart.scanned(run.item, run.start..at + 1);
                }
                next.map_or(run.state, |next| run.dfa.step(run.state, next)) != DEAD
            });
            if !alive {
                return Ok(Outcome { reached: at, ..Outcome::default() });
            }
            at += 1;
        }
        let open = runs
            .iter()
            .filter(|run| explain && run.dfa.row(run.state).iter().any(|&to| to != DEAD));
        let expected = open
            .map(|run| Expected {
                lexeme: self.lexeme(run.item),
                state: run.state,
                begun: at - run.start,
            })
            .collect();
        Ok(Outcome { accepted, reached: at, offset: at, expected, could_end: accepted.is_some() })
    }

    /// Takes a lone run through the bytes where it neither dies nor can end.
    #[inline]
    fn run_ahead(&self, run: &mut Run, input: &[u8], mut at: usize) -> usize {
        let after = self.table.place(run.item.dot + 1);
        while let Some(&[byte, next]) = input[at..].first_chunk() {
            let to = run.dfa.step(run.state, byte);
            if to == DEAD || (run.dfa.is_accepting(to) && self.table.comes(after, Some(next))) {
                break;
            }
            (run.state, at) = (to, at + 1);
        }
        at
    }

    fn run_tokens(
        &self,
        chart: &mut Chart,
        mut scanner: Scanner,
        input: &[u8],
        stop: Option<usize>,
        mut taken: impl FnMut(Cursor, Token),
    ) -> Result<Outcome> {
        let (mut outcome, mut cursor) = (Outcome::default(), Cursor::default());
        let (mut tokens, mut ahead) = (Vec::new(), Vec::new());
        let (mut wanted, mut read) = (Vec::new(), 0);
        loop {
            tokens.clear();
            // Looking ahead tries every token. Where some run far past what the parser takes,
            // that would be quadratic, so then only the wanted ones are tried.
            let contextual = read > 8 * cursor.at + 4096;
            let end = match contextual {
                true => scanner.skip(cursor),
                false => scanner.tokens(cursor, &|_| true, &mut tokens),
            };
            read += tokens.iter().map(|token| token.next.at - cursor.at).max().unwrap_or(0);
            let stopping = stop == Some(cursor.at);
            // Skipped text may look like a token, and so must not hide the end of the input.
            let first = tokens.first().map(|token| token.lexeme);
            let only = first.filter(|&id| tokens.iter().all(|token| token.lexeme == id));
            let only = only.filter(|_| !stopping && end < input.len()).map(token_key);
            outcome.reached = cursor.at;
            // Looks take up no text, so each that holds leads to one more set at this place.
            for round in 0.. {
                chart.close(&self.table, only);
                chart.steps += (chart.scanning.len() + ahead.len()) as u64;
                self.check(chart)?;
                if stopping {
                    outcome.offset = outcome.offset.max(end);
                    outcome.could_end |= chart.accepted.is_some();
                    let lexemes = chart.scanning.iter().map(|&item| self.lexeme(item));
                    outcome.expected.extend(lexemes.map(|id| Expected::whole(id, &self.dfas)));
                } else if chart.accepted.is_some() && end == input.len() {
                    return Ok(Outcome { accepted: chart.accepted, ..outcome });
                }
                if contextual {
                    tokens.clear();
                    wanted.resize(self.dfas.len(), false);
                    chart
                        .scanning
                        .iter()
                        .for_each(|&item| wanted[self.lexeme(item).index()] = true);
                    scanner.tokens(cursor, &|lexeme| wanted[lexeme.index()], &mut tokens);
                    chart
                        .scanning
                        .iter()
                        .for_each(|&item| wanted[self.lexeme(item).index()] = false);
                }
                for &token in &tokens {
                    let takers =
                        chart.scanning.iter().filter(|&&item| self.lexeme(item) == token.lexeme);
                    ahead.extend(
                        takers.map(|&item| (item, token)).inspect(|_| taken(cursor, token)),
                    );
                }
                let Some(lexer) = self.looking.as_ref().filter(|_| round < MOST_LOOKS) else {
                    break;
                };
                if contextual {
                    scanner.tokens(cursor, &|_| true, &mut tokens);
                }
                for index in 0..chart.scanning.len() {
                    let item = chart.scanning[index];
                    let Some(look) = lexer.look(self.lexeme(item)) else { continue };
                    let holds = |token: &Token| {
                        let layout = lexer.marker(token.lexeme).is_some();
                        let gap = |end| look.holds(&input[cursor.at..end], Some(token.lexeme));
                        gap(token.start) || (layout && gap(end))
                    };
                    if end == input.len() || tokens.iter().any(holds) {
                        chart.scanned(item, cursor.at..cursor.at);
                    }
                }
                if chart.agenda.is_empty() {
                    break;
                }
            }
            let Some(nearest) = ahead.iter().map(|(_, token)| token.next).min() else {
                return Ok(outcome);
            };
            cursor = nearest;
            ahead.retain(|&(item, token)| {
                if token.next == cursor {
                    chart.scanned(item, token.start..cursor.at);
                }
                token.next != cursor
            });
        }
    }
}

/// The grammar with all that its lexemes accept, beyond what they generate.
fn widened(grammar: &Grammar) -> Cow<'_, Grammar> {
    let mut wide = Cow::Borrowed(grammar);
    for (number, lexeme) in grammar.lexemes.iter().enumerate() {
        if let Some(accepted) = &lexeme.accepted {
            wide.to_mut().lexemes[number].dfa = accepted.clone();
        }
    }
    wide
}

/// Where the UTF-8 character around `at` begins; `at` itself if there is none.
fn character_start(input: &[u8], at: usize) -> usize {
    let spans = |start: &usize| {
        let chunk = input[*start..input.len().min(start + 4)].utf8_chunks().next();
        let first = chunk.and_then(|chunk| chunk.valid().chars().next());
        first.is_some_and(|first| start + first.len_utf8() > at)
    };
    (at.saturating_sub(3)..at).find(spans).unwrap_or(at)
}
