//! Feeds an input to the chart: bytes through the lexemes' automata, or tokens from the lexer.

use std::sync::{Arc, Mutex, PoisonError};

use super::chart::{Chart, Item};
use super::rejection::Expected;
use super::table::{Slot, Table, token_key};
use super::{PARSE_ITEMS, PARSE_STEPS};
use crate::automata::{DEAD, Dfa, State};
use crate::error::Result;
use crate::grammar::{Grammar, LexemeId};
use crate::lexer::{Cursor, Lexer, Scanner, Token};
use crate::limits::Limits;

/// A chart that grew past this many entries is freed, not kept for the next input.
const REUSED: usize = 2 << 20;

/// The most looks that one place may pass in a row.
const MOST_LOOKS: usize = 64;

/// The steps that a paced run may take: so many, and so many for each byte.
const PACE: (u64, u64) = (200_000, 1000);

#[derive(Debug)]
pub struct Earley {
    pub table: Table,
    dfas: Vec<Arc<Dfa>>,
    /// The lexer, if it has looks.
    looking: Option<Arc<Lexer>>,
    pub limits: Limits,
    most_steps: u64,
    most_items: usize,
    spare: Mutex<Vec<Chart>>,
}

/// Which part of the input a run reads.
#[derive(Clone, Copy, Default)]
pub struct Course {
    pub from: Cursor,
    /// Where it notes what could come, without looking ahead.
    pub stop: Option<usize>,
    /// It gives up where ambiguity makes it slower than linear.
    pub paced: bool,
}

impl Course {
    fn is_behind(&self, chart: &Chart, at: usize) -> bool {
        self.paced && chart.steps > PACE.0 + PACE.1 * (at - self.from.at) as u64
    }
}

/// How far a run got.
#[derive(Default)]
pub struct Outcome {
    pub accepted: Option<Item>,
    /// The end of the longest prefix that some valid input begins with, in whole tokens if any.
    pub reached: usize,
    /// An item of the last set that had any.
    pub last: Option<Item>,
    /// Where the text that does not fit begins.
    pub offset: usize,
    /// What the run was waiting for at its `stop`.
    pub expected: Vec<Expected>,
    pub could_end: bool,
}

/// An item in the middle of its lexeme.
#[derive(Clone, Copy)]
struct Run<'a> {
    item: Item,
    dfa: &'a Dfa,
    state: State,
    start: usize,
}

impl Earley {
    pub fn new(grammar: &Grammar, limits: &Limits) -> Earley {
        let has_looks =
            |lexer: &Arc<Lexer>| grammar.lexeme_ids().any(|id| lexer.look(id).is_some());
        Earley {
            table: Table::new(grammar),
            dfas: grammar.lexemes.iter().map(|lexeme| lexeme.dfa.clone()).collect(),
            looking: grammar.lexer.clone().filter(has_looks),
            limits: limits.clone(),
            most_steps: limits.get(PARSE_STEPS),
            most_items: limits.get(PARSE_ITEMS).min(1 << 31) as usize,
            spare: Mutex::default(),
        }
    }

    pub fn with_chart<T>(&self, recording: bool, work: impl FnOnce(&mut Chart) -> T) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut chart = spare().pop().unwrap_or_default();
        chart.restart(&self.table, recording);
        let result = work(&mut chart);
        if chart.size() <= REUSED {
            spare().push(chart);
        }
        result
    }

    /// A grammar with a lexer comes with a scanner. `taken` hears of each token that was of use.
    pub fn run(
        &self,
        chart: &mut Chart,
        (input, scanner): (&[u8], Option<&mut Scanner>),
        course: Course,
        taken: impl FnMut(Cursor, Token),
    ) -> Result<Outcome> {
        match scanner {
            Some(scanner) => self.run_tokens(chart, (input, scanner), course, taken),
            None => self.run_bytes(chart, &input[..course.stop.unwrap_or(input.len())], course),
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

    fn run_bytes(&self, chart: &mut Chart, input: &[u8], course: Course) -> Result<Outcome> {
        let (mut runs, mut at) = (Vec::<Run>::new(), course.from.at);
        let mut last = None;
        let mut accepted;
        loop {
            accepted = None;
            if !chart.agenda.is_empty() {
                chart.close(&self.table, input.get(at).copied());
                (accepted, last) = (chart.accepted, chart.furthest().or(last));
                if course.is_behind(chart, at) && at < input.len() {
                    return Ok(Outcome { reached: at, ..Outcome::default() });
                }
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
        let open = runs.iter().filter(|run| {
            course.stop.is_some() && run.dfa.row(run.state).iter().any(|&to| to != DEAD)
        });
        let expected = open
            .map(|run| Expected {
                lexeme: self.lexeme(run.item),
                state: run.state,
                begun: at - run.start,
            })
            .collect();
        Ok(Outcome {
            accepted,
            reached: at,
            last,
            offset: at,
            expected,
            could_end: accepted.is_some(),
        })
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
        (input, scanner): (&[u8], &mut Scanner),
        course: Course,
        mut taken: impl FnMut(Cursor, Token),
    ) -> Result<Outcome> {
        let (mut outcome, mut cursor) = (Outcome::default(), course.from);
        let (mut tokens, mut ahead) = (Vec::new(), Vec::new());
        let (mut wanted, mut read) = (Vec::new(), 0);
        loop {
            tokens.clear();
            // Looking ahead tries every token. Where some run far past what the parser takes,
            // that would be quadratic, so then only the wanted ones are tried.
            let contextual = read > 8 * (cursor.at - course.from.at) + 4096;
            let end = match contextual {
                true => scanner.skip(cursor),
                false => scanner.tokens(cursor, &|_| true, &mut tokens),
            };
            read += tokens.iter().map(|token| token.next.at - cursor.at).max().unwrap_or(0);
            let (stopping, ended) = (course.stop == Some(cursor.at), end == input.len());
            let first = tokens.first().map(|token| token.lexeme);
            let only = first.filter(|&id| tokens.iter().all(|token| token.lexeme == id));
            // Skipped text may look like a token, and so must not hide the end of the input.
            let only = only.filter(|_| !stopping && !ended).map(token_key);
            outcome.reached = cursor.at;
            // Looks take up no text, so those that hold lead to one more set at this place.
            for round in 0.. {
                chart.close(&self.table, only);
                chart.steps += (chart.scanning.len() + ahead.len()) as u64;
                self.check(chart)?;
                outcome.last = chart.furthest().or(outcome.last);
                if stopping {
                    outcome.offset = outcome.offset.max(end);
                    outcome.could_end |= chart.accepted.is_some();
                    let lexemes = chart.scanning.iter().map(|&item| self.lexeme(item));
                    outcome.expected.extend(lexemes.map(|id| Expected::whole(id, &self.dfas)));
                } else if chart.accepted.is_some() && ended {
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
                self.pass_looks(chart, lexer, input, cursor.at..end, &tokens);
                if chart.agenda.is_empty() {
                    break;
                }
            }
            let nearest = ahead.iter().map(|(_, token)| token.next).min();
            let goes_on = |next: &Cursor| {
                course.stop.is_none_or(|stop| next.at <= stop)
                    && !course.is_behind(chart, cursor.at)
            };
            let Some(nearest) = nearest.filter(goes_on) else { return Ok(outcome) };
            cursor = nearest;
            ahead.retain(|&(item, token)| {
                if token.next == cursor {
                    chart.scanned(item, token.start..cursor.at);
                }
                token.next != cursor
            });
        }
    }

    /// Moves items past each look that holds where `gap` is skipped and one of `tokens` comes next.
    fn pass_looks(
        &self,
        chart: &mut Chart,
        lexer: &Lexer,
        input: &[u8],
        gap: std::ops::Range<usize>,
        tokens: &[Token],
    ) {
        for index in 0..chart.scanning.len() {
            let item = chart.scanning[index];
            let Some(look) = lexer.look(self.lexeme(item)) else { continue };
            let holds = |token: &Token| {
                let up_to = |end| look.holds(&input[gap.start..end], Some(token.lexeme));
                up_to(token.start) || (lexer.marker(token.lexeme).is_some() && up_to(gap.end))
            };
            if gap.end == input.len() || tokens.iter().any(holds) {
                chart.scanned(item, gap.start..gap.start);
            }
        }
    }
}
