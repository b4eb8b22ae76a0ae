//! A *frame* is the bytes that a harness wants around the text that its parser reads: option bytes
//! in front, a NUL at the end, or the values of a `FuzzedDataProvider`.

mod bytes;
mod found;
mod framing;
mod search;
mod trial;

pub use bytes::Frame;
pub use found::FoundFrame;
pub use framing::Framing;
pub use search::{Effort, Found, Search};
