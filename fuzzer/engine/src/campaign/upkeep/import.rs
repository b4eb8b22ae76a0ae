//! Tries what other jobs, machines and instances have found since the last time.

use std::time::Duration;

use anyhow::Result;
use libafl::events::EventReceiver;

use super::offer::{IMPORT, offer, unwrap};
use crate::campaign::afl;
use crate::campaign::runner::Job;
use crate::campaign::tally::Timer;
use crate::executor::MAX_INPUT;
use crate::stages::context::{Context, Work};
use crate::stages::runner::{Origin, Runner};

/// afl-fuzz writes its entries in place, so a newer one may be incomplete.
const SETTLED: Duration = Duration::from_millis(200);

pub struct ImportStage {
    syncing: Timer,
}

impl Default for ImportStage {
    fn default() -> ImportStage {
        ImportStage { syncing: Timer::every(Duration::from_secs(2)) }
    }
}

impl Work<Job<'_>> for ImportStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        cx.events.try_receive(cx.state)?;
        // A black box's map cannot show why a peer kept an input.
        let force = cx.runner.execution.target.is_black_box();
        for input in std::mem::take(&mut cx.events.received) {
            if !cx.runner.is_over() {
                let text = unwrap(cx, &input);
                offer(cx, text, (IMPORT, Origin::Peer), force)?;
            }
        }
        if std::mem::take(&mut cx.events.foreign) > 0 {
            let whose = "a peer with another grammar, target or release";
            cx.runner.recorder.warn(format!("ignoring finds from {whose}"));
        }
        // The other jobs hear of it from the first.
        if cx.runner.index == 0
            && let Some(started) = self.syncing.start()
        {
            let entries = afl::unread(cx.runner.plan, &cx.runner.recorder.checkpoint.synced);
            self.syncing.done(started);
            read_neighbours(cx, entries)?;
        }
        Ok(())
    }
}

fn read_neighbours(cx: &mut Context<Job>, entries: Vec<afl::Foreign>) -> Result<()> {
    let mut unsettled = None;
    for afl::Foreign { instance, id, path } in entries {
        let about = path.metadata().ok();
        let age = about.as_ref().and_then(|about| about.modified().ok()?.elapsed().ok());
        if cx.runner.is_over()
            || unsettled.as_ref() == Some(&instance)
            || age.is_some_and(|age| age < SETTLED)
        {
            unsettled = Some(instance);
            continue;
        }
        if about.is_some_and(|about| about.is_file() && about.len() <= MAX_INPUT as u64)
            && let Ok(input) = std::fs::read(&path)
        {
            let text = unwrap(cx, &input);
            offer(cx, text, (IMPORT, Origin::Neighbour(&instance, id)), false)?;
        }
        cx.runner.recorder.checkpoint.synced.insert(instance, id + 1);
    }
    Ok(())
}
