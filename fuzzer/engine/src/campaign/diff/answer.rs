//! What a target says of an input, and the ways in which two can disagree.

use crate::executor::Outcome;
use crate::minimize::causes::{Label, Marks};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Compare {
    Verdict,
    /// Also what the targets that accept an input print.
    Stdout,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Answer {
    Rejects,
    /// With a hash of its output, if that is compared.
    Accepts(u64),
}

/// What one run of one target gave.
#[derive(Debug, Clone)]
pub struct Reply {
    pub outcome: Outcome,
    /// `None` if it crashed or hung.
    pub answer: Option<Answer>,
    pub marks: Marks,
}

impl Reply {
    pub fn accepts(&self) -> Option<bool> {
        self.answer.map(|answer| answer != Answer::Rejects)
    }
}

/// One way for two targets to disagree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Contrast {
    /// The first accepts.
    pub targets: [usize; 2],
    /// The second accepts too, but prints something else.
    pub is_of_output: bool,
}

impl Contrast {
    /// One for each pair that disagrees.
    pub fn all(replies: &[Reply]) -> impl Iterator<Item = Contrast> {
        pairs(replies.len())
            .filter_map(|[a, b]| Contrast::of([a, b], [replies[a].answer?, replies[b].answer?]))
    }

    pub fn of([a, b]: [usize; 2], answers: [Answer; 2]) -> Option<Contrast> {
        let (targets, is_of_output) = match answers {
            [first, second] if first == second => return None,
            [_, Answer::Rejects] => ([a, b], false),
            [Answer::Rejects, _] => ([b, a], false),
            _ => ([a.min(b), a.max(b)], true),
        };
        Some(Contrast { targets, is_of_output })
    }

    pub fn label(self) -> Label {
        let [first, second] = self.targets.map(|target| target as u64);
        first << 33 | second << 1 | u64::from(self.is_of_output)
    }
}

pub fn pairs(targets: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..targets).flat_map(|second| (0..second).map(move |first| [first, second]))
}
