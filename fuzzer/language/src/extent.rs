//! The lengths of a language's shortest and longest strings.

use crate::grammar::Grammar;
use crate::product::Lengths;

/// How many strings a language has, and how long they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Empty,
    Finite { shortest: u64, longest: u64 },
    Infinite { shortest: u64 },
}

impl Extent {
    /// The bounds, narrowed to the shortest and longest string. `None` if that leaves nothing.
    pub(crate) fn narrow(self, lengths: Lengths) -> Option<Lengths> {
        let (shortest, longest) = match self {
            Extent::Empty => return None,
            Extent::Finite { shortest, longest } => (shortest, Some(longest as usize)),
            Extent::Infinite { shortest } => (shortest, None),
        };
        let min = lengths.min.max(shortest as usize);
        let narrowed = Lengths { min, max: lengths.max.into_iter().chain(longest).min() };
        narrowed.contains(min).then_some(narrowed)
    }
}

/// The extent of a plain grammar's language.
pub fn extent(grammar: &Grammar) -> Extent {
    let grammar = grammar.trimmed();
    match (grammar.shortest()[0], grammar.longest()[0]) {
        (None, _) => Extent::Empty,
        (Some(first), Some(longest)) => Extent::Finite { shortest: first.cost, longest },
        (Some(first), None) => Extent::Infinite { shortest: first.cost },
    }
}
