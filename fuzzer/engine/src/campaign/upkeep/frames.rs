//! Fuzzes the frame. A step's candidates all go in one frame, mostly their parent's, so that their
//! coverage can be compared. Between steps, one text is tried in many frames.

use anyhow::Result;
use libafl::corpus::{Corpus, CorpusId};
use libafl::state::{HasCorpus, HasRand};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::campaign::runner::Job;
use crate::executor::frame::Frame;
use crate::executor::{Batch, Outcome};
use crate::stages::context::{Context, Submission, Work};
use crate::stages::runner::{Origin, Record, Runner};

/// The family of an input that was kept for its frame.
pub const FRAME: &str = "frame";
/// Frames for one text: mutations, and as many again that answer a comparison.
const ROUND: usize = 24;
/// The part of the runs that goes to frames, and the runs that they get in any case.
const SHARE: u64 = 12;
const FIRST_RUNS: u64 = 600;

/// A queue entry's text and frame. One that was kept bare gets the usual frame.
fn entry(cx: &Context<Job>, id: CorpusId) -> Result<(Vec<u8>, Frame)> {
    let (input, framer) =
        (cx.state.corpus().cloned_input_for_id(id)?, &cx.runner.execution.rewriter.framer);
    let frame = framer.frame_of(&input).unwrap_or_else(|| framer.usual.clone());
    Ok((input.drawn, frame))
}

fn any_entry(cx: &mut Context<Job>) -> Option<CorpusId> {
    let count = cx.state.corpus().count();
    (count > 0).then(|| CorpusId(cx.state.rand_mut().random_range(0..count)))
}

/// Chooses the frame for a step, once its parent is chosen.
pub struct ChooseFrameStage;

impl Work<Job<'_>> for ChooseFrameStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        if cx.runner.execution.rewriter.framer.framing.is_none() {
            return Ok(());
        }
        cx.events.sends_frames = cx.runner.execution.rewriter.keeps_texts();
        let choice = cx.state.rand_mut().random_range(0..20);
        let parent = cx.state.corpus().current().filter(|_| choice < 12);
        let id = parent.or_else(|| any_entry(cx));
        let own = id.map(|id| entry(cx, id)).transpose()?.map(|(_, frame)| frame);
        let is_found = cx.runner.recorder.checkpoint.frame.is_some();
        let entry = id.map(|id| cx.state.corpus().get(id)).transpose()?.map(|entry| entry.borrow());
        let is_bare =
            entry.is_some_and(|entry| entry.input().iter().all(|own| own.rewritten.is_none()));
        let framer = &mut cx.runner.execution.rewriter.framer;
        framer.current = match (own, &framer.framing) {
            // A found frame may be a mistake, so bare texts are still run: the more, the more they find.
            (_, _) if is_found && (choice == 17 || (is_bare && choice < 9)) => Frame::default(),
            (Some(frame), _) if choice < 16 => frame,
            (_, _) if choice == 16 => framer.usual.clone(),
            (own, Some(framing)) => {
                framing.mutate(own.as_ref().unwrap_or(&framer.usual), cx.state.rand_mut())
            }
            (_, None) => Frame::default(),
        };
        Ok(())
    }
}

#[derive(Default)]
pub struct MutateFrameStage {
    runs: u64,
    /// Every entry before this one has had a round.
    next: usize,
}

impl Work<Job<'_>> for MutateFrameStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        // A language that is used up ends the campaign, so the frames get their last runs at once.
        let last_runs = if cx.fuzzer.used_up().is_some() { 10 * FIRST_RUNS } else { 0 };
        let executions = cx.runner.execution.target.executions();
        let due = FIRST_RUNS.min(executions) + executions / SHARE + last_runs;
        while self.runs < due && !cx.runner.is_over() && self.round(cx)? {
            self.runs += ROUND as u64;
        }
        Ok(())
    }
}

impl MutateFrameStage {
    /// Says whether there was anything to try.
    fn round(&mut self, cx: &mut Context<Job>) -> Result<bool> {
        let Some(framing) = cx.runner.execution.rewriter.framer.framing.clone() else {
            return Ok(false);
        };
        let is_new = self.next < cx.state.corpus().count();
        let Some(id) = is_new.then_some(CorpusId(self.next)).or_else(|| any_entry(cx)) else {
            return Ok(false);
        };
        self.next += usize::from(is_new);
        let (text, frame) = entry(cx, id)?;
        cx.runner.execution.rewriter.framer.current = frame.clone();
        let compared = if is_new { cx.runner.comparisons(&text)? } else { Vec::new() };
        let (mut frames, rng) = (frame.answering(&compared), cx.state.rand_mut());
        frames.retain(|frame| framing.accepts(frame));
        frames.shuffle(rng);
        frames.truncate(ROUND);
        for _ in 0..ROUND {
            let mutated = framing.mutate(&frame, rng);
            if mutated != frame && !frames.contains(&mutated) {
                frames.push(mutated);
            }
        }
        let (mut batch, parent) =
            (Batch::default(), cx.state.corpus().get(id)?.borrow().filename().clone());
        batch.push(&text);
        for frame in frames {
            cx.runner.execution.rewriter.framer.current = frame;
            let novelty = cx.fuzzer.novelty();
            let Some((_, outcome)) =
                cx.runner.screen(&batch, 0, novelty.seen(), &mut Vec::new())?
            else {
                continue;
            };
            if !matches!(outcome, Outcome::Exited(_))
                || novelty.new_edges(cx.runner.coverage()).next().is_some()
            {
                let find =
                    Submission { bytes: &text, origin: Origin::Draw, force: false, tree: None };
                let record = Record { parent: parent.clone(), ..Record::of(FRAME) };
                cx.submit(find, |fuzzer| Record { valid: fuzzer.is_valid(&text), ..record })?;
            }
        }
        Ok(true)
    }
}
