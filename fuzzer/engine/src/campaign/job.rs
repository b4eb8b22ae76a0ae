//! One job: the LibAFL fuzzer put together, and its life from resuming to the last checkpoint.

use std::cell::RefCell;

use anyhow::{Context, Result};
use libafl::corpus::{Corpus, CorpusId, InMemoryCorpus};
use libafl::events::SendExiting;
use libafl::feedbacks::{CrashFeedback, FastOrFeedback, TimeoutFeedback};
use libafl::fuzzer::{Fuzzer as _, NopInputFilter, StdFuzzer};
use libafl::inputs::BytesInputConverter;
use libafl::schedulers::Scheduler;
use libafl::stages::{Restartable, Stage};
use libafl::state::{HasCorpus, HasRand, StdState};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Plan;
use super::events::Events;
use super::feedback::EdgeFeedback;
use super::folder::Folder;
use super::input::Input;
use super::news::{Ending, News};
use super::oversee::Stop;
use super::session::{Books, Session};
use crate::executor::{Target, TargetExecutor};
use crate::steering::{Progress, Runner, Steering};

pub type State = StdState<InMemoryCorpus<Input>, Input, ChaCha8Rng, InMemoryCorpus<Input>>;
pub type Fuzzer<'a> = StdFuzzer<
    SteeredScheduler<'a>,
    EdgeFeedback,
    BytesInputConverter,
    NopInputFilter,
    FastOrFeedback<CrashFeedback, TimeoutFeedback>,
>;

/// Runs a job to its end, which it reports through `tell` like everything else.
pub fn run(
    plan: &Plan,
    index: usize,
    folder: Folder,
    equipment: Result<(Target, Events)>,
    stop: &Stop,
    tell: &dyn Fn(News),
) {
    let ending = equipment.and_then(|(mut target, mut events)| {
        target.set_stop(stop.flag.clone());
        let books = Books::open(plan, index, folder, &target, stop, tell);
        let ending = books.and_then(|books| fuzz(books, target, &mut events));
        events.send_exiting().context("cannot leave the broker").and(ending)
    });
    tell(match ending {
        Ok(ending) => News::Ended(ending),
        Err(error) => News::Failed(format!("{error:#}{}", advice(&error))),
    });
}

fn advice(error: &anyhow::Error) -> &'static str {
    use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    match error.root_cause().downcast_ref::<std::io::Error>().map(std::io::Error::kind) {
        Some(StorageFull | QuotaExceeded | FileTooLarge) => {
            "\nWhat was saved is intact: make room, then run the same command to resume."
        }
        _ => "",
    }
}

fn fuzz(books: Books, target: Target, events: &mut Events) -> Result<Option<Ending>> {
    let plan = books.plan;
    let mut options = plan.steering.clone();
    options.blind = target.is_blind();
    options.dictionary.extend_from_slice(target.dictionary());
    options.strings = target.strings();
    let steering = RefCell::new(Steering::new(plan.product.clone(), options, &plan.limits)?);

    // Instances that share a seed, and one that resumes, must not draw the same inputs again.
    let mut rng = ChaCha8Rng::seed_from_u64(plan.seed);
    let name = plan.job_name(books.index);
    rng.set_stream(xxh3_64_with_seed(name.as_bytes(), books.tally.status.executions));

    let mut executor = TargetExecutor::new(target);
    let mut feedback = EdgeFeedback::new(executor.edges());
    let mut objective = FastOrFeedback::new(CrashFeedback::new(), TimeoutFeedback::new());
    let (queue, faults) = (InMemoryCorpus::new(), InMemoryCorpus::new());
    let mut state = StdState::new(rng, queue, faults, &mut feedback, &mut objective)?;
    let mut fuzzer = StdFuzzer::new(SteeredScheduler(&steering), feedback, objective);

    let books = RefCell::new(books);
    let stage = |work| SessionStage { books: &books, steering: &steering, work };
    let mut start = stage(|session, steering| session.start(steering));
    let mut stages = (stage(|session, steering| session.import(steering)), (stage(steer), ()));
    let mut finish = stage(|session, steering| session.finish(steering));

    start.perform(&mut fuzzer, &mut executor, &mut state, events)?;
    while !books.borrow().is_over(executor.target()) {
        fuzzer.fuzz_one(&mut stages, &mut executor, &mut state, events)?;
    }
    finish.perform(&mut fuzzer, &mut executor, &mut state, events)?;
    books.borrow_mut().outcome(executor.target())
}

fn steer(session: &mut Session, steering: &mut Steering) -> Result<()> {
    if session.is_over() {
        return Ok(());
    }
    let parent = session.state.corpus().current().map(|id| id.0);
    // The session lends out the whole state, so the generator is taken out and put back.
    let mut rng = session.state.rand().clone();
    let progress = steering.step(parent, &mut rng, session)?;
    *session.state.rand_mut() = rng;
    if let Progress::UsedUp { inputs } = progress {
        session.books.ending.get_or_insert(Ending::UsedUp { inputs });
    }
    session.tidy(steering)
}

/// Lets the steering choose each parent. Corpus ids are its queue numbers.
pub struct SteeredScheduler<'a>(&'a RefCell<Steering>);

impl Scheduler<Input, State> for SteeredScheduler<'_> {
    fn on_add(&mut self, _: &mut State, _: CorpusId) -> Result<(), libafl::Error> {
        Ok(())
    }

    fn next(&mut self, state: &mut State) -> Result<CorpusId, libafl::Error> {
        let parent = self.0.borrow_mut().choose_parent(state.rand_mut()).map(CorpusId);
        self.set_current_scheduled(state, parent)?;
        // Fresh draws need no parent, but LibAFL wants an id: it gets one that is not in use.
        Ok(parent.unwrap_or(state.corpus().peek_free_id()))
    }

    fn set_current_scheduled(
        &mut self,
        state: &mut State,
        id: Option<CorpusId>,
    ) -> Result<(), libafl::Error> {
        *state.corpus_mut().current_mut() = id;
        Ok(())
    }
}

/// A stage that does its work in a [`Session`]. A failure is kept whole in the books, and ends
/// the job: LibAFL's errors would lose its causes.
struct SessionStage<'s, 'p> {
    books: &'s RefCell<Books<'p>>,
    steering: &'s RefCell<Steering>,
    work: fn(&mut Session, &mut Steering) -> Result<()>,
}

impl<'f> Stage<TargetExecutor, Events, State, Fuzzer<'f>> for SessionStage<'_, '_> {
    fn perform(
        &mut self,
        fuzzer: &mut Fuzzer<'f>,
        executor: &mut TargetExecutor,
        state: &mut State,
        events: &mut Events,
    ) -> Result<(), libafl::Error> {
        let books = &mut *self.books.borrow_mut();
        let mut session = Session { fuzzer, executor, state, events, books };
        if let Err(error) = (self.work)(&mut session, &mut self.steering.borrow_mut()) {
            books.failure.get_or_insert(error);
        }
        Ok(())
    }
}

/// The target dies in a process of its own, so a stage is never restarted halfway.
impl Restartable<State> for SessionStage<'_, '_> {
    fn should_restart(&mut self, _: &mut State) -> Result<bool, libafl::Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut State) -> Result<(), libafl::Error> {
        Ok(())
    }
}
