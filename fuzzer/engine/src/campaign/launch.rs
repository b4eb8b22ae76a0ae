//! Starts a process for each job with LibAFL's `Launcher`, and stays behind as their broker.
//!
//! Each job also has a socket to this process, which carries its events one way and, by closing, the
//! request to stop the other way and the job's own end back.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener};
use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use libafl::events::{ClientDescription, EventConfig, Launcher};
use libafl::monitors::NopMonitor;
use libafl_bolts::core_affinity::{Cores, get_core_ids};
use nix::sched::{sched_getaffinity, sched_setaffinity};
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::Signal;
use nix::unistd::{Pid, getppid};

use super::broker::Broker;
use super::events::Events;
use super::folder::Folder;
use super::job;
use super::job_event::{JobEvent, Summary, Watcher};
use super::monitor::watch;
use super::plan::{Link, Plan};
use super::shared_memory::UnlinkedShMemProvider;
use super::stop::Stop;

const BROKER_PAUSE: Duration = Duration::from_millis(20);

/// What every process inherits. Each takes its own part and closes the rest.
struct Inherited {
    folders: Vec<Folder>,
    listener: TcpListener,
    /// For each job, the broker's end and the job's.
    sockets: Vec<(UnixStream, UnixStream)>,
}

pub fn run(
    plan: &Plan,
    folders: Vec<Folder>,
    listener: TcpListener,
    stop: &Stop,
    watcher: &mut dyn Watcher,
) -> Result<Summary> {
    let port = listener.local_addr()?.port();
    let sockets = (0..plan.jobs).map(|_| UnixStream::pair()).collect::<Result<_, _>>();
    let sockets = sockets.context("cannot open a socket for each job")?;
    let inherited = RefCell::new(Some(Inherited { folders, listener, sockets }));
    let inherit = || inherited.take().expect("a process has one role");
    let (parent, this) = (Pid::this(), Pid::from_raw(0));
    let allowed_cores = sched_getaffinity(this)?;

    // The launcher pins jobs to cores, where those of two campaigns would pile up. So it is given
    // one core for all, and each job then frees itself.
    let core = Cores { cmdline: String::new(), ids: get_core_ids()?.into_iter().take(1).collect() };
    let as_job = |_: Option<()>, (): (), client: ClientDescription| -> Result<(), libafl::Error> {
        if set_pdeathsig(Signal::SIGKILL).is_ok() && getppid() == parent {
            let _ = sched_setaffinity(this, &allowed_cores);
            be_job(plan, client.overcommit_id(), inherit(), port, stop);
        }
        std::process::exit(0)
    };
    let mut summary = None;
    let launched = Launcher::builder()
        .shmem_provider(UnlinkedShMemProvider::default())
        .configuration(EventConfig::AlwaysUnique)
        .monitor(NopMonitor::new())
        .cores(&core)
        .overcommit(plan.jobs)
        .launch_delay(0)
        .run_client(as_job)
        .build()
        .launch_with_manager(|_, client, _| {
            if client.is_none() {
                summary = Some(be_broker(plan, inherit(), stop, watcher));
            }
            Ok((None, ()))
        });
    launched.context("cannot start the jobs")?;
    summary.context("the jobs were not started")?
}

fn be_job(plan: &Plan, index: usize, inherited: Inherited, port: u16, stop: &Stop) {
    let Inherited { folders, listener, sockets } = inherited;
    drop(listener);
    let (Some(folder), Some((brokers_end, socket))) =
        (folders.into_iter().nth(index), sockets.into_iter().nth(index))
    else {
        return;
    };
    drop(brokers_end);
    if let Ok(mut socket) = socket.try_clone() {
        let stop = stop.flag.clone();
        thread::spawn(move || {
            let _ = socket.read_to_end(&mut Vec::new());
            stop.store(true, Relaxed);
        });
    }
    let tell = |event: JobEvent| {
        let line = serde_json::to_string(&event).unwrap_or_default() + "\n";
        let _ = (&socket).write_all(line.as_bytes());
    };
    let identity = &folder.identity;
    let fingerprint = identity.grammar_fingerprint ^ identity.target_fingerprint.rotate_left(1);
    let events = Events::attach(port, fingerprint).context("cannot reach the broker");
    let equipment = events.and_then(|events| Ok((plan.open_targets()?, events)));
    job::run(plan, index, folder, equipment, stop, &tell);
}

fn be_broker(
    plan: &Plan,
    inherited: Inherited,
    stop: &Stop,
    watcher: &mut dyn Watcher,
) -> Result<Summary> {
    let sockets: Vec<UnixStream> = inherited.sockets.into_iter().map(|(own, _)| own).collect();
    if let Some(Link::Listen(_)) = plan.link {
        watcher.note(&format!("listening for campaigns on {}", inherited.listener.local_addr()?));
    }
    let mut broker = Some(Broker::start(inherited.listener, plan.link)?);
    let (sender, receiver) = mpsc::channel();
    thread::scope(|scope| {
        let monitor = scope.spawn(|| watch(plan, receiver, stop, watcher));
        let relays = sockets.iter().enumerate().map(|(job, socket)| {
            let sender = sender.clone();
            scope.spawn(move || relay(plan, job, socket, &sender))
        });
        let relays: Vec<_> = relays.collect();
        while !relays.iter().all(|relay| relay.is_finished()) {
            let event = broker.as_mut().map_or(Ok(None), Broker::turn).unwrap_or_else(|error| {
                broker = None;
                Some(JobEvent::Failed(format!("{error:#}")))
            });
            event.into_iter().for_each(|event| drop(sender.send((0, event))));
            if stop.is_requested() {
                sockets.iter().for_each(|socket| drop(socket.shutdown(Shutdown::Write)));
            }
            thread::sleep(BROKER_PAUSE);
        }
        drop(sender);
        let summary = monitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let mut ended = relays.into_iter().map(|relay| relay.join().unwrap_or(false));
        let any_ended = ended.any(|ended| ended);
        any_ended
            .then_some(summary)
            .ok_or(anyhow!("every job was killed; run the same command to resume"))
    })
}

/// Passes on a job's events until it hangs up, and tells whether it had its last word.
fn relay(plan: &Plan, job: usize, socket: &UnixStream, sender: &Sender<(usize, JobEvent)>) -> bool {
    let mut ended = false;
    for line in BufReader::new(socket).lines().map_while(Result::ok) {
        if let Ok(event) = serde_json::from_str(&line) {
            ended |= matches!(event, JobEvent::Ended(_) | JobEvent::Failed(_));
            let _ = sender.send((job, event));
        }
    }
    if !ended {
        let warning = format!("job {} was killed; its folder can be resumed", plan.job_name(job));
        let _ = sender.send((job, JobEvent::Warning(warning)));
    }
    ended
}
