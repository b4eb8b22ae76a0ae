//! Exports the coverage callbacks from the program, so that a target's library can bind to them.

use std::path::PathBuf;

const EXPORTS: &str = "{ __sanitizer_cov_*; __sancov_lowest_stack; LLVMFuzzerMutate; };\n";

fn main() -> std::io::Result<()> {
    let list = PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default()).join("exports.list");
    std::fs::write(&list, EXPORTS)?;
    println!("cargo::rustc-link-arg=-Xlinker");
    println!("cargo::rustc-link-arg=--dynamic-list={}", list.display());
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
