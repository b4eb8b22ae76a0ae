//! A target as LibAFL sees it.

use std::time::Duration;

use libafl::executors::{Executor, ExitKind, HasObservers, HasTimeout, SetTimeout};
use libafl::inputs::HasTargetBytes;
use libafl::observers::StdMapObserver;
use libafl::state::HasExecutions;
use libafl_bolts::tuples::RefIndexable;

use super::crash::OUT_OF_MEMORY;
use super::{Outcome, Target};

/// For each edge, 0 or the one bit of its hit-count bucket.
pub type EdgeObserver = StdMapObserver<'static, u8, false>;

pub struct TargetExecutor {
    target: Target,
    observers: (EdgeObserver, ()),
    outcome: Outcome,
}

impl TargetExecutor {
    pub fn new(target: Target) -> TargetExecutor {
        let edges = StdMapObserver::owned("edges", vec![0; target.map_len()]);
        TargetExecutor { target, observers: (edges, ()), outcome: Outcome::Exited(0) }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn target_mut(&mut self) -> &mut Target {
        &mut self.target
    }

    pub fn edges(&self) -> &EdgeObserver {
        &self.observers.0
    }

    /// How the last `run_target` ended.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }
}

impl<EM, I: HasTargetBytes, S: HasExecutions, Z> Executor<EM, I, S, Z> for TargetExecutor {
    fn run_target(
        &mut self,
        _: &mut Z,
        state: &mut S,
        _: &mut EM,
        input: &I,
    ) -> Result<ExitKind, libafl::Error> {
        *state.executions_mut() += 1;
        let outcome = self.target.run(&input.target_bytes());
        self.outcome = outcome.map_err(|error| libafl::Error::runtime(format!("{error:#}")))?;
        match self.outcome {
            Outcome::Rejected => self.observers.0.fill(0),
            _ => self.observers.0.copy_from_slice(self.target.coverage()),
        }
        Ok(match &self.outcome {
            Outcome::Exited(_) | Outcome::Rejected => ExitKind::Ok,
            Outcome::Crash(crash) if crash.kind == OUT_OF_MEMORY => ExitKind::Oom,
            Outcome::Crash(_) => ExitKind::Crash,
            Outcome::Hang => ExitKind::Timeout,
        })
    }
}

impl HasObservers for TargetExecutor {
    type Observers = (EdgeObserver, ());

    fn observers(&self) -> RefIndexable<&Self::Observers, Self::Observers> {
        RefIndexable::from(&self.observers)
    }

    fn observers_mut(&mut self) -> RefIndexable<&mut Self::Observers, Self::Observers> {
        RefIndexable::from(&mut self.observers)
    }
}

impl HasTimeout for TargetExecutor {
    fn timeout(&self) -> Duration {
        self.target.timeout()
    }
}

impl SetTimeout for TargetExecutor {
    fn set_timeout(&mut self, timeout: Duration) {
        self.target.set_timeout(timeout);
    }
}
