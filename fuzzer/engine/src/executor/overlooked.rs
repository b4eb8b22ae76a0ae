//! Runs that ended in a way that would be a fault, had the user given a flag.

use serde::{Deserialize, Serialize};
use vennfuzz_setup::text::printable;

use super::Kind;
use super::crash::{exception, is_leak};

/// The runs that one flag would have made crashes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Overlooked {
    pub flag: String,
    pub runs: u64,
    /// The shortest of the inputs, as text and cut short, and what became of it.
    pub example: String,
    pub detail: String,
    what: String,
    length: usize,
}

impl Overlooked {
    /// Adds a run that exited with `code`, if it is of such a kind.
    pub(super) fn note(
        all: &mut Vec<Overlooked>,
        kind: Kind,
        code: i32,
        printed: &[u8],
        input: &[u8],
    ) {
        const SHOWN: usize = 80;
        let (flag, what, detail) = match kind {
            Kind::Library | Kind::Atheris => {
                ("--crash-exit any", "ended in a call of exit", format!("exit {code}"))
            }
            _ if code == 0 => return,
            _ if is_leak(code, printed) => ("--leaks", "leaked memory", format!("exit {code}")),
            _ => {
                let Some(thrown) = exception::read(printed) else { return };
                let detail = format!("{} in {}", thrown.name, thrown.place);
                ("--crash-exception", "ended in an uncaught exception", detail)
            }
        };
        let cut = if input.len() > SHOWN { "…" } else { "" };
        let example = printable(&input[..input.len().min(SHOWN)]) + cut;
        let (flag, what, length) = (flag.to_owned(), what.to_owned(), input.len());
        Overlooked { flag, runs: 1, example, detail, what, length }.add_to(all);
    }

    /// Adds the runs of another target, or of another job.
    pub fn add_all(more: &[Overlooked], all: &mut Vec<Overlooked>) {
        more.iter().for_each(|runs| runs.clone().add_to(all));
    }

    fn add_to(self, all: &mut Vec<Overlooked>) {
        match all.iter_mut().find(|known| known.flag == self.flag) {
            Some(known) if self.length < known.length => {
                *known = Overlooked { runs: known.runs + self.runs, ..self };
            }
            Some(known) => known.runs += self.runs,
            None => all.push(self),
        }
    }

    /// `of` is the number of all runs.
    pub fn warning(&self, of: u64) -> String {
        let Overlooked { flag, runs, example, detail, what, .. } = self;
        format!(
            "{runs} of {of} runs {what}, such as that of `{example}` ({detail}); {flag} counts them as crashes"
        )
    }
}
