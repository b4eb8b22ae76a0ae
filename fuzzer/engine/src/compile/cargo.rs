//! Builds a cargo-fuzz target as a shared library, on stable Rust.
//!
//! Such a target is a `[[bin]]` with no `main`, which libfuzzer-sys links to libFuzzer. Cargo builds
//! it in the usual way, with the project's own lock file, features and patches, but for two
//! substitutions: an empty archive stands in for libFuzzer, and a wrapper around rustc asks for a
//! `cdylib` where cargo asked for a `bin`.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::steps::{Built, check_output, install, run};
use crate::files;

const FLAGS: &[&str] = &[
    "--cfg=fuzzing",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=3",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
    // As with `cargo fuzz`, each part of `a && b` stays a branch, and so an edge.
    "-Cllvm-args=-simplifycfg-branch-fold-threshold=0",
    // Comparisons of short strings must stay calls, for their operands to be seen.
    "-Cllvm-args=-max-loads-per-memcmp=0",
    "-Cllvm-args=-max-loads-per-memcmp-opt-size=0",
    // As with `cargo fuzz`, these turn more faults into panics.
    "-Cdebug-assertions",
    "-Coverflow-checks",
    "-Ccodegen-units=1",
];

/// Cargo sets CARGO_BIN_NAME for binaries alone, and not for build scripts.
const WRAPPER: &str = r#"#!/bin/sh
[ -n "${CARGO_BIN_NAME-}" ] || exec "$@"
previous=
for word; do
    shift
    case "$previous $word" in
    "--crate-type bin") set -- "$@" cdylib ;;
    *" --emit="*) set -- "$@" "--emit=dep-info,link=${0%/*}/$CARGO_BIN_NAME.so" ;;
    *) set -- "$@" "$word" ;;
    esac
    previous=$word
done
exec "$@"
"#;

#[derive(Debug, Clone, Default)]
pub struct CargoTarget {
    /// A crate with a `fuzz` folder, or that folder.
    pub folder: PathBuf,
    /// May be left out if there is one target.
    pub name: Option<String>,
    pub output: PathBuf,
    /// With AddressSanitizer, which takes an unstable flag of rustc's.
    pub sanitizes: bool,
    /// For cargo.
    pub flags: Vec<OsString>,
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
    target_directory: PathBuf,
}

#[derive(Deserialize)]
struct Package {
    manifest_path: PathBuf,
    targets: Vec<Artifact>,
    dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
struct Artifact {
    name: String,
    kind: Vec<String>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
}

impl CargoTarget {
    pub fn build(&self) -> Result<Built> {
        check_output(&self.output, &files::Sources::default())?;
        let manifests = ["fuzz/Cargo.toml", "Cargo.toml"].map(|name| self.folder.join(name));
        let manifest = manifests.iter().find(|manifest| manifest.is_file());
        let manifest =
            manifest.with_context(|| format!("{} holds no Cargo.toml", self.folder.display()))?;
        let manifest = fs::canonicalize(manifest)?;
        let metadata = ask(cargo("metadata", &manifest).args(["--no-deps", "--format-version=1"]))?;
        let metadata: Metadata =
            serde_json::from_str(&metadata).context("cannot read cargo's metadata")?;
        let name = self
            .choose(metadata.packages.iter().find(|package| package.manifest_path == manifest))?;

        // A folder of its own, so that the project's other builds are not made stale.
        let folder = metadata.target_directory.join(if self.sanitizes {
            "vennfuzz-address"
        } else {
            "vennfuzz"
        });
        let (wrapper, archive) = (folder.join("rustc-as-library"), folder.join("libnofuzzer.a"));
        fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        provide(&wrapper, WRAPPER)?;
        provide(&archive, "!<arch>\n")?;
        fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755))?;

        let host = host(&manifest)?;
        let users = self.users_flags(&manifest, &host)?;
        let sanitizing = ["-Zsanitizer=address", "-Cforce-frame-pointers"]
            .into_iter()
            .filter(|_| self.sanitizes);
        let users = users.split('\x1f').filter(|flag| !flag.is_empty());
        let flags: Vec<&str> = FLAGS.iter().copied().chain(sanitizing).chain(users).collect();
        let mut command = cargo("build", &manifest);
        // With a target named, build scripts and macros are left uninstrumented.
        command
            .args(["--release", "--bin", &name, "--target", &host, "--target-dir"])
            .arg(&folder)
            .args(&self.flags);
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f")).env("RUSTC_WRAPPER", &wrapper);
        command.env("CUSTOM_LIBFUZZER_PATH", &archive).env("CUSTOM_LIBFUZZER_STD_CXX", "none");
        let profile = [("DEBUG", "line-tables-only"), ("STRIP", "none"), ("LTO", "off")];
        command.envs(
            profile.map(|(setting, value)| (format!("CARGO_PROFILE_RELEASE_{setting}"), value)),
        );
        command.envs(self.sanitizes.then_some(("RUSTC_BOOTSTRAP", "1")));
        run(&mut command, &format!("build {name}"))?;
        let edges = install(&folder.join(format!("{name}.so")), &self.output)?;
        Ok(Built { compiler: "rustc".to_owned(), edges, warnings: Vec::new() })
    }

    /// The flags that cargo would give rustc here, from the environment or from its configuration.
    /// Setting ours hides those, and cargo tells them only to a build script: so one is run.
    fn users_flags(&self, manifest: &Path, host: &str) -> Result<String> {
        const SCRIPT: &str = r#"fn main() {
            let flags = std::env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
            std::fs::write("flags", flags).unwrap();
            std::process::exit(1);
        }"#;
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let package =
            "[package]\nname = 'flags'\nversion = '0.0.0'\n[lib]\npath = 'build.rs'\n[workspace]";
        provide(&folder.path().join("Cargo.toml"), package)?;
        provide(&folder.path().join("build.rs"), SCRIPT)?;
        let mut command = beside("cargo", manifest);
        command
            .args(["check", "--target", host, "--manifest-path"])
            .arg(folder.path().join("Cargo.toml"));
        command.arg("--target-dir").arg(folder.path().join("target"));
        for (at, flag) in self.flags.iter().enumerate() {
            let is_setting = flag.as_encoded_bytes().starts_with(b"--config");
            if is_setting || (at > 0 && self.flags[at - 1] == "--config") {
                command.arg(flag);
            }
        }
        // The script fails on purpose, so that nothing more is compiled.
        let printed = command.stdin(Stdio::null()).output().context("cannot run cargo")?.stderr;
        fs::read_to_string(folder.path().join("flags")).with_context(|| {
            format!("cannot learn cargo's rustflags:\n{}", String::from_utf8_lossy(&printed))
        })
    }

    fn choose(&self, package: Option<&Package>) -> Result<String> {
        let folder = self.folder.display();
        let uses_libfuzzer = |package: &&Package| {
            package.dependencies.iter().any(|needed| needed.name == "libfuzzer-sys")
        };
        let package = package.filter(uses_libfuzzer).with_context(|| {
            format!("{folder} has no cargo-fuzz project (one that uses libfuzzer-sys); `cargo fuzz init` makes one")
        })?;
        let programs = package.targets.iter().filter(|target| target.kind == ["bin"]);
        let names: Vec<&str> = programs.map(|target| &target.name[..]).collect();
        match (&self.name, &names[..]) {
            (_, []) => bail!("{folder} has no fuzz targets; `cargo fuzz add NAME` makes one"),
            (None, [only]) => Ok((*only).to_owned()),
            (Some(name), _) if names.contains(&&name[..]) => Ok(name.clone()),
            (Some(name), _) => {
                bail!("{folder} has no fuzz target named {name}; it has {}", names.join(", "))
            }
            (None, _) => {
                bail!("{folder} has several fuzz targets; name one of {}", names.join(", "))
            }
        }
    }
}

/// Cargo's configuration and rustup's toolchain are found from the working folder upwards.
fn beside(program: impl AsRef<std::ffi::OsStr>, manifest: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(manifest.parent().unwrap_or(manifest));
    let builds =
        std::env::var_os("CARGO_TARGET_DIR").and_then(|folder| std::path::absolute(folder).ok());
    command.envs(builds.map(|folder| ("CARGO_TARGET_DIR", folder)));
    command
}

fn cargo(subcommand: &str, manifest: &Path) -> Command {
    let mut command = beside("cargo", manifest);
    command.arg(subcommand).arg("--manifest-path").arg(manifest);
    command
}

fn host(manifest: &Path) -> Result<String> {
    let rustc = std::env::var_os("RUSTC").unwrap_or("rustc".into());
    let about = ask(beside(rustc, manifest).arg("-vV"))?;
    Ok(about
        .lines()
        .find_map(|line| line.strip_prefix("host: "))
        .context("rustc names no host")?
        .to_owned())
}

fn ask(command: &mut Command) -> Result<String> {
    let tool = command.get_program().to_owned();
    let answer = command.stderr(Stdio::inherit()).output();
    let answer =
        answer.with_context(|| format!("cannot run {}; is Rust installed?", tool.display()))?;
    ensure!(answer.status.success(), "{} failed", tool.display());
    Ok(String::from_utf8_lossy(&answer.stdout).into_owned())
}

/// Leaves a file alone if it is right, since cargo goes by its age.
fn provide(path: &Path, content: &str) -> Result<()> {
    match fs::read(path) {
        Ok(present) if present == content.as_bytes() => Ok(()),
        _ => files::write_whole(path, content.as_bytes()),
    }
}
