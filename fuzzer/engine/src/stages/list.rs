//! Lists the language, shortest first, once drawing from it mostly repeats itself.
//!
//! That is how a campaign can say that it has tried every input of a finite language, and how it
//! goes on in an infinite one that is too thin for fresh draws.

use anyhow::{Result, ensure};
use libafl::generators::Generator;
use libafl::state::HasRand;
use rand::RngExt;
use vennfuzz_libafl::GrammarGenerator;
use vennfuzz_mutate::{Op, Template};

use super::context::{Context, Work};
use super::tuning::list::*;

#[derive(Default)]
pub enum ListStage {
    #[default]
    Unopened,
    Open(Box<GrammarGenerator>),
    /// Past a limit. Drawing goes on without it.
    Refused,
}

impl<R> Work<R> for ListStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let (repeats, rng) = (cx.fuzzer.listing.repeats, cx.state.rand_mut());
        if let ListStage::Refused = self {
            // With nothing new left to draw or to list, a campaign of so many runs must still end.
            if repeats > REPEATS
                && cx.fuzzer.listing.was_idle
                && rng.random_ratio(1, STEPS_TO_REPEAT)
            {
                cx.fuzzer.grammar.core().cache.clear();
            }
        } else if repeats > REPEATS && rng.random_bool(MOST_STEPS * repeats) {
            if self.list(cx).is_err() {
                (*self, cx.fuzzer.step.listed) = (ListStage::Refused, (0, false));
            }
            cx.fuzzer.step.take_over();
        }
        Ok(())
    }
}

impl ListStage {
    /// Makes candidates of those of the next inputs that have not been run.
    fn list<R>(&mut self, cx: &mut Context<R>) -> Result<()> {
        if let ListStage::Unopened = self {
            let mut generator = GrammarGenerator::enumerating(&cx.fuzzer.grammar)?;
            for _ in 0..cx.fuzzer.listing.listed {
                let _: Vec<u8> = generator.generate(cx.state)?;
            }
            *self = ListStage::Open(Box::new(generator));
            cx.fuzzer.listing.is_open = true;
            if cx.fuzzer.listing.has_skipped {
                cx.fuzzer.grammar.core().cache.clear();
            }
        }
        let (ListStage::Open(generator), step) = (self, &mut cx.fuzzer.step) else { return Ok(()) };
        while step.candidates.len() < step.wanted && step.listed.0 < MOST_A_STEP {
            let input: Vec<u8> = match generator.generate(cx.state) {
                Err(libafl::Error::IteratorEnd(..)) => {
                    step.listed.1 = true;
                    break;
                }
                input => input?,
            };
            let mut core = cx.fuzzer.grammar.core();
            ensure!(input.len() <= core.grammar().max_len, "the rest of the language is too long");
            step.listed.0 += 1;
            if core.cache.insert(&input) {
                let anything = Template::hole(0..input.len(), &[]);
                step.candidates.push_text(&input, Op::FRESH, Some(anything));
            }
        }
        Ok(())
    }
}
