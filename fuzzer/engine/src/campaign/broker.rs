//! The LLMP broker, which passes finds between jobs, and its link to another machine's.

use std::ffi::OsString;
use std::io::Read;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use libafl_bolts::ClientId;
use libafl_bolts::llmp::{
    Flags, Listener, LlmpBroker, LlmpBrokerInner, LlmpHook, LlmpMsgHookResult, Tag, TcpResponse,
};
use libafl_bolts::shmem::{ShMemProvider, UnixShMem};
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::Link;
use super::news::News;
use super::shared_memory::Fleeting;

const RETRY: Duration = Duration::from_secs(2);
const THREADS: &str = "/proc/self/task";

/// The broker's socket. Unless the user names a port the kernel picks one, so that campaigns on
/// one machine neither collide nor meet.
pub fn bind(link: Option<Link>) -> Result<TcpListener> {
    // Jobs would wait for ever on a broker that could not start, so find that out before them.
    Fleeting::default().new_shmem(1).context("cannot get the shared memory that jobs meet in")?;
    let port = if let Some(Link::Listen(port)) = link { port } else { 0 };
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).with_context(|| match port {
        0 => "cannot listen on 127.0.0.1, through which jobs meet".to_owned(),
        _ => format!("cannot listen on 127.0.0.1:{port}; choose another port with --listen"),
    })
}

/// Forwards each find once. A link that comes back repeats all that it ever carried, and so does a
/// job that resumes.
#[derive(Default)]
struct OnlyOnce(FxHashSet<u64>);

impl LlmpHook<UnixShMem, Fleeting> for OnlyOnce {
    fn on_new_message(
        &mut self,
        _: &mut LlmpBrokerInner<UnixShMem, Fleeting>,
        _: ClientId,
        _: &mut Tag,
        _: &mut Flags,
        message: &mut [u8],
        _: &mut Vec<(Tag, Flags, Vec<u8>)>,
    ) -> Result<LlmpMsgHookResult, libafl::Error> {
        Ok(match self.0.insert(xxh3_64(message)) {
            true => LlmpMsgHookResult::ForwardToClients,
            false => LlmpMsgHookResult::Handled,
        })
    }
}

pub struct Broker {
    llmp: LlmpBroker<(OnlyOnce, ()), UnixShMem, Fleeting>,
    jobs: usize,
    /// The port of the broker to stay linked to.
    peer: Option<u16>,
    /// LLMP serves a link from a thread, whose end is the only sign that the link is lost.
    link_thread: Option<PathBuf>,
    next_attempt: Instant,
}

impl Broker {
    pub fn start(listener: TcpListener, jobs: usize, link: Option<Link>) -> Result<Broker> {
        let mut llmp = LlmpBroker::new(Fleeting::default(), (OnlyOnce::default(), ()))?;
        llmp.inner_mut().launch_listener(Listener::Tcp(listener))?;
        let peer = if let Some(Link::Connect(port)) = link { Some(port) } else { None };
        Ok(Broker { llmp, jobs, peer, link_thread: None, next_attempt: Instant::now() })
    }

    /// Forwards what is waiting, and mends the link if it is down.
    pub fn turn(&mut self) -> Result<Option<News>> {
        self.llmp.broker_once().context("cannot pass finds between jobs")?;
        let Some(port) = self.peer else { return Ok(None) };
        // LLMP numbers links and clients apart, so a link made before the listener and every job
        // have their numbers would share one, and take that job's finds for its own.
        let jobs_are_in = self.llmp.inner().peek_next_client_id().0 as usize > self.jobs;
        if !jobs_are_in || Instant::now() < self.next_attempt {
            return Ok(None);
        }
        self.next_attempt = Instant::now() + RETRY;
        let peer = format!("the campaign on 127.0.0.1:{port}");
        Ok(match &self.link_thread {
            Some(thread) if thread.exists() => None,
            Some(_) => {
                self.link_thread = None;
                Some(News::Link(format!("lost {peer}; fuzzing on, and trying again")))
            }
            None => Some(News::Link(match self.connect(port) {
                Ok(()) => format!("linked to {peer}"),
                Err(error) => format!("cannot reach {peer}: {error}; fuzzing on, and trying again"),
            })),
        })
    }

    fn connect(&mut self, port: u16) -> Result<()> {
        expect_broker(port)?;
        let before = threads()?;
        self.llmp.inner_mut().connect_b2b((Ipv4Addr::LOCALHOST, port))?;
        let new = threads()?.into_iter().find(|thread| !before.contains(thread));
        self.link_thread = Some(Path::new(THREADS).join(new.context("it hung up")?));
        Ok(())
    }
}

fn threads() -> Result<Vec<OsString>> {
    std::fs::read_dir(THREADS)?.map(|entry| Ok(entry?.file_name())).collect()
}

/// LLMP would wait for ever on a port that does not greet it, and believe any length that it read.
fn expect_broker(port: u16) -> Result<()> {
    const NOT_OURS: &str = "what listens there is not a vennfuzz campaign";
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_read_timeout(Some(RETRY))?;
    let mut length = [0; 4];
    stream.read_exact(&mut length).context("it does not answer")?;
    let length = u32::from_be_bytes(length);
    ensure!(length < 1024, NOT_OURS);
    let mut hello = vec![0; length as usize];
    stream.read_exact(&mut hello).context(NOT_OURS)?;
    ensure!(matches!(hello.try_into(), Ok(TcpResponse::BrokerConnectHello { .. })), NOT_OURS);
    Ok(())
}
