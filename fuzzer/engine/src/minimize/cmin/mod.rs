//! Keeps the fewest files, and then the fewest bytes, that have a corpus's coverage.

mod campaigns;
mod features;
mod options;
mod shrink;
mod survey;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, anyhow};
pub use campaigns::old_crashes;
pub use features::Excuse;
use features::Meter;
pub use options::{Input, Options, Role};
use survey::Survey;

use super::Stages;
use super::setcover::{Cover, tally};

pub struct Minimised {
    /// The number of each candidate that is kept, and its content.
    pub kept: Vec<(usize, Vec<u8>)>,
    pub cover: Cover,
    /// The files whose coverage does not count, whatever their role.
    pub set_aside: BTreeMap<usize, Excuse>,
    pub sizes: Vec<u64>,
    pub bytes_chosen: u64,
    pub edges: usize,
    /// Those of them that no file had which was already present.
    pub new_edges: usize,
    pub rule_goals: usize,
    /// Edges that one file hit in one run and not in another.
    pub flaky_edges: BTreeSet<u32>,
    /// Other edges, whose hit counts varied.
    pub flaky_counts: BTreeSet<u32>,
    /// Edges that some run hit, and that the kept files do not hit every time.
    pub unsure_edges: usize,
    pub black_box: bool,
    /// Whether the files all took one or two paths, as they do if the parser is never seen.
    pub take_one_path: bool,
}

pub fn minimise(inputs: &[Input], options: &Options, stages: Stages) -> Result<Minimised> {
    let mut survey = Survey::new(inputs, options, stages)?;
    let seen = tally(&survey.sets);
    let take_one_path = take_one_path(inputs, &survey);
    let cover = survey.choose(options.solver_time, stages)?;
    let read = |&file: &usize| {
        let path = &inputs[file].path;
        Ok((file, survey.meter.load(path).map_err(|why| anyhow!("{}: {why}", path.display()))?))
    };
    let mut kept: Vec<_> = cover.chosen.iter().map(read).collect::<Result<_>>()?;
    let those =
        |wanted: fn(Role) -> bool| (0..inputs.len()).filter(move |&at| wanted(inputs[at].role));
    let staying = those(|role| role != Role::Candidate).chain(cover.chosen.iter().copied());
    let held = tally(staying.map(|file| &survey.sets[file]));
    let before = tally(those(|role| role == Role::Present).map(|file| &survey.sets[file]));
    if let Some(runs) = options.shrink {
        kept = shrink::all(&mut survey, kept, &seen, runs, stages)?;
    }

    let Survey { meter, strikes, sizes, set_aside, .. } = survey;
    let present = |counts: &[u32]| -> Vec<u32> {
        (0..).zip(counts).filter(|(_, n)| **n > 0).map(|(feature, _)| feature).collect()
    };
    let edges = |counts| present(counts).into_iter().filter(|&f| meter.is_edge(f)).count();
    let (flaky, counts): (Vec<u32>, Vec<u32>) = strikes.keys().partition(|&&f| meter.is_edge(f));
    let [flaky_edges, counts] =
        [flaky, counts].map(|list| list.into_iter().map(Meter::edge_of).collect::<BTreeSet<_>>());
    Ok(Minimised {
        kept,
        set_aside,
        bytes_chosen: cover.chosen.iter().map(|&file| sizes[file]).sum(),
        sizes,
        edges: edges(&seen),
        new_edges: edges(&held) - edges(&before),
        rule_goals: present(&seen).into_iter().filter(|&f| meter.is_rule_goal(f)).count(),
        unsure_edges: edges(&seen) - edges(&held),
        flaky_counts: &counts - &flaky_edges,
        flaky_edges,
        black_box: meter.black_box,
        take_one_path,
        cover,
    })
}

/// A harness may turn the shortest inputs away sooner, so two paths count as one.
fn take_one_path(inputs: &[Input], survey: &Survey) -> bool {
    const FILES_A_PATH: usize = 3;
    let (mut paths, mut files) = (Vec::<Vec<u32>>::new(), 0);
    let takes_part =
        |at: &usize| inputs[*at].role == Role::Candidate && !survey.set_aside.contains_key(at);
    for file in (0..inputs.len()).filter(takes_part) {
        let edges = survey.sets[file].iter().filter(|&f| survey.meter.is_edge(f)).collect();
        if !paths.contains(&edges) {
            paths.push(edges);
        }
        if paths.len() > 2 {
            return false;
        }
        files += 1;
    }
    files >= FILES_A_PATH * paths.len().max(1)
}
