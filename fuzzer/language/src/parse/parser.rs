//! Says whether an input is valid, and gives its tree, its parts or the place where it goes wrong.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::chart::Chart;
use super::derivation;
use super::earley::{Course, Earley, Outcome};
use super::partial::{self, Partial};
use super::rejection::Rejection;
use super::suffixes::Suffixes;
use crate::error::{Error, Result};
use crate::fields::{Fault, Solver};
use crate::grammar::{Grammar, Tree};
use crate::lexer::{Cursor, Scanner, Token};
use crate::limits::Limits;

/// Parses with any context-free grammar. One parser serves any number of inputs and threads.
#[derive(Debug)]
pub struct Parser {
    /// With all that its lexemes accept, beyond what they generate.
    grammar: Grammar,
    earley: Earley,
    /// It takes over where the grammar has computed fields.
    solver: Option<Solver>,
    suffixes: OnceLock<Suffixes>,
}

impl Parser {
    pub fn new(grammar: &Grammar, limits: &Limits) -> Parser {
        let solver = Solver::new(grammar, limits);
        let mut grammar = grammar.clone();
        for lexeme in &mut grammar.lexemes {
            if let Some(accepted) = &lexeme.accepted {
                lexeme.dfa = accepted.clone();
            }
        }
        Parser { earley: Earley::new(&grammar, limits), grammar, solver, suffixes: OnceLock::new() }
    }

    pub fn accepts(&self, input: &[u8]) -> Result<bool> {
        match &self.solver {
            Some(solver) => Ok(solver.parse(input)?.is_some()),
            None => Ok(self.recognise(input, None)?.accepted.is_some()),
        }
    }

    /// One derivation of the input, or `None` if it has none. The choice is repeatable.
    pub fn tree(&self, input: &[u8]) -> Result<Option<Tree>> {
        if let Some(solver) = &self.solver {
            return solver.parse(input);
        }
        let Earley { table, limits, .. } = &self.earley;
        self.earley.with_chart(true, |chart| {
            let goal = self.run(chart, input, None, |_, _| {})?.accepted;
            goal.map(|goal| derivation::of_goal(chart, table, goal.link, limits)).transpose()
        })
    }

    /// Trees for the parts of the input that parse, in time and memory that grow with its length.
    /// The computed fields in those of an invalid input may be wrong.
    pub fn partial(&self, input: &[u8]) -> Result<Partial> {
        check_length(input)?;
        if let Some(tree) =
            self.solver.as_ref().map(|solver| solver.parse(input)).transpose()?.flatten()
        {
            return Ok(Partial::whole(tree, input));
        }
        let suffixes =
            || self.suffixes.get_or_init(|| Suffixes::new(&self.grammar, &self.earley.limits));
        partial::parse(&self.grammar, &self.earley, &suffixes, input)
    }

    /// Where and why the input goes wrong, or `None` if it is valid.
    pub fn rejection(&self, input: &[u8]) -> Result<Option<Rejection>> {
        let plain = |offset| Rejection::new(input, offset, Vec::new(), false);
        match self.solver.as_ref().map(|solver| solver.fault(input)).transpose()? {
            Some(None) => return Ok(None),
            Some(Some(Fault::Field(wrong))) => {
                return Ok(Some(Rejection {
                    field: Some(wrong.clone()),
                    ..plain(wrong.span.start)
                }));
            }
            Some(Some(Fault::Stuck(offset))) => return Ok(Some(plain(offset))),
            Some(Some(Fault::Syntax)) | None => {}
        }
        let first = self.recognise(input, None)?;
        if first.accepted.is_some() {
            return Ok(self.solver.is_some().then(|| plain(input.len())));
        }
        // The lookahead hid what else could have come, so go there again without it.
        let stop = match self.grammar.lexer {
            Some(_) => first.reached,
            None => character_start(input, first.reached),
        };
        let there = self.recognise(input, Some(stop))?;
        Ok(Some(Rejection::new(input, there.offset, there.expected, there.could_end)))
    }

    pub(crate) fn solver(&self) -> Option<&Solver> {
        self.solver.as_ref()
    }

    /// The tokens of the longest prefix that a valid input begins with. None for a plain grammar.
    pub(crate) fn leading_tokens(&self, input: &[u8]) -> Result<Vec<Token>> {
        if self.grammar.lexer.is_none() {
            return Ok(Vec::new());
        }
        let (mut taken, mut last) = (FxHashMap::default(), Cursor::default());
        let note = |from, token: Token| {
            taken.entry(token.next).or_insert((from, token));
            last = if token.next.at >= last.at { token.next } else { last };
        };
        self.earley.with_chart(false, |chart| self.run(chart, input, None, note))?;
        let backwards = std::iter::successors(taken.get(&last), |(from, _)| taken.get(from));
        let mut tokens: Vec<Token> = backwards.map(|&(_, token)| token).collect();
        tokens.reverse();
        Ok(tokens)
    }

    fn recognise(&self, input: &[u8], stop: Option<usize>) -> Result<Outcome> {
        self.earley.with_chart(false, |chart| self.run(chart, input, stop, |_, _| {}))
    }

    fn run(
        &self,
        chart: &mut Chart,
        input: &[u8],
        stop: Option<usize>,
        taken: impl FnMut(Cursor, Token),
    ) -> Result<Outcome> {
        check_length(input)?;
        let mut scanner = Scanner::new(&self.grammar, input);
        self.earley.run(
            chart,
            (input, scanner.as_mut()),
            Course { stop, ..Course::default() },
            taken,
        )
    }
}

fn check_length(input: &[u8]) -> Result<()> {
    let refusal = |_| Error::Unsupported("inputs of 4 GiB or more cannot be parsed".into());
    u32::try_from(input.len()).map(drop).map_err(refusal)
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
