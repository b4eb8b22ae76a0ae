//! Fits a grammar's weights to the derivations of example inputs.

use crate::grammar::{Grammar, Symbol, Tree};

/// How often each alternative of a grammar has been used.
#[derive(Debug, Clone)]
pub struct Uses(Vec<Vec<u64>>);

impl Uses {
    pub fn new(grammar: &Grammar) -> Uses {
        Uses(grammar.rules.iter().map(|rule| vec![0; rule.alternatives.len()]).collect())
    }

    pub fn add(&mut self, tree: &Tree) {
        for node in &tree.nodes {
            if let Symbol::Rule(rule) = node.symbol {
                self.0[rule.index()][node.alternative as usize] += 1;
            }
        }
    }

    /// Sets each weight to its share of its rule's uses. The old weights count as one use more, so
    /// what the examples lack stays possible, and a rule that they never use stays as it was.
    pub fn fit(&self, grammar: &mut Grammar) {
        for (rule, uses) in grammar.rules.iter_mut().zip(&self.0) {
            let total = uses.iter().sum::<u64>() as f64 + 1.0;
            for (alternative, &uses) in rule.alternatives.iter_mut().zip(uses) {
                alternative.weight = (uses as f64 + alternative.weight) / total;
            }
        }
    }
}
