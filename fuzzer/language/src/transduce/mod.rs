//! Regular transduction expressions: `a:b` reads `a` and writes `b`.

mod expression;
mod lattice;
mod machine;
mod outputs;
mod show;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, PoisonError};

pub use expression::Expression;
use lattice::Lattice;
use machine::Machine;
pub use machine::TRANSDUCER_SIZE;
pub use outputs::Outputs;

use crate::error::Result;
use crate::limits::{Limit, Limits};

pub const LIMITS: &[Limit] = &[TRANSDUCER_SIZE];

/// A compiled transducer. It is cheap to clone, and serves any number of threads.
#[derive(Debug, Clone)]
pub struct Transform(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    machine: Machine,
    limits: Limits,
    spare: Mutex<Vec<Lattice>>,
}

impl Transform {
    /// The composition of the expressions: each reads what the one before it wrote.
    pub fn new(first: &Expression, then: &[Expression], limits: &Limits) -> Result<Transform> {
        let mut machine = Machine::new(first, limits)?;
        for expression in then {
            machine = machine.then(&Machine::new(expression, limits)?, limits)?;
        }
        Ok(Transform(Arc::new(Shared { machine, limits: limits.clone(), spare: Mutex::default() })))
    }

    /// The least of the shortest outputs, or `None` if the input is rejected.
    pub fn shortest(&self, input: &[u8]) -> Result<Option<Vec<u8>>> {
        let spare = || self.0.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut lattice = spare().pop().unwrap_or_default();
        lattice.fill(&self.0.machine, input, &self.0.limits)?;
        let output = outputs::shortest(&mut lattice);
        if lattice.is_small() {
            spare().push(lattice);
        }
        Ok(output)
    }

    /// Like [`Transform::shortest`], with an input that is past the limits taken as rejected.
    pub fn apply(&self, input: &[u8]) -> Option<Vec<u8>> {
        self.shortest(input).ok().flatten()
    }

    /// Every output once, shorter first, then in byte order. There may be no end to them.
    pub fn all(&self, input: &[u8]) -> Result<Outputs> {
        let mut lattice = Lattice::default();
        lattice.fill(&self.0.machine, input, &self.0.limits)?;
        Ok(Outputs::new(lattice))
    }

    /// The machine, for Graphviz.
    pub fn dot(&self) -> String {
        show::dot(&self.0.machine)
    }
}
