//! Prints inputs from LibAFL's Nautilus generator, each ended by NUL, for `make bench-generate`.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use libafl::generators::{Generator, NautilusContext, NautilusGenerator};
use libafl::inputs::NautilusInput;
use libafl::state::NopState;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
struct Args {
    /// A grammar in Nautilus's JSON
    grammar: PathBuf,
    /// How many inputs
    #[arg(short)]
    number: u64,
    /// The most nodes in a tree
    #[arg(long)]
    size: usize,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let context = NautilusContext::from_file(args.size, &args.grammar)?;
    let mut generator = NautilusGenerator::new(&context);
    let mut state = NopState::<NautilusInput>::new();
    let (mut out, mut text) = (BufWriter::with_capacity(1 << 16, stdout().lock()), Vec::new());
    for _ in 0..args.number {
        generator.generate(&mut state)?.unparse(&context, &mut text);
        out.write_all(&text)?;
        out.write_all(&[0])?;
    }
    Ok(out.flush()?)
}
