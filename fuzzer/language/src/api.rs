//! The public API: everything that later releases keep working.
