//! What a campaign needs to compare several targets.
//!
//! [`panel::Panel`] runs each input on all of them and notes where they disagree. Such a *sighting*
//! waits in the [`backlog`] until the stage in `upkeep::differences` confirms, shrinks and groups it.

pub mod answer;
pub mod backlog;
pub mod ledger;
pub mod panel;
pub mod records;
mod stdout;
