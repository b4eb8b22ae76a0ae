//! The left-corner transform, which removes left recursion in quadratic size.
//!
//! A goal `A` is rebuilt from its first symbols up. The new rule `A/B` derives what is left of an
//! `A` once a `B` has been read at its start:
//!
//! ```text
//! A   → x β A/B    for each B → x β, where x is not unfolded
//! A/C → β A/B      for each B → C β, where C is unfolded
//! A/A → ε
//! ```

use rustc_hash::FxHashMap;

use super::edit::{Body, add_helper, bodies, membership, set_bodies};
use super::size::Size;
use crate::error::Result;
use crate::grammar::{Grammar, RuleId, Symbol, components};

/// Which first symbols are unfolded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unfold {
    /// Those that lead back to the goal. Other rules stay as they are.
    Recursive,
    /// Every rule, so that each goal's alternatives start with a lexeme.
    All,
}

/// Transforms a grammar that has nothing nullable and no cycle of units.
pub fn left_corner(grammar: &Grammar, unfold: Unfold, size: &mut Size) -> Result<Grammar> {
    let corners = |rule: RuleId| bodies(grammar, rule).filter_map(|body| body[0].rule());
    let group_of = membership(&components(grammar.rules.len(), |rule| {
        corners(RuleId(rule as u32)).map(RuleId::index)
    }));
    let mut result = grammar.clone();
    let mut done = vec![false; grammar.rules.len()];
    let mut pending = vec![grammar.start];
    while let Some(goal) = pending.pop() {
        if done.get_mut(goal.index()).is_none_or(|done| std::mem::replace(done, true)) {
            continue;
        }
        let unfolded = |rule: RuleId| {
            unfold == Unfold::All || group_of[rule.index()] == group_of[goal.index()]
        };
        let known = result.rules.len() as u32;
        if corners(goal).any(unfolded) {
            rebuild(grammar, goal, unfolded, &mut result, size)?;
        }
        let added = (known..result.rules.len() as u32).map(RuleId);
        pending.extend(added.chain([goal]).flat_map(|rule| result.children(rule)));
    }
    Ok(result.trimmed())
}

fn rebuild(
    grammar: &Grammar,
    goal: RuleId,
    unfolded: impl Fn(RuleId) -> bool,
    result: &mut Grammar,
    size: &mut Size,
) -> Result<()> {
    // For each unfolded rule B, in the order found: B, the rule goal/B, and its alternatives.
    let mut rests: Vec<(RuleId, RuleId, Vec<Body>)> =
        vec![(goal, add_helper(result, goal), vec![Vec::new()])];
    let mut place = FxHashMap::from_iter([(goal, 0)]);
    let (mut starts, mut next) = (Vec::new(), 0);
    while let Some(&(rule, rest, _)) = rests.get(next) {
        next += 1;
        for body in bodies(grammar, rule) {
            size.add(body.len() + 1)?;
            let mut body = [body, &[Symbol::Rule(rest)]].concat();
            match body[0].rule().filter(|&corner| unfolded(corner)) {
                None => starts.push(body),
                Some(corner) => {
                    let at = *place.entry(corner).or_insert_with(|| {
                        rests.push((corner, add_helper(result, goal), Vec::new()));
                        rests.len() - 1
                    });
                    rests[at].2.push(body.split_off(1));
                }
            }
        }
    }
    set_bodies(result, goal, starts);
    rests.into_iter().for_each(|(_, rest, bodies)| set_bodies(result, rest, bodies));
    Ok(())
}
