//! Looks for the frame that a harness wants.
//!
//! More edges do not show that a frame is right, since a parser may work hardest on an error. What
//! shows it is that the harness sees the whole text and nothing else. Then a valid text reaches code
//! that it does not reach with its first byte spoiled, and code that it does not reach with its last
//! byte spoiled. The number of those edges is a frame's *contrast*.
//!
//! The search is best-first. A step adds up to 16 equal bytes at one end, or a value that the
//! harness compared. A frame that reaches a new edge is pursued even with no contrast, since a
//! harness may test several things before it calls the parser.
//! Bytes that a parser takes for text can add contrast too, so each side of the best frame must then
//! prove itself on all the texts (see `trial`). Last, each byte of the best frame is tried as the delimiter of a field of any length.

use std::hash::{Hash, Hasher};

use anyhow::Result;
use memchr::memmem;
use rustc_hash::{FxHashSet, FxHasher};

use super::bytes::{Frame, spellings};
use super::found::FoundFrame;
use super::trial::Trial;
use crate::executor::{Comparison, Outcome, Target};
use crate::maps::reached;

const FILLERS: [u8; 5] = [0, 1, b'0', b'1', 0xff];
/// What often ends a field. `memchr` is not among the comparisons that are logged.
const DELIMITERS: [&[u8]; 6] = [b"\n", b" ", b",", b":", b";", b"|"];
/// The text of a field that has been found, for the harness to compare with what it knows.
const FIELD: &[u8] = b"qjz";
const LONGEST_FILL: usize = 16;
const LONGEST_FRAME: usize = 80;
const MOST_FROM_COMPARISONS: usize = 160;
/// How many texts tell a frame from others, rank it, and decide between the best.
const TEXTS: [usize; 3] = [2, 6, 24];
const FINALISTS: usize = 4;
/// The search ends after this many frames in a row whose neighbours were no better.
const PATIENCE: usize = 4;
/// No grammar of text starts or ends an input with it.
const SPOILER: u8 = 0x1d;
/// A harness that prints the whole text has seen it, which is worth this much contrast.
const ECHO: f64 = 4.0;
/// A frame must be this many times as good as none.
const GAIN: f64 = 1.15;
/// A frame does as well as another with this share of its contrast at each end. One byte too few
/// loses nearly all of it at that end, while a byte that the parser takes for text adds only a little.
const AS_WELL: f64 = 0.75;
const STILL_SEEN: f64 = 0.4;
/// With no contrast to go by, it needs this share of the edges.
const AS_DEEP: f64 = 0.97;
/// Bare texts that differ in this many edges get well into a parser, even if it rejects most of them.
/// Then the search gets only a part of its runs, which is enough for a few option bytes.
const DEEP: usize = 400;
const GLANCE: u64 = 16;
/// Each costs the whole timeout.
const MOST_HANGS: usize = 3;

pub struct Effort {
    /// About how many runs to make.
    pub runs: u64,
    /// Look even if the harness seems to read its inputs to their ends.
    pub insists: bool,
}

#[derive(Default)]
pub struct Found {
    pub frame: Option<FoundFrame>,
    /// A frame and a text for each kind and place of crash that was met, and whether it was unspoiled.
    pub crashes: Vec<(Frame, Vec<u8>, bool)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
struct Score {
    contrast: f64,
    edges: f64,
    /// The parts of the contrast that the first byte and the last give.
    ends: [f64; 2],
}

impl Score {
    fn does_as_well_as(self, other: Score) -> bool {
        match other.contrast < 1.0 {
            true => self.is_at_least(AS_DEEP, other),
            false => (0..2).all(|end| self.ends[end] >= AS_WELL * other.ends[end]),
        }
    }

    /// Without contrast on either side, only the depth into the harness is left to go by.
    fn is_at_least(self, factor: f64, other: Score) -> bool {
        match self.contrast.max(other.contrast) < 1.0 {
            true => self.edges >= factor * other.edges,
            false => self.contrast >= factor * other.contrast,
        }
    }
}

pub struct Search<'a> {
    target: &'a mut Target,
    texts: Vec<&'a [u8]>,
    allows: &'a dyn Fn(&[u8]) -> bool,
    is_over: &'a dyn Fn(&Target) -> bool,
    hangs: usize,
    edges: FxHashSet<usize>,
    signatures: FxHashSet<u64>,
    found: Found,
}

impl<'a> Search<'a> {
    /// `texts` are valid, and no input is run unless `allows` it.
    pub fn run(
        target: &'a mut Target,
        texts: &'a [Vec<u8>],
        effort: Effort,
        allows: &'a dyn Fn(&[u8]) -> bool,
        is_over: &'a dyn Fn(&Target) -> bool,
    ) -> Result<Found> {
        // Those of middling length come first: a very short one is all frame, and a long one is slow.
        let mut texts: Vec<&[u8]> =
            texts.iter().map(|text| &text[..]).filter(|text| !text.is_empty()).collect();
        texts.sort_by_key(|text| (text.len().max(1) as f64 / 24.0).log2().abs() as u32);
        let (edges, signatures, found) = Default::default();
        let mut search =
            Search { target, texts, allows, is_over, hangs: 0, edges, signatures, found };
        if !search.texts.is_empty() && (effort.insists || search.stops_early()?) {
            search.prefer_plain_texts()?;
            let bare = search.trial(&Frame::default())?;
            let is_glance = !effort.insists && bare.varying_edges() >= DEEP;
            let ranked = search.explore(effort.runs / if is_glance { GLANCE } else { 1 })?;
            let best = search.decide(ranked, &bare)?;
            search.found.frame = best.map(|frame| search.find_fields(frame)).transpose()?;
        }
        Ok(search.found)
    }

    /// A harness that prints its text may escape it, so then those with nothing to escape go first.
    fn prefer_plain_texts(&mut self) -> Result<()> {
        let is_plain = |text: &[u8]| {
            let is_safe = |byte: &u8| (b' '..=b'~').contains(byte) && !b"\"'\\".contains(byte);
            text.iter().all(is_safe) && text.trim_ascii() == text
        };
        let plain = self.texts.iter().copied().filter(|text| is_plain(text));
        let Some(longest) = plain.max_by_key(|text| text.len()) else { return Ok(()) };
        self.reach(&Frame::default(), longest, true)?;
        if longest.windows(3).any(|part| part.trim_ascii() == part && self.echoes(part)) {
            self.texts.sort_by_key(|text| !is_plain(text));
        }
        Ok(())
    }

    /// Whether the last byte of a text mostly makes no difference to the path.
    fn stops_early(&mut self) -> Result<bool> {
        let (none, texts) = (Frame::default(), self.texts[..self.texts.len().min(12)].to_vec());
        let mut differences = 0;
        for text in &texts {
            let spoiled = spoil(text, text.len() - 1);
            let differs = self.reach(&none, text, true)? != self.reach(&none, &spoiled, false)?;
            differences += usize::from(differs);
        }
        Ok(2 * differences < texts.len())
    }

    fn explore(&mut self, runs: u64) -> Result<Vec<(Score, Frame)>> {
        let last = self.target.executions() + runs;
        let none = Frame::default();
        let mut behaviours = FxHashSet::from_iter([self.behaviour(&none)?]);
        let (mut best, mut idle) = (self.score(&none, TEXTS[1])?, 0);
        let (mut pending, mut ranked, mut tried) =
            (vec![(best, none)], Vec::new(), FxHashSet::default());
        while idle < PATIENCE
            && let Some((_, frame)) = pending.pop()
        {
            idle += 1;
            for next in self.neighbours(&frame)? {
                if self.target.executions() >= last {
                    return Ok(ranked);
                }
                let known = self.edges.len();
                let is_untried = next.len() <= LONGEST_FRAME && tried.insert(next.clone());
                if !is_untried || !behaviours.insert(self.behaviour(&next)?) {
                    continue;
                }
                let score = self.score(&next, TEXTS[1])?;
                let is_new = self.edges.len() > known;
                if score > best || (is_new && best.contrast < 1.0) {
                    idle = 0;
                }
                if is_new || score > best {
                    pending.push((score, next.clone()));
                }
                best = if score > best { score } else { best };
                ranked.push((score, next));
            }
            sort(&mut pending);
        }
        Ok(ranked)
    }

    fn decide(&mut self, mut ranked: Vec<(Score, Frame)>, bare: &Trial) -> Result<Option<Frame>> {
        sort(&mut ranked);
        let finalists = ranked.into_iter().rev().take(FINALISTS);
        let finalists = finalists.map(|(_, frame)| Ok((self.score(&frame, TEXTS[2])?, frame)));
        let mut finalists = finalists.collect::<Result<Vec<_>>>()?;
        sort(&mut finalists);
        let none = self.score(&Frame::default(), TEXTS[2])?;
        let Some((_, mut frame)) =
            finalists.pop().filter(|(best, _)| *best > none && best.is_at_least(GAIN, none))
        else {
            return Ok(None);
        };
        if !self.trial(&frame)?.outdoes(bare) {
            return Ok(None);
        }
        for side in 0..2 {
            let without = frame.with(side, Vec::clear);
            if !without.is_empty()
                && without != frame
                && !self.trial(&frame)?.outdoes(&self.trial(&without)?)
            {
                frame = without;
            }
        }
        let best = self.score(&frame, TEXTS[2])?;
        // A frame that makes a crash, or adds to the text, can outdo the plain one by a little.
        'shorter: loop {
            for side in 0..2 {
                let len = frame.side(side).len();
                let cuts = (1..=len).rev().flat_map(|cut| [0..cut, len - cut..len]);
                for cut in cuts {
                    let shorter = frame.with(side, |bytes| drop(bytes.drain(cut)));
                    let is_hopeful = self.score(&shorter, TEXTS[0])?.is_at_least(0.2, best);
                    if is_hopeful && self.can_replace(&shorter, (&frame, best))? {
                        frame = shorter;
                        continue 'shorter;
                    }
                }
            }
            return Ok(
                Some(frame).filter(|frame| !frame.is_empty() && !(self.is_over)(self.target))
            );
        }
    }

    /// Bytes that the parser takes for text can add much contrast, but they fail the trial.
    fn can_replace(&mut self, shorter: &Frame, (frame, best): (&Frame, Score)) -> Result<bool> {
        let score = self.score(shorter, TEXTS[2])?;
        let sees_both_ends = (0..2).all(|end| score.ends[end] > STILL_SEEN * best.ends[end]);
        Ok(score.does_as_well_as(best)
            || (sees_both_ends && !self.trial(frame)?.outdoes(&self.trial(shorter)?)))
    }

    /// Puts a field beside each byte where the harness takes one, and still sees just the text.
    fn find_fields(&mut self, frame: Frame) -> Result<FoundFrame> {
        let (best, mut found) = (self.score(&frame, TEXTS[1])?, FoundFrame::from(frame));
        // An echo holds the text even if the harness took the field for a part of it.
        let text = self.texts[0];
        self.reach(&found.usual, text, true)?;
        let can_tell = best.contrast >= 1.0 && !self.echoes(text);
        for side in (0..2).filter(|_| can_tell) {
            let mut mark = 0;
            while mark < found.usual.side(side).len() {
                let at = mark + side;
                let [plain, spoiled] = [FIELD, &[SPOILER; FIELD.len()]].map(|field| {
                    found.usual.with(side, |bytes| drop(bytes.splice(at..at, field.to_vec())))
                });
                // What follows a NUL is hidden from the parser, but may not be read at all.
                if self.score(&spoiled, TEXTS[1])?.does_as_well_as(best)
                    && self.score(&plain, TEXTS[1])?.does_as_well_as(best)
                    && (side == 0 || self.reads_field(&plain, &found.usual)?)
                {
                    found.usual = plain;
                    found.fields[side].push(at..at + FIELD.len());
                    mark += FIELD.len();
                }
                mark += 1;
            }
        }
        Ok(found)
    }

    fn reads_field(&mut self, with: &Frame, without: &Frame) -> Result<bool> {
        let compared = self.comparisons(&with.wrap(self.texts[0]))?;
        Ok(compared.iter().flat_map(spellings).any(|(seen, _)| seen.starts_with(FIELD))
            || self.behaviour(with)? != self.behaviour(without)?)
    }

    fn comparisons(&mut self, whole: &[u8]) -> Result<Vec<Comparison>> {
        if self.may_run(whole) { self.target.comparisons(whole) } else { Ok(Vec::new()) }
    }

    /// The shorter first.
    fn neighbours(&mut self, frame: &Frame) -> Result<Vec<Frame>> {
        let mut additions: Vec<Vec<u8>> =
            (1..=LONGEST_FILL).flat_map(|len| FILLERS.map(|byte| vec![byte; len])).collect();
        let whole = frame.wrap(self.texts[0]);
        let compared = self.comparisons(&whole)?;
        let compared = &compared[..compared.len().min(MOST_FROM_COMPARISONS)];
        // A parser compares all of the text; only what is at either end may be wanted for a frame.
        let is_at_end = |seen: &[u8]| {
            let (reach, text) = (seen.len() + 1, self.texts[0]);
            let ends = [&text[..reach.min(text.len())], &text[text.len().saturating_sub(reach)..]];
            !seen.is_empty() && ends.iter().any(|end| memmem::find(end, seen).is_some())
        };
        for (seen, wanted) in compared.iter().flat_map(spellings) {
            if is_at_end(&seen) && !wanted.is_empty() && !additions.contains(&wanted) {
                additions.push(wanted);
            }
        }
        // So may a length that the input must exceed.
        for comparison in compared {
            if let &Comparison::Integers { left, right, .. } = comparison
                && left == whole.len() as u64
                && (LONGEST_FILL..LONGEST_FRAME).contains(&(right as usize))
            {
                additions.extend([0, 1].map(|more| vec![0; right as usize + more]));
            }
        }
        additions.truncate(FILLERS.len() * LONGEST_FILL + MOST_FROM_COMPARISONS / 4);
        additions.extend(DELIMITERS.map(<[u8]>::to_vec));
        additions.sort_by_key(Vec::len);
        let mut frames = frame.answering(compared);
        frames.truncate(MOST_FROM_COMPARISONS / 4);
        for bytes in additions {
            frames.push(frame.with(0, |prefix| prefix.extend(&bytes)));
            frames.push(frame.with(1, |suffix| drop(suffix.splice(..0, bytes))));
        }
        Ok(frames)
    }

    /// A hash that two frames share if the harness does the same with both.
    fn behaviour(&mut self, frame: &Frame) -> Result<u64> {
        let mut hasher = FxHasher::default();
        for text in self.texts.clone().into_iter().take(TEXTS[0]) {
            (self.reach(frame, text, true)?, self.echoes(text)).hash(&mut hasher);
        }
        Ok(hasher.finish())
    }

    fn score(&mut self, frame: &Frame, texts: usize) -> Result<Score> {
        let (mut score, texts) =
            (Score::default(), self.texts[..texts.min(self.texts.len())].to_vec());
        let share = 1.0 / texts.len() as f64;
        for text in texts {
            let whole = self.reach(frame, text, true)?;
            score.edges += share * whole.len() as f64;
            let echo = if self.echoes(text) { ECHO / 2.0 } else { 0.0 };
            // Spoiling the first byte loses the whole parser, so the last needs more weight to be heard.
            for (end, at, weight) in [(0, 0, 1.0), (1, text.len() - 1, 4.0)] {
                let spoiled = self.reach(frame, &spoil(text, at), false)?;
                let lost = whole.iter().filter(|edge| spoiled.binary_search(edge).is_err());
                let lost = if spoiled.is_empty() { 0 } else { lost.count() };
                score.ends[end] += share * (echo + weight * lost as f64);
            }
        }
        score.contrast = score.ends.iter().sum();
        Ok(score)
    }

    fn trial(&mut self, frame: &Frame) -> Result<Trial> {
        let mut trial = Trial::default();
        for text in self.texts.clone() {
            let whole = self.reach(frame, text, true)?;
            // A lost space at either end would not show in an echo, so those are left off.
            let core = text.trim_ascii();
            let is_echoed = !core.is_empty()
                && self.echoes(text)
                && !self.reach(frame, core, false)?.is_empty()
                && self.echoes(core);
            let mut is_read = [false; 2];
            for (is_read, at) in is_read.iter_mut().zip([0, text.len() - 1]) {
                *is_read = is_echoed || self.reach(frame, &spoil(text, at), false)? != whole;
            }
            trial.add(&whole, is_read);
        }
        Ok(trial)
    }

    fn echoes(&mut self, text: &[u8]) -> bool {
        memmem::find(self.target.output().as_bytes(), text.trim_ascii()).is_some()
    }

    fn may_run(&self, whole: &[u8]) -> bool {
        self.hangs < MOST_HANGS && !(self.is_over)(self.target) && (self.allows)(whole)
    }

    /// The edges of one run, in order. None if it may not be made.
    fn reach(&mut self, frame: &Frame, text: &[u8], is_valid: bool) -> Result<Vec<usize>> {
        let whole = frame.wrap(text);
        if !self.may_run(&whole) {
            return Ok(Vec::new());
        }
        match self.target.run(&whole)? {
            Outcome::Hang => self.hangs += 1,
            Outcome::Crash(crash)
                if self.signatures.insert(crash.signature() ^ u64::from(is_valid)) =>
            {
                self.found.crashes.push((frame.clone(), text.to_vec(), is_valid));
            }
            _ => {}
        }
        let edges: Vec<usize> = reached(self.target.coverage()).collect();
        self.edges.extend(&edges);
        Ok(edges)
    }
}

fn spoil(text: &[u8], at: usize) -> Vec<u8> {
    let mut spoiled = text.to_vec();
    spoiled[at] = if text[at] == SPOILER { !SPOILER } else { SPOILER };
    spoiled
}

/// The best last, and of equals the shortest.
fn sort(frames: &mut [(Score, Frame)]) {
    frames.sort_by(|(a, first), (b, second)| {
        a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal).then(second.len().cmp(&first.len()))
    });
}
