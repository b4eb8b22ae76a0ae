//! What every kind of build does.

use std::fs;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, ensure};

use crate::executor::Target;
use crate::files::{self, OutputFile, Sources};

pub struct Built {
    pub compiler: String,
    pub edges: usize,
    pub warnings: Vec<String>,
}

/// Refuses to replace anything but an earlier binary, in case `-o` was given a source by mistake.
pub fn check_output(output: &Path, sources: &Sources) -> Result<()> {
    let mut start = Vec::new();
    if let Ok(file) = fs::File::open(output) {
        let name = output.display();
        file.take(4).read_to_end(&mut start).with_context(|| format!("cannot write {name}"))?;
        ensure!(
            b"\x7fELF".starts_with(&start),
            "{name} exists and is not a binary, so it was left alone; choose another -o"
        );
        OutputFile::claim_for_program(output, sources)?;
    }
    Ok(())
}

/// Runs a tool, whose own messages go to the user.
pub fn run(command: &mut Command, doing: &str) -> Result<()> {
    let tool = command.get_program().to_owned();
    let status = command.stdin(Stdio::null()).stdout(std::io::stderr()).status();
    let status = status.with_context(|| format!("cannot run {}", tool.display()))?;
    ensure!(status.success(), "{} could not {doing}", tool.display());
    Ok(())
}

/// Puts a library in its place once it is known to load. Returns its edges.
pub fn install(library: &Path, output: &Path) -> Result<usize> {
    let edges = Target::try_loading(library).map_err(|error| {
        let cause = error
            .root_cause()
            .to_string()
            .replace(&*library.to_string_lossy(), &output.to_string_lossy());
        match cause.contains("undefined symbol") {
            true => anyhow!("{cause}; name the source or the library that defines it"),
            false => anyhow!(cause),
        }
    })?;
    let folder = output.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let is_new = !output.exists();
    OutputFile::claim_for_program(output, &Sources::default())?.write(&files::read(library)?)?;
    if is_new {
        fs::set_permissions(output, fs::Permissions::from_mode(0o755))?;
    }
    Ok(edges)
}
