//! A whole LibAFL fuzzer on vennfuzz's parts. It fuzzes a toy JSON reader until it finds its fault.
//!
//! The toy marks its own coverage, so that the example needs no special compiler flags. For a real
//! target, observe the map of `libafl_targets` in its place.

use libafl::Error;
use libafl::corpus::{Corpus, InMemoryCorpus};
use libafl::events::NopEventManager;
use libafl::executors::{ExitKind, InProcessExecutor};
use libafl::feedback_or;
use libafl::feedbacks::{CrashFeedback, MaxMapFeedback};
use libafl::fuzzer::{Fuzzer, StdFuzzer};
use libafl::inputs::{BytesInput, HasMutatorBytes};
use libafl::observers::{CanTrack, StdMapObserver};
use libafl::schedulers::QueueScheduler;
use libafl::stages::StdMutationalStage;
use libafl::state::{HasSolutions, StdState};
use libafl_bolts::ownedref::OwnedMutSlice;
use libafl_bolts::rands::StdRand;
use libafl_bolts::tuples::tuple_list;
use vennfuzz_libafl::{
    Constraint, Constraints, GrammarContext, GrammarGenerator, GrammarMutator, IntersectStage,
    LearningFeedback, Options, TrimStage,
};

const MAP_SIZE: usize = 64;
static mut MAP: [u8; MAP_SIZE] = [0; MAP_SIZE];

fn reach(edge: usize) {
    // SAFETY: one thread runs the target and reads the map, never at the same time.
    unsafe { MAP[edge % MAP_SIZE] = 1 }
}

/// It fails on the key `"proto"` five levels down.
fn target(input: &[u8]) -> ExitKind {
    let mut depth = 0_usize;
    for (at, byte) in input.iter().enumerate() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ if input[at..].starts_with(br#""proto":"#) && depth >= 5 => return ExitKind::Crash,
            _ if input[at..].starts_with(br#""proto":"#) => reach(32 + depth),
            _ => reach(depth.min(31)),
        }
    }
    ExitKind::Ok
}

fn fuzz(seed: u64) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    // Any grammar file will do in place of the bundled grammar's name.
    let grammar = vennfuzz_formats::load("json".as_ref(), &Default::default())?.grammar;
    let mut constraints = Constraints::default();
    constraints.list.push(Constraint::Avoid("null".to_owned()));
    let mut options = Options::default();
    options.valid_only = true;
    options.dictionary.push(b"proto".to_vec());
    let context = GrammarContext::new(grammar, &constraints, &options)?;

    // SAFETY: the map is static, and `reach` says why it is never shared.
    let map = unsafe { OwnedMutSlice::from_raw_parts_mut((&raw mut MAP).cast::<u8>(), MAP_SIZE) };
    let edges = StdMapObserver::from_ownedref("edges", map).track_novelties();
    let mut feedback = feedback_or!(MaxMapFeedback::new(&edges), LearningFeedback::new(&context));
    let mut objective = CrashFeedback::new();
    let (queue, crashes) = (InMemoryCorpus::new(), InMemoryCorpus::new());
    let rand = StdRand::with_seed(seed);
    let mut state = StdState::new(rand, queue, crashes, &mut feedback, &mut objective)?;
    let mut fuzzer = StdFuzzer::new(QueueScheduler::new(), feedback, objective);
    let mut stages = tuple_list!(
        TrimStage::new(&context, &edges),
        IntersectStage::new(&context, &edges),
        StdMutationalStage::new(GrammarMutator::new(&context)),
    );

    let mut events = NopEventManager::new();
    let mut harness = |input: &BytesInput| target(input.mutator_bytes());
    let mut executor = InProcessExecutor::builder()
        .harness(&mut harness)
        .observers(tuple_list!(edges))
        .fuzzer(&mut fuzzer)
        .state(&mut state)
        .event_mgr(&mut events)
        .build()?;

    let mut generator = GrammarGenerator::balanced(&context);
    state.generate_initial_inputs(&mut fuzzer, &mut executor, &mut generator, &mut events, 8)?;
    for _ in 0..10_000 {
        fuzzer.fuzz_one(&mut stages, &mut executor, &mut state, &mut events)?;
        if let Some(id) = state.solutions().first() {
            return Ok(state.solutions().cloned_input_for_id(id)?.into_inner());
        }
    }
    Err(Error::empty("no crash was found").into())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("the target fails on {}", fuzz(libafl_bolts::current_nanos())?.escape_ascii());
    Ok(())
}

#[test]
fn it_finds_the_fault_within_the_constraints() {
    let crash = fuzz(1).unwrap();
    assert!(target(&crash) == ExitKind::Crash && !crash.windows(4).any(|part| part == b"null"));
}
