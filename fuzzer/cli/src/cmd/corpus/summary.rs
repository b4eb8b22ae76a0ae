//! What a suite covers: for the manifest, and in words.

use serde_json::{Value, json};
use vennfuzz_language::Grammar;
use vennfuzz_language::cover::{Goal, Purpose, Standing, Suite};
use vennfuzz_setup::text::printable;

use super::shared::counted;
use crate::output::show;

/// The summary names this many impossible goals. The manifest has them all.
const LISTED: usize = 12;

/// The paths, or the alternatives, that have this standing.
fn goals(suite: &Suite, paths: bool, wanted: Standing) -> impl Iterator<Item = &Goal> {
    let goals = suite.goals.iter().filter(move |(_, standing)| *standing == wanted);
    goals.map(|(goal, _)| goal).filter(move |goal| matches!(goal, Goal::Path(_)) == paths)
}

pub fn coverage(suite: &Suite, source: &Grammar, depth: usize) -> Value {
    let tally = |paths: bool| {
        let [missed, impossible] = [Standing::Missed, Standing::Impossible].map(|standing| {
            goals(suite, paths, standing).map(|goal| goal.describe(source)).collect::<Vec<_>>()
        });
        let covered = goals(suite, paths, Standing::Covered).count();
        let feasible = covered + missed.len();
        json!({"covered": covered, "feasible": feasible, "missed": missed, "impossible": impossible})
    };
    let [covered, missed, impossible] =
        [Standing::Covered, Standing::Missed, Standing::Impossible].map(|own| branches(suite, own));
    let feasible = covered.len() + missed.len();
    json!({
        "k": depth,
        "paths": tally(true),
        "alternatives": tally(false),
        "branches": {"covered": covered.len(), "feasible": feasible, "missed": missed, "impossible": impossible},
        "boundary_values": {"placed": suite.boundary_values_placed, "known": suite.boundary_values},
    })
}

fn branches(suite: &Suite, wanted: Standing) -> Vec<&str> {
    suite.branches.iter().filter(|own| own.1 == wanted).map(|own| &own.0[..]).collect()
}

/// With `has_room`, `-n` was given.
pub fn print(suite: &Suite, source: &Grammar, depth: usize, has_room: bool) -> std::io::Result<()> {
    let [paths, alternatives] = [true, false].map(|paths| {
        let covered = goals(suite, paths, Standing::Covered).count();
        format!("{covered} of {}", covered + goals(suite, paths, Standing::Missed).count())
    });
    let rules = counted(depth, "rule");
    show(format_args!(
        "covered {paths} feasible paths of up to {rules}, and {alternatives} alternatives"
    ))?;
    if !suite.branches.is_empty() {
        let [covered, missed] =
            [Standing::Covered, Standing::Missed].map(|own| branches(suite, own).len());
        show(format_args!(
            "covered {covered} of {} feasible branches of the regexes",
            covered + missed
        ))?;
    }
    for label in branches(suite, Standing::Impossible).iter().take(LISTED) {
        show(format_args!("impossible: {}", printable(label.as_bytes())))?;
    }
    for (purpose, noun) in
        [(Purpose::Layout, "layout"), (Purpose::Deep, "deep input"), (Purpose::Long, "long input")]
    {
        let count = suite.inputs.iter().filter(|input| input.purpose == purpose).count();
        if count > 0 {
            show(format_args!("among them {}", counted(count, noun)))?;
        }
    }
    let (placed, known) = (suite.boundary_values_placed, suite.boundary_values);
    if known > 0 {
        let hint = if placed < known && !has_room { " (-n makes room for more)" } else { "" };
        show(format_args!("placed {placed} of {known} boundary values{hint}"))?;
    }
    let mut impossible: Vec<&Goal> = [true, false]
        .into_iter()
        .flat_map(|paths| goals(suite, paths, Standing::Impossible))
        .collect();
    // A rule that cannot occur explains every path through it, so those come first.
    impossible
        .sort_by_key(|goal| if let Goal::Path(rules) = goal { rules.len() } else { usize::MAX });
    for goal in impossible.iter().take(LISTED) {
        show(format_args!("impossible: {}", goal.describe(source)))?;
    }
    match impossible.len().saturating_sub(LISTED) {
        0 => Ok(()),
        more => show(format_args!("impossible: {more} more, listed in manifest.json")),
    }
}
