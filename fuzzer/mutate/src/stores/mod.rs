//! What the mutator learns from kept inputs and from the target.

pub mod caps;
pub mod chunks;
pub mod offers;
pub mod paths;
pub mod words;
