//! What the markers since the last token ask of the next one, and of the gap before it.

use super::super::{Lexer, Look};
use super::levels::Shift;
use crate::grammar::LexemeId;

const ONE_LEVEL: &[u8] = b"    ";

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Demand {
    /// The looks that must hold, sorted.
    looks: Vec<LexemeId>,
    /// The next token starts a line.
    pub line: Option<Line>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Line {
    level: u32,
    /// NEWLINE has written the line break.
    pub begun: bool,
    /// Whether the level went up, if it changed.
    rose: Option<bool>,
}

impl Line {
    /// The line break and the indentation.
    pub fn text(self) -> Vec<u8> {
        [&b"\n"[..], &ONE_LEVEL.repeat(self.level as usize)].concat()
    }
}

impl Demand {
    pub fn with_look(&self, look: LexemeId) -> Demand {
        let mut demand = self.clone();
        if let Err(at) = demand.looks.binary_search(&look) {
            demand.looks.insert(at, look);
        }
        demand
    }

    /// After a token of indentation. `None` where the scanner could not give it: it sees no empty
    /// line, no empty block, and one change of level as either up or down.
    pub fn with_shift(&self, shift: Shift, level: u32, lexer: &Lexer) -> Option<Demand> {
        let (begun, rose) = self.line.map_or((false, None), |line| (line.begun, line.rose));
        let line = match (shift, rose) {
            (Shift::Stay, _) if !begun => Line { level, begun: true, rose },
            (Shift::In, None) => Line { level, begun, rose: Some(true) },
            (Shift::Out, None | Some(false)) => Line { level, begun, rose: Some(false) },
            _ => return None,
        };
        let holds = |look: &Look| match look {
            Look::LineBreak | Look::Spaced => !begun,
            Look::SameLine | Look::NotNext(_) => true,
            Look::Adjacent | Look::Next(_) => false,
        };
        self.looks(lexer).all(holds).then_some(Demand { looks: Vec::new(), line: Some(line) })
    }

    pub fn allows(&self, gap: &[u8], token: LexemeId, lexer: &Lexer) -> bool {
        self.looks(lexer).all(|look| look.holds(gap, Some(token)))
    }

    pub fn may_end(&self, lexer: &Lexer) -> bool {
        let wants_token = |look: &Look| matches!(look, Look::Next(tokens) if !tokens.is_empty());
        self.line.is_none_or(|line| line.rose != Some(true)) && !self.looks(lexer).any(wants_token)
    }

    fn looks<'a>(&'a self, lexer: &'a Lexer) -> impl Iterator<Item = &'a Look> {
        self.looks.iter().filter_map(|&look| lexer.look(look))
    }
}
