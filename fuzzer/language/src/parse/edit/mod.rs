//! Completion and repair, in bytes, characters or tokens.

mod complete;
mod draft;
mod editor;
mod mender;
mod nearby;
mod repair;
mod script;
mod skeleton;
mod tokens;

pub use complete::{Completions, Following, Next};
pub use editor::{Editor, Unit};
pub use mender::Mender;
pub use repair::{Census, Listing, Repair, Repairs};
pub use script::Edit;

/// Listing passes on the errors of whoever takes the answers.
type Result<T, E = crate::error::Error> = std::result::Result<T, E>;
