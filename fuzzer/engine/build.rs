//! Compiles the driver that Python preloads for Atheris, which the program carries inside it.
//! Cargo cannot yet make one crate's shared library for another, and this one needs only `std`.

use std::env;
use std::process::Command;

fn main() -> std::io::Result<()> {
    let variable = |name| env::var_os(name).unwrap_or_default();
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args(["../atheris/src/lib.rs", "--crate-name=atheris_driver", "--crate-type=cdylib"]);
    rustc.args(["--edition=2024", "-Copt-level=2", "-Cstrip=symbols", "--cap-lints=allow"]);
    rustc.arg("--target").arg(variable("TARGET")).arg("--out-dir").arg(variable("OUT_DIR"));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    if !rustc.status()?.success() {
        return Err(std::io::Error::other("cannot compile the driver for Atheris"));
    }
    println!("cargo::rerun-if-changed=../atheris/src");
    for shared in ["protocol.rs", "counters.rs", "child/log.rs"] {
        println!("cargo::rerun-if-changed=src/executor/{shared}");
    }
    Ok(())
}
