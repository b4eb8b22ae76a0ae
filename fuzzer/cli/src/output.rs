//! Results go to stdout and everything else to stderr. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::path::PathBuf;

use anyhow::Result;
use vennfuzz_engine::files::{Content, OpenFolder, OutputFolder};
use vennfuzz_setup::text::{printable, printable_lines};
pub use vennfuzz_setup::text::{say, warn};

/// A result on stdout, with a newline after it. On a terminal, control characters are escaped.
pub fn show(result: impl Display) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    if stdout.is_terminal() {
        writeln!(stdout, "{}", printable_lines(&result.to_string()))
    } else {
        writeln!(stdout, "{result}")
    }
}

/// Whether colour suits this stream.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// How a command prints inputs.
#[derive(clap::Args, Clone, Default)]
#[group(multiple = false)]
pub struct PrintArgs {
    /// End each input with NUL, not a newline
    #[arg(short = '0', long = "null")]
    null: bool,
    /// Print each input as a line of hex
    #[arg(long)]
    hex: bool,
    /// Write each input to a file of its own in a new or empty folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl PrintArgs {
    /// Whether inputs are printed as lines of text.
    pub fn is_lines(&self) -> bool {
        !self.null && !self.hex && self.output.is_none()
    }

    pub fn open(&self) -> Result<Printer> {
        let folder = self.output.as_deref().map(|path| OutputFolder::claim(path)?.open());
        let folder = folder.transpose()?;
        let stdout = io::stdout().lock();
        let terminal = stdout.is_terminal();
        let stdout = BufWriter::with_capacity(if terminal { 0 } else { 1 << 16 }, stdout);
        Ok(Printer { args: self.clone(), folder, stdout, terminal, warned: false, printed: 0 })
    }
}

pub struct Printer {
    args: PrintArgs,
    folder: Option<OpenFolder>,
    stdout: BufWriter<StdoutLock<'static>>,
    terminal: bool,
    warned: bool,
    printed: u64,
}

impl Printer {
    pub fn print(&mut self, input: &[u8]) -> Result<()> {
        self.printed += 1;
        if let Some(folder) = &self.folder {
            let name = format!("{:06}", self.printed - 1);
            return folder.add(name.as_ref(), &Content::Bytes(input.to_vec()));
        }
        let end = if self.args.null { 0 } else { b'\n' };
        if self.args.hex {
            input.iter().try_for_each(|byte| write!(self.stdout, "{byte:02x}"))?;
        } else if self.terminal {
            self.stdout.write_all(printable(input).as_bytes())?;
        } else {
            if !self.warned && input.contains(&end) {
                self.warned = true;
                warn(match self.args.null {
                    true => "an input holds a NUL; to tell inputs apart, use --hex or -o DIR",
                    false => {
                        "an input holds a newline; to tell inputs apart, use -0, --hex or -o DIR"
                    }
                });
            }
            self.stdout.write_all(input)?;
        }
        Ok(self.stdout.write_all(&[end])?)
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.stdout.flush()?)
    }
}
