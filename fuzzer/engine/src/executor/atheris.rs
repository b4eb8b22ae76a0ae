//! Finds the Atheris harness in a command, and has Python load our driver in place of libFuzzer.
//! The driver is the crate in `fuzzer/atheris`, which the build script compiles.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nix::sys::memfd::{MFdFlags, memfd_create};
use regex::Regex;
use serde::Deserialize;

use super::child::{Hosting, Purpose};
use super::exchange::{Layout, Placement};
use super::{Kind, sanitizers};

const DRIVER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libatheris_driver.so"));
/// A larger file is data, and is not read.
const LONGEST_SCRIPT: u64 = 1 << 20;

pub struct Script {
    pub path: PathBuf,
    /// It uses a `FuzzedDataProvider`.
    pub takes_values: bool,
    driver: File,
}

/// What `survey.py` writes.
#[derive(Deserialize)]
struct Survey {
    map_len: usize,
    edges: usize,
    modules: Vec<Placement>,
    /// A character for each byte.
    strings: Vec<String>,
}

impl Script {
    /// The first file in `command` that imports Atheris and calls its `Fuzz`.
    pub fn find(command: &[OsString]) -> Result<Option<Script>> {
        let is_python = |word: &OsString| {
            let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("python") || name.ends_with(".py")
        };
        let modules = command.windows(2).filter(|pair| pair[0] == "-m").flat_map(|pair| {
            let stem = pair[1].to_string_lossy().replace('.', "/");
            [format!("{stem}.py"), format!("{stem}/__main__.py")].map(PathBuf::from)
        });
        let words = &command[..if command.iter().any(is_python) { command.len() } else { 1 }];
        for path in words.iter().map(PathBuf::from).chain(modules) {
            let is_small =
                path.metadata().is_ok_and(|about| about.is_file() && about.len() <= LONGEST_SCRIPT);
            let source = is_small.then(|| std::fs::read(&path).ok()).flatten().unwrap_or_default();
            let source = String::from_utf8_lossy(&source);
            if source.contains("atheris") && calls_atheris(&source)? {
                let mut driver = File::from(memfd_create("atheris-driver", MFdFlags::MFD_CLOEXEC)?);
                driver.write_all(DRIVER).context("cannot store the driver for Atheris")?;
                let takes_values = source.contains("FuzzedDataProvider");
                return Ok(Some(Script { path, takes_values, driver }));
            }
        }
        Ok(None)
    }

    pub fn environment(&self, hosting: &Hosting) -> Vec<(String, OsString)> {
        let own = format!("/proc/{}/fd/{}:", std::process::id(), self.driver.as_raw_fd());
        let mut preload = OsString::from(own);
        preload.push(std::env::var_os("LD_PRELOAD").unwrap_or_default());
        let mut env = sanitizers::environment(Kind::Atheris, false);
        env.push(("LD_PRELOAD".into(), preload));
        let switches = [
            ("VENNFUZZ_ATHERIS_LOGS", hosting.purpose == Purpose::Comparisons),
            ("VENNFUZZ_ATHERIS_LATE", hosting.load_late),
            // The order of a set's members must repeat, for coverage to.
            ("PYTHONHASHSEED", std::env::var_os("PYTHONHASHSEED").is_none()),
        ];
        env.extend(
            switches.iter().filter(|(_, on)| *on).map(|&(name, _)| (name.into(), "1".into())),
        );
        env
    }

    /// The layout of the harness, and the constants in its instrumented code.
    pub fn read_survey(note: &[u8]) -> Result<(Layout, Vec<Vec<u8>>)> {
        let survey = serde_json::from_slice(note).context("cannot read what Python says of it")?;
        let Survey { map_len, edges, modules, strings } = survey;
        let strings = strings.iter().map(|text| text.chars().map(|c| c as u8).collect());
        Ok((Layout { map_len, edges, modules }, strings.collect()))
    }
}

fn calls_atheris(source: &str) -> Result<bool> {
    let imports = Regex::new(r"(?m)^[^#\n]*\b(import|from)\b[^#\n]*\batheris")?;
    Ok(imports.is_match(source) && Regex::new(r"(?m)^[^#\n]*\bFuzz *\(")?.is_match(source))
}
