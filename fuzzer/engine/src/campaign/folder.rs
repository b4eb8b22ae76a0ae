//! One job's folder. It can be resumed from at any moment: files appear whole, by renaming, and
//! each one's line of `steering.jsonl` is written before it, so a line may lack its file but never
//! the other way round.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;
use serde::Serialize;
use serde::de::DeserializeOwned;
use vennfuzz_setup::text::warn;

use super::records::{FORMAT, Identity, Line};
use crate::files::{self, PARTIAL_PREFIX, write_whole};
use crate::stages::corpus::Input;

const IDENTITY: &str = "campaign.json";
const JOURNAL: &str = "steering.jsonl";
pub const CHECKPOINT: &str = "state.json";
pub const DIFFERENCE_RECORDS: &str = "differences.json";
const TRIAGE: &str = "triage";
const VARIANTS: &str = "variants";
pub const DRAWN: &str = "drawn";

/// The folders that hold inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subfolder {
    Queue,
    Crashes,
    Hangs,
}

impl Subfolder {
    const ALL: [Subfolder; 3] = [Subfolder::Queue, Subfolder::Crashes, Subfolder::Hangs];

    pub fn name(self) -> &'static str {
        ["queue", "crashes", "hangs"][self as usize]
    }

    pub fn holds(self, line: &Line) -> bool {
        line.file.split('/').next() == Some(self.name())
    }
}

/// A folder that this process has locked.
pub struct Folder {
    pub path: PathBuf,
    pub identity: Identity,
    /// What was fuzzed here before.
    pub earlier: Option<Identity>,
    next_ids: [usize; 3],
    _lock: File,
}

impl Folder {
    /// Locks a folder that is new, empty or ours, and changes nothing in any other.
    pub fn claim(path: PathBuf, identity: &Identity) -> Result<Folder> {
        let lock = fs::create_dir_all(&path).and_then(|()| File::open(&path));
        let lock = lock.with_context(|| format!("cannot use {} as a folder", path.display()))?;
        wait_for_lock(&lock, &path)?;
        let earlier = read_identity(&path)?;
        ensure!(
            earlier.is_some() || names(&path)?.iter().all(|name| name.starts_with(PARTIAL_PREFIX)),
            "{} holds files that are not a vennfuzz campaign's; choose another folder with -o, \
             or another instance in it with -S NAME",
            path.display()
        );
        let folder =
            Folder { path, identity: identity.clone(), earlier, next_ids: [0; 3], _lock: lock };
        folder.write_json(IDENTITY, identity)?;
        Ok(folder)
    }

    /// Clears away what a kill left half done, and returns a line for each saved file.
    pub fn recover(&mut self) -> Result<Vec<Line>> {
        for part in Subfolder::ALL.map(Subfolder::name).into_iter().chain([TRIAGE]) {
            create(&self.path.join(part))?;
        }
        remove_partial_files(&self.path)?;
        let lines = saved_lines(&self.path)?;
        for subfolder in Subfolder::ALL {
            let ids =
                lines.iter().filter(|line| subfolder.holds(line)).filter_map(|l| id_of(&l.file));
            self.next_ids[subfolder as usize] = ids.max().map_or(0, |last| last + 1);
        }
        let journal = lines.iter().map(json_line).collect::<Result<Vec<_>>>()?.concat();
        write_whole(&self.path.join(JOURNAL), &journal)?;
        Ok(lines)
    }

    /// Saves an input under the subfolder's next id and `label`, and returns its finished line.
    pub fn save(
        &mut self,
        subfolder: Subfolder,
        label: &str,
        input: &Input,
        line: Line,
    ) -> Result<Line> {
        let file =
            format!("{}/id:{:06},{label}", subfolder.name(), self.next_ids[subfolder as usize]);
        let drawn = input.rewritten.as_ref().map(|_| format!("{DRAWN}/{file}"));
        if let Some(drawn) = &drawn {
            create(&self.path.join(DRAWN).join(subfolder.name()))?;
            write_whole(&self.path.join(drawn), &input.drawn)?;
        }
        let line = Line { file, drawn, ..line };
        append(&self.path.join(JOURNAL), &json_line(&line)?)?;
        write_whole(&self.path.join(&line.file), input.sent())?;
        self.next_ids[subfolder as usize] += 1;
        Ok(line)
    }

    /// A saved input, as it was drawn and as the target read it.
    pub fn load(&self, line: &Line) -> Result<Input> {
        let sent = files::read(&self.path.join(&line.file))?;
        Ok(match &line.drawn {
            Some(drawn) => {
                Input { drawn: files::read(&self.path.join(drawn))?, rewritten: Some(sent) }
            }
            None => Input { drawn: sent, rewritten: None },
        })
    }

    /// Writes a file that no line of the journal names.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        path.parent().map_or(Ok(()), create)?;
        write_whole(&path, bytes)
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        write_whole(&self.path.join(name), &json_line(value)?)
    }

    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        read_json(&self.path.join(name))
    }
}

/// The name of a crash's triage record (`json`) or of its shrunk copy (`min`).
pub fn triage_file(crash: &str, extension: &str) -> String {
    let mark = if crash.starts_with(Subfolder::Hangs.name()) { "hang-" } else { "" };
    format!("{TRIAGE}/{mark}{:06}.{extension}", id_of(crash).unwrap_or_default())
}

/// The name of another input that meets a crash's fault.
pub fn variant_file(crash: &str, number: usize) -> String {
    format!("{VARIANTS}/{:06}-{number}", id_of(crash).unwrap_or_default())
}

/// The suffix that `@@` had when the job in `folder` last ran.
pub fn earlier_extension(folder: &Path) -> Option<String> {
    let words = shlex::split(&read_json::<Identity>(&folder.join(IDENTITY)).ok()??.target)?;
    let mut flags = words.iter().take_while(|word| *word != "--");
    flags.find_map(|word| Some(word.strip_prefix("--extension=")?.to_owned()))
}

/// Where the bytes of a saved file are, as they were before any rewriting.
pub fn as_drawn(folder: &Path, file: &str) -> PathBuf {
    Some(folder.join(DRAWN).join(file)).filter(|path| path.is_file()).unwrap_or(folder.join(file))
}

/// The number in a name such as `queue/id:000042,op:hole`.
pub fn id_of(file: &str) -> Option<usize> {
    let name = file.rsplit('/').next()?.strip_prefix("id:")?;
    name.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok().map(|id| id as usize)
}

/// The names in a folder, sorted; none if it is missing.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries,
    };
    let names = entries.and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    let mut names: Vec<String> =
        names.with_context(|| format!("cannot read {}", folder.display()))?;
    names.sort();
    Ok(names)
}

/// Adds to a file's end. On a full disk, the part that fitted is taken back.
pub fn append(path: &Path, bytes: &[u8]) -> Result<()> {
    let append = || {
        let mut file = OpenOptions::new().append(true).create(true).open(path)?;
        let length = file.metadata()?.len();
        file.write_all(bytes).inspect_err(|_| drop(file.set_len(length)))
    };
    append().with_context(|| format!("cannot write {}", path.display()))
}

/// A file's bytes, or `None` if it is missing.
pub fn read_if_there(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => read.map(Some).with_context(|| format!("cannot read {}", path.display())),
    }
}

fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

fn json_line(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let parsed = read_if_there(path)?.map(|bytes| serde_json::from_slice(&bytes));
    parsed.transpose().with_context(|| format!("{} is damaged", path.display()))
}

/// The jobs of a campaign that was just killed take a moment to let go.
fn wait_for_lock(lock: &File, path: &Path) -> Result<()> {
    for _ in 0..20 {
        match lock.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(50)),
            Err(TryLockError::Error(error)) => bail!("cannot lock {}: {error}", path.display()),
        }
    }
    bail!(
        "{} is in use by a running campaign; stop that one, or run beside it with -S NAME",
        path.display()
    )
}

pub fn read_identity(folder: &Path) -> Result<Option<Identity>> {
    let path = folder.join(IDENTITY);
    // The journal marks the folder as ours too, and nothing else in the file is needed to go on.
    let lost = || {
        let is_ours =
            folder.join(JOURNAL).is_file() && folder.join(Subfolder::Queue.name()).is_dir();
        if is_ours {
            warn(format_args!("{} is damaged or missing; going on without it", path.display()));
        }
        Ok(is_ours.then(|| Identity { format: FORMAT, ..Identity::default() }))
    };
    let stored = read_if_there(&path)?.and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let stored: serde_json::Value = stored.unwrap_or_default();
    let Some(format) = stored["format"].as_u64() else { return lost() };
    ensure!(
        format <= FORMAT.into(),
        "{} has format {format}, and this release reads up to format {FORMAT}; use a newer \
         vennfuzz, or give its queue as seeds to a campaign in another folder",
        folder.display()
    );
    serde_json::from_value(stored).or_else(|_| lost())
}

fn remove_partial_files(folder: &Path) -> Result<()> {
    let subfolders = Subfolder::ALL.map(Subfolder::name);
    let drawn = subfolders.map(|subfolder| folder.join(DRAWN).join(subfolder));
    let own = subfolders.into_iter().chain([TRIAGE, VARIANTS, ""]).map(|part| folder.join(part));
    for part in own.chain(drawn) {
        for name in names(&part)?.iter().filter(|name| name.starts_with(PARTIAL_PREFIX)) {
            let path = part.join(name);
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
    }
    Ok(())
}

/// The journal's lines whose files exist, then a bare line for each file that it does not know.
pub fn saved_lines(folder: &Path) -> Result<Vec<Line>> {
    let mut files = Vec::new();
    for subfolder in Subfolder::ALL.map(Subfolder::name) {
        let saved =
            names(&folder.join(subfolder))?.into_iter().filter(|name| id_of(name).is_some());
        files.extend(saved.map(|name| format!("{subfolder}/{name}")));
    }
    let mut unclaimed: FxHashSet<&str> = files.iter().map(String::as_str).collect();
    let journal = read_if_there(&folder.join(JOURNAL))?.unwrap_or_default();
    let mut lines: Vec<Line> = journal
        .split(|&byte| byte == b'\n')
        .filter_map(|line| serde_json::from_slice::<Line>(line).ok())
        .filter(|line| unclaimed.remove(line.file.as_str()))
        .collect();
    for file in files.iter().filter(|file| unclaimed.contains(file.as_str())) {
        lines.push(Line { file: file.clone(), family: "unknown".into(), ..Default::default() });
    }
    for line in &mut lines {
        // Worked out, not trusted: the journal must not be able to name a file elsewhere.
        line.drawn = Some(format!("{DRAWN}/{}", line.file)).filter(|at| folder.join(at).is_file());
    }
    Ok(lines)
}
