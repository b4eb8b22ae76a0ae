use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use vennfuzz_engine::compile::{CargoTarget, Harness, Sanitizer};
use vennfuzz_setup::text::shell_word;

use super::Answer;
use crate::output::{say, warn};

/// Compile a libFuzzer-style harness, or a cargo-fuzz target, into a library to fuzz
#[derive(clap::Args)]
#[command(
    override_usage = "vennfuzz build [OPTIONS] <SOURCE>... -o <TARGET> [-- <FLAGS>...]
       vennfuzz build --cargo <DIR> [NAME] -o <TARGET> [-- <FLAGS>...]",
    after_help = "Examples:
  vennfuzz build harness.c parser.c -o parser.so -- -Iinclude
  vennfuzz build harness.cc -o checked.so --sanitize address,undefined
  vennfuzz build --cargo . parse -o parse.so"
)]
pub struct Args {
    /// C and C++ files, objects and archives. With --cargo, the name of the fuzz target
    #[arg(value_name = "SOURCE", required_unless_present = "cargo")]
    sources: Vec<PathBuf>,
    /// The library to write
    #[arg(short, long, value_name = "TARGET")]
    output: PathBuf,
    /// A crate with a `fuzz` folder, or that folder
    #[arg(long, value_name = "DIR", conflicts_with = "compiler")]
    cargo: Option<PathBuf>,
    /// Also catch errors that would not crash; repeats
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(["address", "undefined"]).map(sanitizer))]
    sanitize: Vec<Sanitizer>,
    /// The C compiler [default: $CC, or else clang, or else gcc]
    #[arg(long, value_name = "CC")]
    compiler: Option<OsString>,
    /// More flags for the compiler and the linker, or for cargo
    #[arg(last = true, value_name = "FLAGS")]
    flags: Vec<OsString>,
}

fn sanitizer(name: String) -> Sanitizer {
    if name == "address" { Sanitizer::Address } else { Sanitizer::Undefined }
}

pub fn run(args: Args) -> Result<Answer> {
    let Args { sources, output, cargo, sanitize: sanitizers, compiler, flags } = args;
    let built = match cargo {
        None => Harness { sources, output: output.clone(), sanitizers, flags, compiler }.build()?,
        Some(folder) => {
            ensure!(
                !sanitizers.contains(&Sanitizer::Undefined),
                "Rust has no sanitizer for undefined behaviour; --cargo takes `--sanitize address`"
            );
            let sanitizes = !sanitizers.is_empty();
            if sanitizes {
                say("using RUSTC_BOOTSTRAP=1, since -Zsanitizer=address is not stable Rust");
            }
            ensure!(sources.len() <= 1, "--cargo builds one fuzz target at a time");
            let name = sources.first().map(|name| name.to_string_lossy().into_owned());
            CargoTarget { folder, name, output: output.clone(), sanitizes, flags }.build()?
        }
    };
    built.warnings.iter().for_each(warn);
    let name = shell_word(&output);
    say(format_args!("built {name} with {}: {} edges", built.compiler, built.edges));
    say(format_args!("fuzz it with: vennfuzz fuzz GRAMMAR -o out -- {name}"));
    Ok(Answer::Yes)
}
