//! Runs single targets on the texts that triage asks about, and notices those that are unstable.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::campaign::diff::answer::{Answer, Contrast, Reply};
use crate::campaign::diff::records::{Response, Unstable};
use crate::campaign::job_event::JobEvent;
use crate::campaign::runner::Job;
use crate::executor::{Kind, Outcome};
use crate::minimize::causes::{Experiment, Marks, Seen};
use crate::stages::corpus::Input;

/// A finding must give the same answers in this many fresh processes of each target, and in more of
/// one that has been seen to be unstable.
const ROUNDS: usize = 5;
/// A library's process costs one fork.
const ROUNDS_OF_A_LIBRARY: usize = 20;
const ROUNDS_IF_UNSTABLE: usize = 40;
/// Once the campaign is told to stop, a stable target's rounds end after this long and this many.
const AT_THE_END: (Duration, usize) = (Duration::from_millis(250), 2);
/// The remembered replies are dropped once they hold this many marks.
const REMEMBERED: usize = 1 << 22;
/// Each hang costs a timeout, so work on one input ends after this many.
const HANGS: u32 = 2;

#[derive(Default)]
pub struct Memory {
    /// By the target and a hash of the bytes that it got. Shrinking meets the same small texts often.
    replies: FxHashMap<(usize, u64), Rc<Reply>>,
    size: usize,
    unstable: FxHashMap<usize, Unstable>,
}

pub struct Bench<'b, 'p> {
    pub job: &'b mut Job<'p>,
    pub memory: &'b mut Memory,
    /// The input that is being worked on. It may be run whatever the constraints say.
    pub first: &'b Input,
    pub hangs: u32,
    /// The side of a pair that ruled out a text last.
    pub first_side: usize,
}

impl Bench<'_, '_> {
    /// `None` if the text may not be run.
    pub fn input(&mut self, text: &[u8]) -> Result<Option<Input>> {
        match () {
            _ if text == self.first.drawn => Ok(Some(self.first.clone())),
            _ if self.job.admits(text) => self.job.execution.rewriter.input(text),
            _ => Ok(None),
        }
    }

    pub fn ask(&mut self, target: usize, input: &Input) -> Result<Rc<Reply>> {
        let key = (target, xxh3_64(input.sent()));
        if let Some(reply) = self.memory.replies.get(&key) {
            return Ok(reply.clone());
        }
        let (panel, targets) = self.job.execution.target.parts();
        let reply = Rc::new(panel.ask(target, &mut targets[target], input.sent())?.0);
        self.count(input, &reply)?;
        self.memory.size += reply.marks.len() + size_of::<Reply>();
        if self.memory.size > REMEMBERED {
            self.memory.size = 0;
            self.memory.replies.clear();
        }
        self.memory.replies.insert(key, reply.clone());
        Ok(reply)
    }

    pub fn ask_all(&mut self, input: &Input) -> Result<Vec<Reply>> {
        let count = self.job.execution.target.parts().1.len();
        (0..count).map(|target| Ok(Reply::clone(&*self.ask(target, input)?))).collect()
    }

    fn count(&mut self, input: &Input, reply: &Reply) -> Result<()> {
        self.job.execution.target.parts().0.status.triage_runs += 1;
        match &reply.outcome {
            Outcome::Hang => self.hangs += 1,
            // It is saved as any other crash is.
            Outcome::Crash(crash) if !self.job.execution.crashes.knows(crash) => {
                self.job.execution.execute(input)?;
            }
            _ => {}
        }
        self.job.publish(false)
    }

    /// Whether a target gives the answer that it gave before. If it gives another, it is unstable.
    pub fn repeats(
        &mut self,
        target: usize,
        input: &Input,
        answers: [Option<Answer>; 2],
    ) -> Result<bool> {
        if let [Some(first), Some(second)] = answers
            && first != second
        {
            self.note_unstable(target, input, [first, second].contains(&Answer::Rejects))?;
        }
        Ok(answers[0] == answers[1])
    }

    pub fn note_unstable(&mut self, target: usize, input: &Input, in_verdict: bool) -> Result<()> {
        let bytes = input.sent().len();
        if self.memory.unstable.get(&target).is_none_or(|earlier| bytes < earlier.bytes) {
            let file = format!("unstable/target-{}", target + 1);
            self.job.recorder.folder.write(&file, input.sent())?;
            let unstable = Unstable { target, file, bytes, in_verdict };
            (self.job.recorder.tell)(JobEvent::Unstable(unstable.clone()));
            self.memory.unstable.insert(target, unstable);
        }
        Ok(())
    }

    /// What each target does with the input, time after time, in a fresh process. The reply of one
    /// that is unstable has no answer.
    pub fn confirm(&mut self, input: &Input) -> Result<(Vec<Reply>, Vec<Response>)> {
        let count = self.job.execution.target.parts().1.len();
        (0..count).map(|target| self.confirm_one(target, input)).collect()
    }

    fn confirm_one(&mut self, target: usize, input: &Input) -> Result<(Reply, Response)> {
        let (began, is_unstable) = (Instant::now(), self.memory.unstable.contains_key(&target));
        let (first, mut round) = (self.ask(target, input)?.answer, 0);
        loop {
            let (panel, targets) = self.job.execution.target.parts();
            targets[target].restart();
            let (reply, response) = panel.interview(target, &mut targets[target], input.sent())?;
            self.count(input, &reply)?;
            round += 1;
            let is_late = self.job.stop.is_requested() && began.elapsed() > AT_THE_END.0;
            let is_same = self.repeats(target, input, [first, reply.answer])?;
            if reply.answer.is_some() && (!is_same || (is_late && is_unstable)) {
                let response = Response { ending: "unstable".into(), ..Response::default() };
                return Ok((Reply { answer: None, ..reply }, response));
            }
            let rounds = match self.job.execution.target.parts().1[target].kind() {
                _ if is_unstable => ROUNDS_IF_UNSTABLE,
                Kind::Library => ROUNDS_OF_A_LIBRARY,
                _ => ROUNDS,
            };
            if reply.answer.is_none() || round == rounds || (is_late && round >= AT_THE_END.1) {
                return Ok((reply, response));
            }
        }
    }
}

/// Two of the targets, as the sides of an experiment.
pub struct Pair<'a, 'b, 'p>(pub &'a mut Bench<'b, 'p>, pub Contrast);

impl Experiment for Pair<'_, '_, '_> {
    fn see(&mut self, text: &[u8]) -> Result<Seen> {
        let Pair(bench, contrast) = self;
        let targets = &contrast.targets;
        let Some(input) = bench.input(text)? else { return Ok(Seen::NotRun) };
        let replies = [bench.ask(targets[0], &input)?, bench.ask(targets[1], &input)?];
        bench.job.execution.target.parts().0.learn(*targets, [&replies[0], &replies[1]]);
        let [Some(first), Some(second)] = replies.map(|reply| reply.answer) else {
            return Ok(Seen::Other);
        };
        Ok(match Contrast::of(*targets, [first, second]) {
            Some(own) if own == *contrast => Seen::Shows,
            _ if contrast.is_of_output || [first, second].contains(&Answer::Rejects) => Seen::Other,
            _ => Seen::Accepted,
        })
    }

    /// A black box is slow, so the side that ruled out the last text is asked first, and often alone.
    fn shows(&mut self, text: &[u8]) -> Result<bool> {
        let Pair(bench, Contrast { targets, is_of_output }) = self;
        let all = bench.job.execution.target.parts().1;
        let is_slow = targets.iter().any(|&target| all[target].is_black_box());
        if !is_slow || *is_of_output {
            return Ok(self.see(text)? == Seen::Shows);
        }
        let Some(input) = bench.input(text)? else { return Ok(false) };
        for side in [bench.first_side, 1 - bench.first_side] {
            let answer = bench.ask(targets[side], &input)?.answer;
            if answer.is_none_or(|answer| (answer == Answer::Rejects) != (side == 1)) {
                bench.first_side = side;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn marks(&mut self, text: &[u8]) -> Result<[Marks; 2]> {
        let Some(input) = self.0.input(text)? else { return Ok(Default::default()) };
        let [first, second] = self.1.targets;
        Ok([self.0.ask(first, &input)?.marks.clone(), self.0.ask(second, &input)?.marks.clone()])
    }

    fn is_ordinary(&self, side: usize, mark: u32) -> bool {
        self.0.job.execution.target.panel().is_some_and(|own| own.is_ordinary(self.1, side, mark))
    }

    fn is_over(&self) -> bool {
        self.0.job.stop.is_requested() || self.0.hangs >= HANGS
    }
}
