//! Tells a target that cannot run at all from one with faults.

use std::time::Duration;

use anyhow::{Result, bail};
use vennfuzz_language::exact::Language;

use super::Session;
use crate::executor::{Crash, Outcome};

/// A target looks broken once this many runs have all been faults, or a few have hung for this long.
const MOST_FAULTS: u32 = 24;
const LONGEST_HUNG: Duration = Duration::from_secs(3);

/// The faults before any run has finished.
#[derive(Clone, Default)]
pub struct FirstFaults {
    count: u32,
    hung_for: Duration,
    crash: Option<Box<Crash>>,
}

impl FirstFaults {
    pub fn note(&mut self, outcome: &Outcome, timeout: Duration) {
        self.count += 1;
        match outcome {
            Outcome::Crash(crash) => self.crash = Some(crash.clone()),
            _ => self.hung_for += timeout,
        }
    }

    fn are_too_many(&self) -> bool {
        self.count >= MOST_FAULTS || (self.count > 2 && self.hung_for >= LONGEST_HUNG)
    }
}

impl Session<'_, '_, '_> {
    pub(super) fn looks_broken(&self) -> bool {
        self.books.first_faults.as_ref().is_some_and(FirstFaults::are_too_many)
    }

    /// Refuses a target that finishes no input. The shortest one is its last chance, or the empty
    /// one if the user lets that be run; if not, the constraints may simply ask for nothing but crashes.
    pub(super) fn check_usable(&mut self) -> Result<()> {
        let Some(faults) = self.books.first_faults.take_if(|faults| faults.are_too_many()) else {
            return Ok(());
        };
        let plan = self.books.plan;
        self.set_timeout(self.books.hangs.full);
        // The first draws are long, so one common fault can be in all of them.
        let language = Language::of_product(&plan.product, &plan.limits).ok();
        let shortest = language.and_then(|all| all.list(plan.product.filter.lengths).next()?.ok());
        if let Some(shortest) = shortest
            && matches!(self.run(&shortest)?, Outcome::Exited(_) | Outcome::Rejected)
        {
            return Ok(());
        }
        let outcome = if self.admits(b"") {
            self.run(b"")?
        } else if faults.crash.is_some() && !plan.product.constraints.list.is_empty() {
            self.books.warn("every input so far has crashed the target".to_owned());
            return Ok(());
        } else {
            faults.crash.map_or(Outcome::Hang, Outcome::Crash)
        };
        let target = plan.target.command[0].display();
        match outcome {
            Outcome::Crash(crash) => bail!(
                "{target} crashes on every input: {crash}\n{}\n\
                 Check that it runs by itself, and within the memory that -m allows.",
                crash.message.trim_end()
            ),
            Outcome::Hang => bail!(
                "{target} hangs on every input; if it is only slow, raise the timeout with -t"
            ),
            Outcome::Exited(_) | Outcome::Rejected => Ok(()),
        }
    }
}
