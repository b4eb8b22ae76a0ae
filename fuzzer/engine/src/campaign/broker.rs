//! The LLMP broker, which passes finds between jobs, and its link to another machine's.

mod link;

use std::net::{Ipv4Addr, TcpListener};
use std::sync::mpsc::{self, Receiver};

use anyhow::{Context, Result};
use libafl_bolts::ClientId;
use libafl_bolts::llmp::{
    Flags, Listener, LlmpBroker, LlmpBrokerInner, LlmpHook, LlmpMsgHookResult, Tag,
};
use libafl_bolts::shmem::{ShMemProvider, UnixShMem};

use self::link::{Event, Find, Links, Log};
use super::job_event::JobEvent;
use super::plan::Link;
use super::shared_memory::UnlinkedShMemProvider;

/// How many finds may wait for the broker's next turn. Beyond that, links stop reading for a moment.
const WAITING: usize = 1024;

/// The broker's socket. Unless the user names a port the kernel picks one, so that campaigns on
/// one machine neither collide nor meet.
pub fn bind(link: Option<Link>) -> Result<TcpListener> {
    // Jobs would wait for ever on a broker that could not start, so find that out before them.
    UnlinkedShMemProvider::default()
        .new_shmem(1)
        .context("cannot get the shared memory that jobs meet in")?;
    let port = if let Some(Link::Listen(port)) = link { port } else { 0 };
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).with_context(|| match port {
        0 => "cannot listen on 127.0.0.1, through which jobs meet".to_owned(),
        _ => format!("cannot listen on 127.0.0.1:{port}; choose another port with --listen"),
    })
}

/// Forwards each find once. A link that comes back repeats all that it ever carried, and so does a
/// job that resumes.
struct OnlyOnce(Log);

impl LlmpHook<UnixShMem, UnlinkedShMemProvider> for OnlyOnce {
    fn on_new_message(
        &mut self,
        _: &mut LlmpBrokerInner<UnixShMem, UnlinkedShMemProvider>,
        _: ClientId,
        tag: &mut Tag,
        flags: &mut Flags,
        message: &mut [u8],
        _: &mut Vec<(Tag, Flags, Vec<u8>)>,
    ) -> Result<LlmpMsgHookResult, libafl::Error> {
        Ok(
            match self.0.add(Find {
                tag: *tag,
                flags: *flags,
                payload: (*message).into(),
                from: None,
            }) {
                true => LlmpMsgHookResult::ForwardToClients,
                false => LlmpMsgHookResult::Handled,
            },
        )
    }
}

pub struct Broker {
    llmp: LlmpBroker<(OnlyOnce, ()), UnixShMem, UnlinkedShMemProvider>,
    log: Log,
    events: Receiver<Event>,
}

impl Broker {
    pub fn start(listener: TcpListener, link: Option<Link>) -> Result<Broker> {
        let (log, (sender, events)) = (Log::default(), mpsc::sync_channel(WAITING));
        let mut llmp =
            LlmpBroker::new(UnlinkedShMemProvider::default(), (OnlyOnce(log.clone()), ()))?;
        let links = Links { log: log.clone(), events: sender };
        let for_jobs = match link {
            Some(Link::Listen(_)) => bind(None)?,
            _ => listener.try_clone()?,
        };
        let address = for_jobs.local_addr()?;
        llmp.inner_mut().launch_listener(Listener::Tcp(for_jobs))?;
        match link {
            Some(Link::Listen(_)) => links.listen(listener, address)?,
            Some(Link::Connect(port)) => links.stay_linked(port),
            None => {}
        }
        Ok(Broker { llmp, log, events })
    }

    /// Forwards what is waiting, as far as the first event.
    pub fn turn(&mut self) -> Result<Option<JobEvent>> {
        const FAILED: &str = "cannot pass finds between jobs";
        self.llmp.broker_once().context(FAILED)?;
        for event in self.events.try_iter().take(WAITING) {
            match event {
                Event::State(text) => return Ok(Some(JobEvent::Link(text))),
                Event::Warning(text) => return Ok(Some(JobEvent::Warning(text))),
                Event::Find(find) if self.log.add(find.clone()) => {
                    let Find { tag, flags, payload, .. } = find;
                    self.llmp
                        .inner_mut()
                        .send_buf_with_flags(tag, flags, &payload)
                        .context(FAILED)?;
                }
                Event::Find(_) => {}
            }
        }
        Ok(None)
    }
}
