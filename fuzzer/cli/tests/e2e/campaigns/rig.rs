//! A grammar, a harness that misbehaves on request, and campaigns in the background.

use std::fs::File;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::common::{Ran, Scratch};
use crate::targets::fixtures;

pub const MOODS: &str = include_str!("moods.c");

pub fn library() -> PathBuf {
    fixtures::library("moods", MOODS)
}

/// A scratch folder with the grammar `g.yaml` and the target `./target`.
pub struct Rig(Scratch);

impl Deref for Rig {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.0
    }
}

impl Rig {
    /// The grammar holds each of the harness's `moods`, which are capital letters.
    pub fn new(moods: &str) -> Rig {
        Rig::with(moods, library())
    }

    pub fn with(moods: &str, target: PathBuf) -> Rig {
        let rig = Rig(Scratch::new());
        rig.set_grammar(moods);
        rig.set_target(target);
        rig
    }

    pub fn set_grammar(&self, moods: &str) {
        let moods: String = moods.chars().map(|mood| format!(", '!{mood}'")).collect();
        let rules = [
            "rules:".to_owned(),
            "list: ['<item>', '<item>,<list>']".to_owned(),
            format!("item: ['<word>', '<number>', '(<list>)'{moods}]"),
            "word: {regex: '[a-z]{1,6}'}".to_owned(),
            "number: {regex: '[0-9]{1,4}'}\n".to_owned(),
        ];
        self.write("g.yaml", rules.join("\n  "));
    }

    pub fn set_target(&self, target: PathBuf) {
        let _ = std::fs::remove_file(self.path("target"));
        std::os::unix::fs::symlink(target, self.path("target")).unwrap();
    }

    /// Flags are split at spaces. Near misses are off unless the flags start with `+`, since one
    /// could spell a mood that the test did not ask for.
    pub fn arguments(flags: &str) -> Vec<String> {
        let flags = flags.strip_prefix('+').map_or(format!("--valid-only {flags}"), str::to_owned);
        let out = if flags.contains("-o ") { "" } else { "-o out" };
        let target = if flags.contains(" -- ") { "" } else { "-- ./target" };
        format!("fuzz g.yaml {out} {flags} {target}")
            .split_whitespace()
            .map(str::to_owned)
            .collect()
    }

    pub fn fuzz(&self, flags: &str) -> Ran {
        self.run(&Rig::arguments(flags))
    }

    pub fn start(&self, flags: &str) -> Running {
        let log = |stream: &str| {
            tempfile::Builder::new()
                .prefix(stream)
                .tempfile_in(self.path(""))
                .unwrap()
                .keep()
                .unwrap()
        };
        let ((out, stdout), (err, stderr)): ((File, _), (File, _)) = (log("stdout"), log("stderr"));
        let child = self.command(&Rig::arguments(flags)).stdout(out).stderr(err).spawn().unwrap();
        Running { child, stdout, stderr }
    }

    /// The names of the saved inputs in a folder, which may not be there yet.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
        names.retain(|name| name.starts_with("id:"));
        names.sort();
        names
    }

    pub fn inputs(&self, folder: &str) -> Vec<Vec<u8>> {
        self.names(folder).iter().map(|name| self.read(&format!("{folder}/{name}"))).collect()
    }

    pub fn has_input_with(&self, folder: &str, byte: u8) -> bool {
        self.inputs(folder).iter().any(|input| input.contains(&byte))
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// A job's `steering.jsonl`, once it is known to have exactly one line for each saved file,
    /// and the ids to count up from 0.
    #[track_caller]
    pub fn journal(&self, job: &str) -> Vec<Value> {
        let text = String::from_utf8(self.read(&format!("{job}/steering.jsonl"))).unwrap();
        let lines: Vec<Value> =
            text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let mut listed: Vec<&str> =
            lines.iter().map(|line| line["file"].as_str().unwrap()).collect();
        listed.sort();
        let mut saved = Vec::new();
        for shelf in ["crashes", "hangs", "queue"] {
            for (id, name) in self.names(&format!("{job}/{shelf}")).iter().enumerate() {
                assert!(
                    name.starts_with(&format!("id:{id:06},")),
                    "{shelf}/{name} should be number {id}"
                );
                saved.push(format!("{shelf}/{name}"));
            }
        }
        assert_eq!(listed, saved);
        lines
    }

    /// Runs a line as a user would who pasted it.
    pub fn paste(&self, line: &str) -> Ran {
        Ran::from(super::manual::shell(&self.path(""), line).output().unwrap())
    }
}

/// A campaign in the background, which is killed if the test ends first.
pub struct Running {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Running {
    pub fn pid(&self) -> i32 {
        self.child.id() as i32
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.stderr).unwrap()).into_owned()
    }

    /// Waits for something that this campaign brings about.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut holds: impl FnMut() -> bool) {
        wait_until(what, || {
            let ended = self.child.try_wait().unwrap();
            let holds = holds();
            assert!(holds || ended.is_none(), "{ended:?} before {what}:\n{}", self.stderr());
            holds
        });
    }

    #[track_caller]
    pub fn until_it_says(&mut self, words: &str) {
        let stderr = self.stderr.clone();
        self.until(words, || {
            std::fs::read_to_string(&stderr).is_ok_and(|text| text.contains(words))
        });
    }

    pub fn stop(self, signal: i32) -> Ran {
        send(self.pid(), signal);
        self.wait()
    }

    pub fn wait(mut self) -> Ran {
        wait_until("the campaign ends", || self.child.try_wait().unwrap().is_some());
        let code = self.child.wait().unwrap().code();
        Ran { code, stdout: std::fs::read(&self.stdout).unwrap(), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn send(pid: i32, signal: i32) {
    let script = format!("kill -{signal} {pid}");
    assert!(std::process::Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

/// The limit is only there so that a broken build fails and does not hang.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(180), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}
