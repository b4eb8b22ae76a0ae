//! Puts the regex in use aside once it is spent, and credits it.

use anyhow::Result;

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::runner::Runner;
use super::tuning::intersect::MOST_FAULTS;

pub struct RetireStage;

impl<R: Runner> Work<R> for RetireStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let Fuzzer { regexes, intersector, step, .. } = &mut *cx.fuzzer;
        let (Some(in_use), Some(intersector)) = (&mut regexes.in_use, intersector) else {
            return Ok(());
        };
        for (number, new_edges) in std::mem::take(&mut step.finds) {
            let rank = in_use.rank_of(step.candidates.batch.get(number));
            if let Some(rank) = rank.filter(|_| step.candidates.list[number].regex().is_some()) {
                intersector.credit(&mut in_use.active, rank, new_edges > 0);
                in_use.new_edges += new_edges as u64;
            }
        }
        let faults = step.candidates.list.iter().filter(|one| one.faulted && one.regex().is_some());
        in_use.faults += faults.count() as u32;
        regexes.status.iter_mut().for_each(|status| status.drawn = in_use.active.regex.drawn);
        if in_use.active.regex.is_spent() || in_use.faults > MOST_FAULTS {
            cx.runner.log_regex(&in_use.retirement())?;
            regexes.in_use.take().into_iter().for_each(|in_use| intersector.retire(in_use.active));
        }
        Ok(())
    }
}
