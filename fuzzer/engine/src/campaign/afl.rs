//! The files that AFL++'s tools read in a job's folder, and the queues that its instances share.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::folder::{self, Folder, Subfolder};
use super::plan::Plan;
use super::status::Status;
use super::tally::unix_time;
use crate::files::write_whole;

const PLOT: &str = "plot_data";
const PLOT_HEADER: &str = "# relative_time, cycles_done, cur_item, corpus_count, pending_total, \
    pending_favs, map_size, saved_crashes, saved_hangs, max_depth, execs_per_sec, total_execs, \
    edges_found\n";

/// One row of `plot_data`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub seconds: f64,
    pub speed: f64,
    pub edges: f64,
}

/// Keeps `fuzzer_setup`, `fuzzer_stats`, `plot_data` and `is_main_node`.
pub struct AflFiles {
    path: PathBuf,
    banner: String,
    command_line: String,
    started: u64,
    /// The time and the executions of the last row, once there is one.
    plotted: Option<(f64, u64)>,
}

impl AflFiles {
    pub fn create(plan: &Plan, folder: &Folder, main_node: bool) -> Result<AflFiles> {
        let path = folder.path.clone();
        let setup = format!("# environment variables:\n# command line:\n{}\n", plan.command_line);
        write_whole(&path.join("fuzzer_setup"), setup.as_bytes())?;
        let mut plot = folder::read_if_there(&path.join(PLOT))?.unwrap_or_default();
        plot.truncate(plot.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        write_whole(
            &path.join(PLOT),
            if plot.is_empty() { PLOT_HEADER.as_bytes() } else { &plot },
        )?;
        let files = AflFiles {
            path,
            banner: inert(&plan.target.command[0].to_string_lossy()),
            command_line: inert(&plan.command_line),
            started: unix_time(),
            plotted: None,
        };
        files.resign();
        if main_node {
            write_whole(&files.path.join("is_main_node"), b"")?;
        }
        Ok(files)
    }

    /// Without a main instance, one of AFL++'s secondary ones takes over.
    fn resign(&self) {
        let _ = std::fs::remove_file(self.path.join("is_main_node"));
    }

    /// Writes the figures if that is due. A run's rows thin out from one a second to one a minute.
    pub fn update(&mut self, status: &Status, last: bool) -> Result<()> {
        let period = (unix_time().saturating_sub(self.started) as f64 / 100.0).clamp(1.0, 60.0);
        let speed = match self.plotted {
            Some((then, _)) if status.seconds - then < period && !last => return Ok(()),
            Some((then, before)) if status.seconds - then >= 0.5 => {
                (status.executions - before) as f64 / (status.seconds - then)
            }
            _ => status.speed,
        };
        self.plotted = Some((status.seconds, status.executions));
        let Status { seconds, queue, crashes, hangs, executions, edges, .. } = status;
        let (seconds, covered) = (*seconds as u64, covered(status));
        let row = format!(
            "{seconds}, 0, 0, {queue}, 0, 0, {covered}, {crashes}, {hangs}, 0, {speed:.2}, \
             {executions}, {edges}\n"
        );
        folder::append(&self.path.join(PLOT), row.as_bytes())?;
        write_whole(&self.path.join("fuzzer_stats"), self.stats(status, speed).as_bytes())
    }

    fn stats(&self, status: &Status, recent_speed: f64) -> String {
        let rows: [(&str, &dyn std::fmt::Display); 30] = [
            ("start_time", &self.started),
            ("last_update", &unix_time()),
            ("run_time", &(status.seconds as u64)),
            ("fuzzer_pid", &std::process::id()),
            // Parents are drawn by weight, so there are no cycles and nothing is pending.
            ("cycles_done", &0),
            ("cycles_wo_finds", &0),
            ("cur_item", &0),
            ("pending_favs", &0),
            ("pending_total", &0),
            // afl-whatsup divides by these two.
            ("execs_done", &status.executions.max(1)),
            ("corpus_count", &status.queue.max(1)),
            ("corpus_imported", &status.imported),
            ("execs_per_sec", &format!("{:.2}", status.speed)),
            ("execs_ps_last_min", &format!("{recent_speed:.2}")),
            ("bitmap_cvg", &covered(status)),
            ("saved_crashes", &status.crashes),
            ("saved_hangs", &status.hangs),
            ("total_tmout", &status.timeouts),
            ("last_find", &status.last_find),
            ("last_crash", &status.last_crash),
            ("last_hang", &status.last_hang),
            ("exec_timeout", &status.timeout_ms),
            ("peak_rss_mb", &(status.peak_memory >> 20)),
            ("edges_found", &status.edges),
            ("total_edges", &status.instrumented),
            ("target_time_share", &format!("{:.2}%", status.target_share * 100.0)),
            ("afl_banner", &self.banner),
            ("afl_version", &concat!("vennfuzz-", env!("CARGO_PKG_VERSION"))),
            ("target_mode", &"default"),
            ("command_line", &self.command_line),
        ];
        rows.iter().fold(String::new(), |mut text, (key, value)| {
            let _ = writeln!(text, "{key:<17} : {value}");
            text
        })
    }
}

impl Drop for AflFiles {
    fn drop(&mut self) {
        self.resign();
    }
}

fn covered(status: &Status) -> String {
    let share = status.edges as f64 / status.instrumented.max(status.edges).max(1) as f64;
    format!("{:.2}%", if status.instrumented == 0 { 0.0 } else { share * 100.0 })
}

/// afl-whatsup hands these values to a shell, and afl-plot puts them in a page.
fn inert(text: &str) -> String {
    let harmless = |c: char| c.is_ascii_alphanumeric() || " _-./,@+=".contains(c);
    text.chars().map(|c| if harmless(c) { c } else { '_' }).collect()
}

pub fn read_plot(folder: &Path) -> Result<Vec<Sample>> {
    let plot = folder::read_if_there(&folder.join(PLOT))?.unwrap_or_default();
    let sample = |row: &str| {
        let cells: Vec<&str> = row.strip_suffix('\n')?.split(',').collect();
        let number = |at: usize| cells.get(at)?.trim().parse().ok().filter(|n: &f64| n.is_finite());
        Some(Sample { seconds: number(0)?, speed: number(10)?, edges: number(12)? })
    };
    Ok(String::from_utf8_lossy(&plot).split_inclusive('\n').filter_map(sample).collect())
}

/// An entry in the queue of another instance in the same output folder.
pub struct Foreign {
    pub instance: String,
    pub id: usize,
    pub path: PathBuf,
}

/// The entries of other instances from the ids in `synced` on, oldest first. A neighbour that
/// cannot be read is passed over: it is not this campaign's to mend.
pub fn unread(plan: &Plan, synced: &BTreeMap<String, usize>) -> Vec<Foreign> {
    let mut found = Vec::new();
    for instance in folder::names(&plan.out).unwrap_or_default() {
        if instance.starts_with('.') || (0..plan.jobs).any(|job| plan.job_name(job) == instance) {
            continue;
        }
        let home = plan.out.join(&instance);
        let names = folder::names(&home.join(Subfolder::Queue.name())).unwrap_or_default();
        // An instance that was started afresh counts from 0 again.
        let end = names.iter().filter_map(|name| folder::id_of(name)).max().map_or(0, |id| id + 1);
        let next = synced.get(&instance).copied().filter(|&next| next <= end).unwrap_or(0);
        for name in names {
            if let Some(id) = folder::id_of(&name).filter(|&id| id >= next) {
                let file = format!("{}/{name}", Subfolder::Queue.name());
                found.push(Foreign {
                    instance: instance.clone(),
                    id,
                    path: folder::as_drawn(&home, &file),
                });
            }
        }
    }
    found
}
