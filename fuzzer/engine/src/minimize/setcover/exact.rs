//! Set cover as an integer program, solved by branch and bound.

use std::sync::mpsc;
use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, SolveOptions};

use super::Cover;
use super::greedy::offer;
use super::reduce::Problem;

/// How long after its time limit the solver is still waited for.
const GRACE: Duration = Duration::from_millis(250);

/// Improves `cover`, or its bound, until they meet or the time is up.
pub fn fewest(problem: &Problem, floors: &[f64], cover: &mut Cover, time: Duration) {
    if cover.is_fewest() {
        return;
    }
    let Some(found) = minimise(problem, floors, cover, Goal::Count, time) else { return };
    found.chosen.into_iter().for_each(|chosen| offer(problem, cover, chosen));
    let bound = if found.optimal { usize::MAX } else { (found.bound - 1e-3).ceil() as usize };
    cover.bound = cover.bound.max(bound).min(cover.chosen.len());
}

/// Looks for the lightest cover of no more sets than `cover` has.
pub fn lightest(problem: &Problem, floors: &[f64], cover: &mut Cover, time: Duration) {
    let Some(found) = minimise(problem, floors, cover, Goal::Weight, time) else { return };
    found.chosen.into_iter().for_each(|chosen| offer(problem, cover, chosen));
    cover.lightest = found.optimal;
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Count,
    Weight,
}

struct Found {
    chosen: Option<Vec<usize>>,
    optimal: bool,
    bound: f64,
}

/// `None` if there is no time, or the solver fails or overstays.
fn minimise(
    problem: &Problem,
    floors: &[f64],
    start: &Cover,
    goal: Goal,
    time: Duration,
) -> Option<Found> {
    if time.is_zero() {
        return None;
    }
    let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
    let cost = |&weight: &u64| if goal == Goal::Count { 1.0 } else { weight as f64 };
    // A column whose floor is above the present count is in no cover that is as good.
    let most = |floor: f64| i32::from(floor <= start.chosen.len() as f64 + 1e-4);
    let columns = problem.weights.iter().zip(floors);
    let takes: Vec<_> =
        columns.map(|(w, &floor)| program.add_integer_var(cost(w), (0, most(floor)))).collect();
    for row in &problem.rows {
        let holders = row.iter().map(|&column| (takes[column as usize], 1.0));
        program.add_constraint(holders, ComparisonOp::Ge, 1.0);
    }
    if goal == Goal::Weight {
        let all = takes.iter().map(|&take| (take, 1.0));
        program.add_constraint(all, ComparisonOp::Le, start.chosen.len() as f64);
    }
    let mut hint: Vec<_> = takes.iter().map(|&take| (take, 0.0)).collect();
    start.chosen.iter().for_each(|&column| hint[column].1 = 1.0);
    let mut options = SolveOptions::default();
    (options.time_limit, options.warm_start) = (Some(time), Some(hint));

    // The solver looks at the clock only between steps, and one step of a huge program is long.
    // On a thread of its own it can be left behind.
    let (answer, answered) = mpsc::channel();
    std::thread::spawn(move || {
        let Ok(outcome) = program.solve_with(options) else { return };
        let chosen = outcome.solution().map(|solution| {
            (0..takes.len()).filter(|&column| solution.var_value(takes[column]) > 0.5).collect()
        });
        let bound = outcome.stats().best_bound.unwrap_or(0.0);
        let _ = answer.send(Found { chosen, optimal: outcome.is_optimal(), bound });
    });
    let found = answered.recv_timeout(time.saturating_add(GRACE)).ok()?;
    found.chosen.as_ref().is_none_or(|chosen| covers(problem, chosen)).then_some(found)
}

/// The solver works in floating point, so its answer is checked.
fn covers(problem: &Problem, chosen: &[usize]) -> bool {
    let is_chosen = |&column: &u32| chosen.binary_search(&(column as usize)).is_ok();
    problem.rows.iter().all(|row| row.iter().any(is_chosen))
}
