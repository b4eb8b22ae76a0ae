//! Turns an unchanged harness into an instrumented shared library.

mod cargo;
mod native;
mod steps;
mod toolchain;

pub use cargo::CargoTarget;
pub use native::Harness;
pub use toolchain::Sanitizer;

pub use steps::Built;
