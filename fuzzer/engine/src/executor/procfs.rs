//! What the kernel says of another process, and the means to end it.

use std::fs;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

fn read(pid: Pid, file: &str) -> Option<String> {
    Some(String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/{file}")).ok()?).into_owned())
}

/// A field of `stat`, counting from the one after the program's name, which may hold anything.
fn stat_field(pid: Pid, index: usize) -> Option<String> {
    Some(read(pid, "stat")?.rsplit_once(')')?.1.split_whitespace().nth(index)?.to_owned())
}

fn numbered(folder: &str) -> impl Iterator<Item = i32> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

/// Whether it is running, or would be if it had a core or the disk answered.
pub fn wants_to_run(pid: Pid) -> bool {
    stat_field(pid, 0).is_some_and(|state| state == "R" || state == "D")
}

pub fn cpu_time(pid: Pid) -> Duration {
    let time = nix::time::clock_getcpuclockid(pid).and_then(nix::time::clock_gettime);
    time.map_or(Duration::ZERO, Duration::from)
}

/// The most bytes that it has had resident.
pub fn peak_memory(pid: Pid) -> u64 {
    let kilobytes = || {
        let status = read(pid, "status")?;
        status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    kilobytes().unwrap_or(0) << 10
}

pub fn threads(pid: Pid) -> usize {
    numbered(&format!("/proc/{pid}/task")).count()
}

pub fn descriptors() -> Vec<i32> {
    numbered("/proc/self/fd").collect()
}

pub fn children(pid: Pid) -> Vec<Pid> {
    if !fs::exists("/proc/thread-self/children").unwrap_or(false) {
        let is_child = |other: &Pid| stat_field(*other, 1) == Some(pid.to_string());
        return numbered("/proc").map(Pid::from_raw).filter(is_child).collect();
    }
    let tasks = numbered(&format!("/proc/{pid}/task"));
    let lists: Vec<_> =
        tasks.filter_map(|task| read(pid, &format!("task/{task}/children"))).collect();
    let words = lists.iter().flat_map(|list| list.split_whitespace());
    words.filter_map(|word| word.parse().ok()).map(Pid::from_raw).collect()
}

/// A process and its descendants, up to a number that keeps looking at them cheap.
pub fn family(pid: Pid) -> Vec<Pid> {
    const MOST: usize = 64;
    let (mut family, mut next) = (vec![pid], 0);
    while next < family.len() && family.len() < MOST {
        family.extend(children(family[next]));
        next += 1;
    }
    family
}

/// Kills a process, and the group that it leads if there is one.
pub fn kill_with_group(pid: Pid) {
    // To `kill`, 0 and -1 would mean our own group and everything.
    if pid.as_raw() > 1 {
        let _ = kill(Pid::from_raw(-pid.as_raw()), Signal::SIGKILL);
        let _ = kill(pid, Signal::SIGKILL);
    }
}
