//! An input for each branch of the regexes in the constraints.

use rand::Rng;

use super::draft::Draft;
use super::goals::Goals;
use super::graph::{Graph, Measured, ROOT};
use super::inputs::{Input, Inputs, Purpose};
use crate::error::Result;
use crate::fields::Solver;
use crate::limits::Limits;
use crate::product::{Constraint, Constraints, Product, apply_rule_constraints, intersect};

/// Adds what `inputs` lack. Returns each branch's label, and whether any input can take it.
pub fn cover_branches(
    product: &Product,
    inputs: &mut Inputs,
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<Vec<(String, bool)>> {
    let (Product { source, grammar, constraints, filter, .. }, mut all) = (product, Vec::new());
    for constraint in &constraints.list {
        let place = constraint.rule().map_or(String::new(), |rule| format!("{rule}="));
        for (name, narrowed) in constraint.branches(source)? {
            let mut label = format!("{} {place}{name}", constraint.flag().0);
            // Two forks may have branches that are written alike.
            while all.iter().any(|(known, _)| *known == label) {
                label.push('\'');
            }
            let dfa = narrowed.dfa(limits)?;
            let taking =
                inputs.iter().find(|own| dfa.as_ref().is_some_and(|dfa| dfa.accepts(&own.text)));
            let mut text = taking.map(|input| input.text.clone());
            let mut is_possible = true;
            if text.is_none() && !inputs.shows(&label) {
                let narrow = match (&dfa, narrowed.rule()) {
                    (Some(dfa), _) => intersect(grammar, dfa, limits)?,
                    (None, rule) => {
                        let required = rule.map(|rule| Constraint::Require(rule.to_owned()));
                        let list = required.into_iter().chain([narrowed]).collect();
                        let both = Constraints { list, ..Constraints::default() };
                        apply_rule_constraints(source, grammar.clone(), &both, limits)?
                    }
                };
                let graph = Graph::new(&narrow, &mut Goals::new(1), limits)?;
                let plan = Measured::new(&narrow, graph, filter.lengths, limits)?;
                let built = Draft::through(&plan, ROOT, None).map(|draft| draft.close(rng, limits));
                is_possible = built.is_some();
                let solver = Solver::new(&narrow, limits);
                let fixed = built.transpose()?.and_then(|own| own.fixed(solver.as_ref(), rng));
                text = fixed.map(|(text, _)| text).filter(|text| filter.accepts(text));
            }
            if let Some(text) = text {
                inputs.add(
                    Input { text, purpose: Purpose::Branch, shows: vec![label.clone()] },
                    Vec::new(),
                );
            }
            all.push((label, is_possible));
        }
    }
    Ok(all)
}
