pub mod campaign;
pub mod compile;
#[allow(unsafe_code)]
pub mod executor;
pub mod files;
mod maps;
pub mod minimize;
mod stages;
