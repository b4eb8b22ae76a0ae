//! What a target does with an input, and whether it does the same with another.

use anyhow::Result;

use super::oracle::{Oracle, Wrapped};
use crate::executor::{Crash, Outcome, Target};
use crate::minimize::may_have_wrapped;

/// An input that does not crash is run this often, to find the edges that come and go.
const CALIBRATIONS: u32 = 4;

/// What must stay the same.
pub enum Behaviour {
    Crash(Box<Crash>),
    Hang,
    /// How the run ends, and for each edge whether it is hit: `None` where that varies.
    Edges(Outcome, Vec<Option<bool>>),
}

impl Behaviour {
    pub(super) fn of(target: &mut Target, input: &[u8], tries: u32) -> Result<Behaviour> {
        let outcome = match target.run(input)? {
            Outcome::Crash(crash) => return Ok(Behaviour::Crash(crash)),
            Outcome::Hang => return Ok(Behaviour::Hang),
            finished => finished,
        };
        let mut edges: Vec<_> = target.coverage().iter().map(|&hits| Some(hits > 0)).collect();
        for _ in 1..CALIBRATIONS.max(tries) {
            if let Outcome::Crash(crash) = target.run(input)? {
                return Ok(Behaviour::Crash(crash));
            }
            for (edge, &hits) in edges.iter_mut().zip(target.coverage()) {
                edge.take_if(|hit| *hit != (hits > 0));
            }
        }
        Ok(Behaviour::Edges(outcome, edges))
    }
}

pub struct Same {
    pub behaviour: Behaviour,
    /// Whether each run is the first of its process.
    pub afresh: bool,
}

impl Oracle for Same {
    type Worker = Target;

    fn holds(
        &self,
        target: &mut Target,
        text: &[u8],
        _: &dyn Fn() -> bool,
    ) -> Result<Option<Wrapped>> {
        if self.afresh {
            target.restart();
        }
        let mut wrapped = Wrapped::new();
        let same = match (&self.behaviour, target.run(text)?) {
            (Behaviour::Crash(old), Outcome::Crash(new)) => {
                (old.signal, old.signature()) == (new.signal, new.signature())
            }
            (Behaviour::Hang, outcome) => outcome == Outcome::Hang,
            (Behaviour::Edges(old, edges), new) => {
                let agrees = |(edge, (hit, &bucket)): (usize, (&Option<bool>, &u8))| match hit {
                    Some(false) if may_have_wrapped(bucket) => {
                        wrapped.push(edge);
                        true
                    }
                    hit => hit.is_none_or(|hit| hit == (bucket > 0)),
                };
                *old == new && edges.iter().zip(target.coverage()).enumerate().all(agrees)
            }
            _ => false,
        };
        Ok(same.then_some(wrapped))
    }

    fn may_be_flaky(&self) -> bool {
        !matches!(self.behaviour, Behaviour::Edges(..))
    }

    fn admit(&mut self, wrapped: Wrapped) {
        if let Behaviour::Edges(_, edges) = &mut self.behaviour {
            wrapped.into_iter().for_each(|edge| edges[edge] = Some(true));
        }
    }
}
