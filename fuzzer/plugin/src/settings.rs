//! The plug-in's two settings, from the environment or from a file beside the target.

use std::any::TypeId;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches};
use vennfuzz_setup::language::LanguageFlags;

const GRAMMAR: &str = "VENNFUZZ_GRAMMAR";
const FLAGS: &str = "VENNFUZZ_FLAGS";

#[derive(clap::Parser)]
#[command(name = FLAGS, no_binary_name = true, override_usage = "VENNFUZZ_FLAGS='[OPTIONS]'")]
pub struct Flags {
    /// A dictionary in AFL++'s or libFuzzer's format; may be repeated
    #[arg(short = 'x', long, value_name = "DICT")]
    pub dictionary: Vec<PathBuf>,
    /// Hand over only inputs that the grammar accepts: no near misses
    #[arg(long)]
    pub valid_only: bool,
    /// Leave out a family of mutations; may be repeated
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(vennfuzz_mutate::families()))]
    pub no_family: Vec<String>,
    #[command(flatten)]
    pub language: LanguageFlags,
}

pub struct Settings {
    pub grammar: PathBuf,
    pub flags: Flags,
    /// The flags as they were written.
    pub written: Vec<u8>,
}

struct Setting {
    value: Vec<u8>,
    /// Where its relative paths start.
    folder: PathBuf,
    /// Its name, after its file and line if it has them.
    place: String,
}

impl Settings {
    /// A variable that is set replaces the file's line of that name.
    pub fn read(
        target: Option<&Path>,
        variable: impl Fn(&'static str) -> Option<OsString>,
    ) -> Result<Settings> {
        let file = target.map(|target| target.with_added_extension("vennfuzz"));
        let [filed_grammar, filed_flags] = file.as_deref().map_or(Ok([None, None]), lines)?;
        let given = |name| {
            let value = variable(name)?.into_vec();
            Some(Setting { value, folder: PathBuf::new(), place: name.to_owned() })
        };
        let is_set = |grammar: &Setting| !grammar.value.is_empty();
        let Some(grammar) = given(GRAMMAR).filter(is_set).or(filed_grammar).filter(is_set) else {
            let file = file.unwrap_or("TARGET.vennfuzz".into());
            bail!(
                "the vennfuzz plug-in has no grammar: set {GRAMMAR} to a grammar file or a bundled \
                 grammar's name, in the environment or in {}",
                file.display()
            );
        };
        let none = Setting { value: Vec::new(), folder: PathBuf::new(), place: FLAGS.to_owned() };
        let flags = given(FLAGS).or(filed_flags).unwrap_or(none);
        Ok(Settings {
            grammar: grammar.as_grammar(),
            flags: flags.as_flags().context(flags.place)?,
            written: flags.value,
        })
    }
}

impl Setting {
    fn as_grammar(&self) -> PathBuf {
        let name = PathBuf::from(OsString::from_vec(self.value.clone()));
        let file = self.folder.join(&name);
        let may_be_bundled = !self.value.iter().any(|byte| b"./".contains(byte));
        if may_be_bundled && !file.is_file() { name } else { file }
    }

    fn as_flags(&self) -> Result<Flags> {
        let words = shlex::bytes::split(&self.value).context("a quote is not closed")?;
        let command = Flags::command().mut_args(|flag| {
            if flag.get_value_parser().type_id() != TypeId::of::<PathBuf>() {
                return flag;
            }
            let folder = self.folder.clone();
            flag.value_parser(PathBufValueParser::new().map(move |path| folder.join(path)))
        });
        let matches = command.try_get_matches_from(words.into_iter().map(OsString::from_vec));
        matches.and_then(|matches| Flags::from_arg_matches(&matches)).map_err(|error| {
            if !error.use_stderr() {
                // It is the answer to `--help`.
                error.exit();
            }
            anyhow!("{}", error.to_string().trim_start_matches("error: ").trim_end())
        })
    }
}

/// The file's grammar and flags. It need not exist.
fn lines(file: &Path) -> Result<[Option<Setting>; 2]> {
    let text = match std::fs::read(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.with_context(|| file.display().to_string())?,
    };
    let mut settings = [None, None];
    for (line, number) in text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).zip(1..) {
        if line.is_empty() || line.starts_with(b"#") {
            continue;
        }
        let place = format!("{}:{number}", file.display());
        let named = [GRAMMAR, FLAGS].into_iter().zip(&mut settings).find_map(|(name, setting)| {
            let value = line.strip_prefix(name.as_bytes())?.trim_ascii().strip_prefix(b"=")?;
            Some((name, setting, unquoted(value.trim_ascii())))
        });
        match named {
            None => bail!("{place}: a line is {GRAMMAR}=…, {FLAGS}=… or a # comment"),
            Some((name, Some(_), _)) => bail!("{place}: {name} is set twice; keep one line"),
            Some((name, setting, value)) => {
                let folder = file.parent().unwrap_or(Path::new("")).to_owned();
                *setting = Some(Setting { value, folder, place: format!("{place}: {name}") });
            }
        }
    }
    Ok(settings)
}

/// A value that is wholly in quotes means what it would in a shell's assignment.
fn unquoted(value: &[u8]) -> Vec<u8> {
    match (value.first(), shlex::bytes::split(value).as_deref()) {
        (Some(b'"' | b'\''), Some([word])) => word.clone(),
        _ => value.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(file: &str, variables: &[(&str, &str)]) -> (PathBuf, Result<Settings>) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("fuzz.bin.vennfuzz"), file).unwrap();
        let variable =
            |name| variables.iter().find(|(known, _)| *known == name).map(|(_, is)| is.into());
        (folder.path().to_owned(), Settings::read(Some(&folder.path().join("fuzz.bin")), variable))
    }

    #[test]
    fn the_files_paths_start_from_it_and_a_variables_do_not() {
        for flags in ["-x 'a b.dict' --valid-only", "\"-x 'a b.dict' --valid-only\""] {
            let file = format!("# SQL\r\n\nVENNFUZZ_GRAMMAR = 'g.g4'\r\nVENNFUZZ_FLAGS={flags}");
            let (folder, settings) = read(&file, &[]);
            let settings = settings.unwrap();
            assert_eq!(settings.grammar, folder.join("g.g4"));
            assert_eq!(settings.flags.dictionary, [folder.join("a b.dict")]);
            assert!(settings.flags.valid_only);

            let settings = read(&file, &[(GRAMMAR, "h.g4"), (FLAGS, "-x c")]).1.unwrap();
            assert_eq!(settings.grammar, Path::new("h.g4"));
            assert_eq!(settings.flags.dictionary, [Path::new("c")]);
            assert!(!settings.flags.valid_only);
        }
        assert_eq!(read("VENNFUZZ_GRAMMAR=sql", &[]).1.unwrap().grammar, Path::new("sql"));
    }

    #[test]
    fn a_bad_line_is_named() {
        for (file, message) in [
            ("", "set VENNFUZZ_GRAMMAR"),
            ("\nVENNFUZZ_GRAMMARS=sql", "vennfuzz:2: a line is"),
            ("VENNFUZZ_GRAMMAR=a\nVENNFUZZ_GRAMMAR=b", ":2: VENNFUZZ_GRAMMAR is set twice"),
            ("VENNFUZZ_GRAMMAR=a\nVENNFUZZ_FLAGS=--avoid 'x", ":2: VENNFUZZ_FLAGS: a quote is"),
            ("VENNFUZZ_GRAMMAR=a\nVENNFUZZ_FLAGS=--jobs 2", "unexpected argument '--jobs'"),
        ] {
            let error = format!("{:#}", read(file, &[]).1.err().expect(file));
            assert!(error.contains(message), "{error}");
        }
    }
}
