//! A job's LibAFL event manager: LLMP when it has company, and nothing when it is alone.

use std::time::{Duration, Instant};

use libafl::Error;
use libafl::events::{
    Event, EventConfig, EventFirer, EventReceiver, EventWithStats, ExecStats, LlmpEventManager,
    LlmpEventManagerBuilder, SendExiting,
};
use libafl::executors::ExitKind;
use libafl_bolts::shmem::UnixShMem;

use super::shared_memory::UnlinkedShMemProvider;
use crate::stages::corpus::{Input, State};

/// Only finds travel, and without their coverage: a receiver must run a find anyway, after checking
/// it against its own constraints. So they are held for the import stage, not given to the fuzzer.
pub struct Events {
    llmp: Option<LlmpEventManager<(), Input, State, UnixShMem, UnlinkedShMemProvider>>,
    /// Names the grammar and the target. It travels with each find.
    fingerprint: EventConfig,
    pub received: Vec<Vec<u8>>,
    /// Finds that came with another fingerprint, or could not be read.
    pub foreign: u64,
    /// Finds travel with their frames, which the receiver takes apart again.
    pub sends_frames: bool,
}

impl Events {
    pub fn alone() -> Events {
        Events {
            llmp: None,
            fingerprint: EventConfig::AlwaysUnique,
            received: Vec::new(),
            foreign: 0,
            sends_frames: false,
        }
    }

    pub fn attach(port: u16, name_hash: u64) -> Result<Events, Error> {
        let fingerprint = EventConfig::FromName { name_hash };
        let llmp = LlmpEventManagerBuilder::new().build_on_port(
            UnlinkedShMemProvider::default(),
            port,
            fingerprint,
        )?;
        Ok(Events { llmp: Some(llmp), fingerprint, ..Events::alone() })
    }

    /// Sends a find. The message depends on nothing else, so that brokers can tell a repeat.
    pub fn share(&mut self, state: &mut State, input: Input) -> Result<(), Error> {
        let Some(llmp) = &mut self.llmp else { return Ok(()) };
        let input = if self.sends_frames { Input::new(input.sent(), input.sent()) } else { input };
        let find = Event::NewTestcase {
            input,
            observers_buf: None,
            exit_kind: ExitKind::Ok,
            corpus_size: 0,
            client_config: self.fingerprint,
            forward_id: None,
        };
        llmp.fire(state, EventWithStats::new(find, ExecStats::new(Duration::ZERO, 0)))
    }
}

impl EventFirer<Input, State> for Events {
    fn fire(&mut self, state: &mut State, event: EventWithStats<Input>) -> Result<(), Error> {
        match event.into_parts().0 {
            Event::NewTestcase { input, .. } => self.share(state, input),
            _ => Ok(()),
        }
    }

    fn should_send(&self) -> bool {
        self.llmp.is_some()
    }
}

impl EventReceiver<Input, State> for Events {
    fn try_receive(
        &mut self,
        state: &mut State,
    ) -> Result<Option<(EventWithStats<Input>, bool)>, Error> {
        while let Some(llmp) = &mut self.llmp {
            match llmp.try_receive(state).map(|event| event.map(|(event, _)| event.into_parts().0))
            {
                Ok(None) => break,
                Ok(Some(Event::NewTestcase { input, client_config, .. }))
                    if client_config == self.fingerprint =>
                {
                    self.received.push(input.drawn);
                }
                Ok(Some(_)) | Err(Error::Serialize(..) | Error::Compression(..)) => {
                    self.foreign += 1
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    fn on_interesting(&mut self, _: &mut State, _: EventWithStats<Input>) -> Result<(), Error> {
        Ok(())
    }
}

impl SendExiting for Events {
    /// Waits for the broker to reach this job's last page, which would vanish with the job.
    fn send_exiting(&mut self) -> Result<(), Error> {
        let Some(mut llmp) = self.llmp.take() else { return Ok(()) };
        llmp.send_exiting()?;
        let began = Instant::now();
        while !llmp.llmp.safe_to_unmap() && began.elapsed() < Duration::from_secs(5) {
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }

    fn on_shutdown(&mut self) -> Result<(), Error> {
        self.send_exiting()
    }
}
