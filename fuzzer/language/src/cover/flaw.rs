//! Tells the ways in which an input can be invalid apart.

use std::sync::Arc;

use crate::error::Result;
use crate::fields::{Fault, Solver};
use crate::grammar::LexemeId;
use crate::judge::Judge;
use crate::limits::Limits;

/// How an invalid input goes wrong. Inputs with equal flaws are alike.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Flaw {
    /// The lexemes that could have come, and whether each was already begun.
    expected: Vec<(LexemeId, bool)>,
    /// What came: a word or a sign, with one digit for all digits and one byte for all controls.
    pub found: Vec<u8>,
    /// The computed field that is wrong, if that is all.
    pub field: Option<Arc<str>>,
}

impl Flaw {
    /// `None` if the input is valid.
    pub fn of(judge: &Judge, input: &[u8]) -> Result<Option<Flaw>> {
        let solver = Solver::new(&judge.product().source, &Limits::default());
        let of_fields = |field| Ok(Some(Flaw { expected: Vec::new(), found: Vec::new(), field }));
        match solver.map(|solver| solver.fault(input)).transpose()? {
            Some(None) => return Ok(None),
            Some(Some(Fault::Field(wrong))) => return of_fields(Some(wrong.name)),
            Some(Some(Fault::Stuck(_))) => return of_fields(None),
            Some(Some(Fault::Syntax)) | None => {}
        }
        Ok(judge.parser().rejection(input)?.map(|rejection| {
            let mut expected: Vec<_> =
                rejection.expected.iter().map(|e| (e.lexeme, e.begun > 0)).collect();
            expected.sort_unstable();
            expected.dedup();
            let rest = &input[rejection.offset..];
            let letters = rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
            let found = match rest.first() {
                None => Vec::new(),
                Some(_) if letters > 1 => rest[..letters].to_vec(),
                Some(b'a'..=b'z' | b'A'..=b'Z') => vec![b'a'],
                Some(b'0'..=b'9') => vec![b'0'],
                Some(&byte) if byte.is_ascii_control() => vec![0],
                Some(&byte) => vec![byte.min(0x80)],
            };
            Flaw { expected, found, field: None }
        }))
    }
}
