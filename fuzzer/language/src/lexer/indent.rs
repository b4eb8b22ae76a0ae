//! Makes NEWLINE, INDENT and DEDENT from the skipped text between tokens, as Python does.
//!
//! Grammars differ on whether NEWLINE stands before a change of level, after it or not at all, so
//! at such a line break each order is offered and the parser takes the one that it can.

use super::token::{Cursor, Token};
use crate::intern::Interner;
use crate::lexicon::Indentation;

/// How many more brackets a literal opens than it closes.
pub(super) fn opened_by(literal: &[u8]) -> i32 {
    let count = |set: &[u8]| literal.iter().filter(|byte| set.contains(byte)).count() as i32;
    count(b"([{") - count(b")]}")
}

/// Where a piece of skipped text ends a line, if it does. A backslash joins two lines.
pub(super) fn line_break(piece: &[u8]) -> Option<usize> {
    let at = memchr::memrchr(b'\n', piece)?;
    let joins = piece.trim_ascii_start().starts_with(b"\\");
    (!joins && piece[at..].trim_ascii().is_empty()).then_some(at)
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Phase {
    /// At the start of the input, or after NEWLINE.
    #[default]
    Fresh,
    /// After a token with text.
    Within,
    /// After INDENT or DEDENT, with no NEWLINE so far.
    Shifted,
    /// After the second NEWLINE that the end of the input may stand for.
    Over,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    /// The scanner's own state.
    modes: u32,
    /// The open blocks, as a number in `Lines::blocks`.
    blocks: u32,
    brackets: u32,
    phase: Phase,
}

/// What the scanner found from one place.
pub(super) struct Skipped {
    /// Where the skipped text ends.
    pub end: usize,
    /// The place just after its first line break.
    pub line: Option<Cursor>,
}

/// Follows the indentation of one input.
pub(super) struct Lines<'a> {
    tokens: Indentation,
    /// For each lexeme, the brackets that it opens.
    opens: &'a [i32],
    input: &'a [u8],
    states: Interner<State>,
    /// Stacks of blocks: the column of the innermost, and the number of the stack below it.
    blocks: Interner<(usize, u32)>,
}

impl<'a> Lines<'a> {
    pub fn new(tokens: Indentation, opens: &'a [i32], input: &'a [u8]) -> Self {
        let states = Interner::starting_with(State::default());
        Lines { tokens, opens, input, states, blocks: Interner::starting_with((0, 0)) }
    }

    /// `cursor` with the scanner's own state.
    pub fn bare(&self, cursor: Cursor) -> Cursor {
        Cursor { state: self.states[cursor.state].modes, ..cursor }
    }

    /// A fresh start at `at`, in a block that is indented as the line there is.
    pub fn resume(&mut self, at: usize) -> Cursor {
        let column = self.column(at).unwrap_or(0);
        let blocks = self.blocks.number((column, 0));
        Cursor { at, state: self.states.number(State { blocks, ..State::default() }) }
    }

    /// Corrects `found[first..]`, which the scanner found from `from`: tokens that must wait for
    /// the layout go, and the layout's own come.
    pub fn lay_out(
        &mut self,
        from: Cursor,
        skipped: Skipped,
        found: &mut Vec<Token>,
        first: usize,
    ) {
        let state = self.states[from.state];
        let ended = skipped.end == self.input.len();
        let line = skipped.line.filter(|_| state.brackets == 0);
        let breaks = ended || line.is_some() || state.phase != Phase::Within;
        let (open, below) = self.blocks[state.blocks];
        let column = match (ended, breaks) {
            (true, _) => 0,
            (false, true) => self.column(skipped.end).unwrap_or(open),
            (false, false) => open,
        };
        let waits = column != open || (state.phase == Phase::Within && breaks);
        let line_end = line.filter(|_| state.phase == Phase::Within).map_or(0, |line| line.at);
        let mut kept = first;
        for index in first..found.len() {
            let mut token = found[index];
            if !waits || token.start < line_end {
                let opened = self.opens[token.lexeme.index()];
                let brackets = state.brackets.saturating_add_signed(opened);
                let after =
                    State { modes: token.next.state, brackets, phase: Phase::Within, ..state };
                token.next.state = self.states.number(after);
                found[kept] = token;
                kept += 1;
            }
        }
        found.truncate(kept);

        let mut offer = |lexeme, start, at, state| {
            found.push(Token {
                lexeme,
                start,
                next: Cursor { at, state: self.states.number(state) },
            });
        };
        let fresh = State { phase: Phase::Fresh, ..state };
        match (state.phase, line) {
            (Phase::Within | Phase::Shifted, Some(line)) => {
                offer(
                    self.tokens.newline,
                    line.at - 1,
                    line.at,
                    State { modes: line.state, ..fresh },
                );
            }
            (Phase::Within | Phase::Shifted, None) if ended => {
                offer(self.tokens.newline, from.at, from.at, fresh);
            }
            (Phase::Fresh, _) if ended && open == 0 => {
                offer(self.tokens.newline, from.at, from.at, State { phase: Phase::Over, ..state });
            }
            _ => {}
        }
        let phase = if state.phase == Phase::Within { Phase::Shifted } else { state.phase };
        if column > open {
            let blocks = self.blocks.number((column, state.blocks));
            offer(self.tokens.indent, from.at, from.at, State { blocks, phase, ..state });
        } else if column < open && column <= self.blocks[below].0 {
            offer(self.tokens.dedent, from.at, from.at, State { blocks: below, phase, ..state });
        }
    }

    /// The width of the blanks before `at`, if nothing else stands before it on its line.
    fn column(&self, at: usize) -> Option<usize> {
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\x0C');
        let start = at - self.input[..at].iter().rev().take_while(is_blank).count();
        let width = self.input[start..at].iter().fold(0, |width, byte| match byte {
            b' ' => width + 1,
            b'\t' => width / 8 * 8 + 8,
            _ => 0,
        });
        (start == 0 || self.input[start - 1] == b'\n').then_some(width)
    }
}
