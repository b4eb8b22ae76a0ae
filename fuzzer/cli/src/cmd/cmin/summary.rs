//! What `cmin` says of its result.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use vennfuzz_engine::minimize::cmin::{Excuse, Input, Minimised, Options, Role};
use vennfuzz_setup::text::printable;

use crate::cmd::corpus::shared::{counted, shown};
use crate::output::{show, warn};

pub struct Written {
    pub name: PathBuf,
    pub bytes: usize,
    pub role: Role,
}

pub struct Summary<'a> {
    pub inputs: &'a [Input],
    /// How many of them `-i` named.
    pub listed: usize,
    pub result: &'a Minimised,
    pub options: &'a Options,
    pub written: Vec<Written>,
}

impl Summary<'_> {
    pub fn warn_of_doubts(&self) {
        let Summary { result, options, .. } = self;
        const LISTED: usize = 10;
        for (&at, excuse) in &result.set_aside {
            if let Excuse::Refused(why) = excuse {
                warn(format_args!("{}: {why}", shown(&self.inputs[at].path)));
            }
        }
        if result.black_box && options.judge.is_none() {
            warn("the target shows no edges, only how it ends; add --grammar, or instrument it");
        }
        if result.take_one_path && !result.black_box && options.target.is_some() {
            warn(format_args!(
                "the files all take nearly the same path, of {}; check that the parser is \
                 instrumented, and that they hold any option bytes that the harness wants",
                counted(result.edges, "edge")
            ));
        }
        if !result.flaky_edges.is_empty() {
            let listed: Vec<_> =
                result.flaky_edges.iter().take(LISTED).map(u32::to_string).collect();
            let more = if result.flaky_edges.len() > LISTED { ", …" } else { "" };
            warn(format_args!(
                "{} came and went between runs of one file ({}{more}); the kept files do not hit {} every time",
                counted(result.flaky_edges.len(), "flaky edge"),
                listed.join(", "),
                result.unsure_edges,
            ));
        }
        if !result.flaky_counts.is_empty() && !options.edges_only {
            let edges = counted(result.flaky_counts.len(), "edge");
            warn(format_args!("the hit counts of {edges} varied between runs of one file"));
        }
    }

    fn bytes(&self) -> usize {
        self.written.iter().map(|file| file.bytes).sum()
    }

    /// The number and the size of the files that could have been written: those of `-i` and `--keep`.
    fn before(&self) -> (usize, u64) {
        let offered = (0..self.inputs.len())
            .filter(|&at| at < self.listed || self.inputs[at].role == Role::Pinned);
        (offered.clone().count(), offered.map(|at| self.result.sizes[at]).sum())
    }

    fn count(&self, role: Role) -> usize {
        self.written.iter().filter(|file| file.role == role).count()
    }

    pub fn print(&self, into: Option<&Path>) -> std::io::Result<()> {
        let Summary { result, options, .. } = self;
        for (&at, excuse) in &result.set_aside {
            let why = printable(excuse.to_string().as_bytes());
            show(format_args!("set aside {}: {why}", shown(&self.inputs[at].path)))?;
        }
        let edge = if result.black_box { "distinct outcome" } else { "edge" };
        let covered = [
            options.target.as_ref().map(|_| match into {
                Some(_) => {
                    format!("{}, {} of them new", counted(result.edges, edge), result.new_edges)
                }
                None => counted(result.edges, edge),
            }),
            options
                .judge
                .as_ref()
                .map(|_| format!("{} rule paths and alternatives", result.rule_goals)),
        ];
        let covered = covered.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        let (kept, all) = (self.written.len(), counted(self.before().0, "file"));
        let (bytes, before) = (self.bytes(), self.before().1);
        show(match into.map(shown) {
            Some(into) => format!("added {kept} of {all} to {into}, which now has {covered}"),
            None => format!("kept {kept} of {all}, {bytes} of {before} bytes, with {covered}"),
        })?;
        let (pinned, fixed) = (self.count(Role::Pinned), self.count(Role::OldCrash));
        if pinned + fixed > 0 {
            show(format_args!(
                "among them: {pinned} from --keep, and {fixed} for crashes that are fixed"
            ))?;
        }
        let (cover, chosen) = (&result.cover, result.cover.chosen.len());
        if options.shrink.is_some() {
            show(format_args!(
                "before shrinking: {}, {} bytes",
                counted(chosen, "file"),
                result.bytes_chosen
            ))?;
        }
        show(match (cover.is_fewest(), cover.lightest) {
            (true, true) => {
                "proved minimal: no fewer files will do, nor as many with fewer bytes".to_owned()
            }
            (true, false) => {
                "proved minimal in files; more --solver-time may save some bytes".to_owned()
            }
            _ => format!(
                "not proved minimal: the lower bound is {} files, against {chosen}; try more --solver-time",
                cover.bound
            ),
        })
    }

    pub fn json(&self, adds: bool) -> Value {
        let result = self.result;
        let set_aside = result.set_aside.iter().map(|(&at, excuse)| {
        json!({"file": self.inputs[at].path.to_string_lossy(), "kind": excuse.word(), "reason": excuse.to_string()})
    });
        let mut summary = json!({
            "files_before": self.before().0,
            "bytes_before": self.before().1,
            "files": self.written.len(),
            "bytes": self.bytes(),
            "pinned": self.count(Role::Pinned),
            "fixed_crashes": self.count(Role::OldCrash),
            "edges": result.edges,
            "rule_paths": result.rule_goals,
            "lower_bound": result.cover.bound,
            "proved_fewest_files": result.cover.is_fewest(),
            "proved_fewest_bytes": result.cover.is_fewest() && result.cover.lightest,
            "flaky_edges": result.flaky_edges,
            "flaky_hit_counts": result.flaky_counts,
            "unsure_edges": result.unsure_edges,
            "set_aside": set_aside.collect::<Vec<_>>(),
        });
        if adds {
            summary["added"] = self.written.len().into();
            summary["added_files"] =
                self.written.iter().map(|own| own.name.to_string_lossy()).collect();
            summary["new_edges"] = result.new_edges.into();
        }
        summary
    }
}
