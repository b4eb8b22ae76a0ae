//! Links between the brokers of campaigns, in LLMP's own format.
//!
//! LLMP serves a link from one thread, which writes all that it has before it reads. Two sides with
//! a backlog then wait for each other for ever. Here one thread reads and another writes.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use libafl_bolts::ClientId;
use libafl_bolts::llmp::{BrokerId, Flags, Tag, TcpRequest, TcpResponse};
use rustc_hash::FxHashSet;
use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::executor::MAX_INPUT;

const RETRY: Duration = Duration::from_secs(2);
/// A peer that takes no byte for this long has stopped reading.
const STALL: Duration = Duration::from_secs(10);
/// The tag of LibAFL's events. Others would be orders to the broker, or to its jobs.
const EVENT: Tag = Tag(0x2B0741);
const LONGEST_GREETING: usize = 1024;
const LONGEST_FIND: usize = 2 * MAX_INPUT;

#[derive(Clone)]
pub struct Find {
    pub tag: Tag,
    pub flags: Flags,
    pub payload: Arc<[u8]>,
    /// The link that brought it, which need not carry it back.
    pub from: Option<SocketAddr>,
}

/// Every find so far, once each. A link that comes late starts from the first.
#[derive(Clone, Default)]
pub struct Log(Arc<(Mutex<Finds>, Condvar)>);

#[derive(Default)]
struct Finds {
    list: Vec<Find>,
    hashes: FxHashSet<u64>,
}

impl Log {
    /// Says whether the find is new.
    pub fn add(&self, find: Find) -> bool {
        let (hash, (finds, grown)) = (xxh3_64(&find.payload), &*self.0);
        let mut finds = finds.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = finds.hashes.insert(hash);
        finds.list.extend(is_new.then_some(find));
        grown.notify_all();
        is_new
    }

    /// Waits a moment for it, if it is not there yet.
    fn get(&self, index: usize) -> Option<Find> {
        let (finds, grown) = &*self.0;
        let finds = finds.lock().unwrap_or_else(PoisonError::into_inner);
        let moment = Duration::from_millis(200);
        let waited = grown.wait_timeout_while(finds, moment, |finds| finds.list.len() <= index);
        waited.ok()?.0.list.get(index).cloned()
    }
}

pub enum Event {
    Find(Find),
    State(String),
    Warning(String),
}

#[derive(Clone)]
pub struct Links {
    pub log: Log,
    pub events: SyncSender<Event>,
}

impl Links {
    /// Takes campaigns on `listener`. Jobs come to the same port, and are passed on to `llmp`.
    pub fn listen(self, listener: TcpListener, llmp: SocketAddr) -> Result<()> {
        let hello: Arc<[u8]> = receive(&TcpStream::connect(llmp)?, LONGEST_GREETING)?.into();
        thread::spawn(move || {
            for stream in listener.incoming() {
                let (links, hello) = (self.clone(), hello.clone());
                let Ok(stream) = stream else {
                    thread::sleep(RETRY);
                    continue;
                };
                // Whatever does not greet as it should is hung up on.
                let _ = thread::Builder::new().spawn(move || links.admit(&stream, &hello, llmp));
            }
        });
        Ok(())
    }

    fn admit(&self, stream: &TcpStream, hello: &[u8], llmp: SocketAddr) -> Result<()> {
        stream.set_read_timeout(Some(STALL))?;
        send(stream, &[hello])?;
        let request = receive(stream, LONGEST_GREETING)?;
        if let TcpRequest::RemoteBrokerHello { .. } = postcard::from_bytes(&request)? {
            send_value(stream, &TcpResponse::RemoteBrokerAccepted { broker_id: BrokerId(0) })?;
            let peer = stream.peer_addr()?;
            return self.serve(stream, peer, &format!("the campaign that linked from {peer}"));
        }
        let inner = TcpStream::connect(llmp)?;
        receive(&inner, LONGEST_GREETING)?;
        send(&inner, &[&request])?;
        Ok(send(stream, &[&receive(&inner, LONGEST_GREETING)?])?)
    }

    /// Links to the campaign on `port`, and does so again whenever the link is lost.
    pub fn stay_linked(self, port: u16) {
        let name = format!("the campaign on 127.0.0.1:{port}");
        thread::spawn(move || {
            let say = |text| self.events.send(Event::State(text)).is_ok();
            loop {
                let trouble = match connect(port) {
                    Ok((stream, own)) => {
                        say(format!("linked to {name}"));
                        let _ = self.serve(&stream, own, &name);
                        format!("lost {name}")
                    }
                    Err(error) => format!("cannot reach {name}: {error}"),
                };
                if !say(format!("{trouble}; fuzzing on, and trying again")) {
                    return;
                }
                thread::sleep(RETRY);
            }
        });
    }

    /// Carries finds both ways until the link ends. `id` is an address that no other link has.
    fn serve(&self, stream: &TcpStream, id: SocketAddr, name: &str) -> Result<()> {
        stream.set_read_timeout(None)?;
        stream.set_write_timeout(Some(RETRY / 2))?;
        let has_ended = AtomicBool::new(false);
        let end = |ended: Result<()>| {
            has_ended.store(true, Relaxed);
            let _ = stream.shutdown(Shutdown::Both);
            // A peer that hangs up has only stopped its campaign.
            if let Some(error) = ended.err().filter(|error| !error.is::<io::Error>()) {
                let _ = self.events.send(Event::Warning(format!("dropped {name}: {error}")));
            }
        };
        thread::scope(|scope| {
            scope.spawn(|| end(self.write_finds(stream, id, &has_ended)));
            end(self.read_finds(stream, id));
        });
        Ok(())
    }

    fn write_finds(
        &self,
        stream: &TcpStream,
        id: SocketAddr,
        has_ended: &AtomicBool,
    ) -> Result<()> {
        let mut next = 0;
        while !has_ended.load(Relaxed) {
            let Some(find) = self.log.get(next) else { continue };
            next += 1;
            if find.from != Some(id) && find.tag == EVENT {
                let head =
                    postcard::to_stdvec(&(ClientId(0), find.tag, find.flags, find.payload.len()))?;
                send(stream, &[&head, &find.payload]).map_err(|error| match error.kind() {
                    ErrorKind::TimedOut => anyhow!("it has read nothing for {} s", STALL.as_secs()),
                    _ => error.into(),
                })?;
            }
        }
        Ok(())
    }

    fn read_finds(&self, stream: &TcpStream, id: SocketAddr) -> Result<()> {
        loop {
            let message = receive(stream, LONGEST_FIND)?;
            let (_, tag, flags, payload): (ClientId, Tag, Flags, &[u8]) =
                postcard::from_bytes(&message).context("it sent something that is not a find")?;
            let find = Find { tag, flags, payload: payload.into(), from: Some(id) };
            if tag == EVENT && self.events.send(Event::Find(find)).is_err() {
                return Ok(());
            }
        }
    }
}

/// Returns the stream and its own address.
fn connect(port: u16) -> Result<(TcpStream, SocketAddr)> {
    const NOT_OURS: &str = "what listens there is not a vennfuzz campaign";
    let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_read_timeout(Some(RETRY))?;
    let response = || match receive(&stream, LONGEST_GREETING) {
        Err(error) if error.is::<io::Error>() => bail!("it does not answer"),
        received => {
            received.ok().and_then(|bytes| postcard::from_bytes(&bytes).ok()).context(NOT_OURS)
        }
    };
    ensure!(matches!(response()?, TcpResponse::BrokerConnectHello { .. }), NOT_OURS);
    send_value(&stream, &TcpRequest::RemoteBrokerHello { hostname: "vennfuzz".to_owned() })?;
    ensure!(matches!(response()?, TcpResponse::RemoteBrokerAccepted { .. }), NOT_OURS);
    let own = stream.local_addr()?;
    Ok((stream, own))
}

/// A message is its length in four bytes, and then itself.
fn receive(mut stream: &TcpStream, longest: usize) -> Result<Vec<u8>> {
    let (mut length, mut message) = ([0; 4], Vec::new());
    stream.read_exact(&mut length)?;
    let length = u32::from_be_bytes(length) as usize;
    ensure!(length <= longest, "it announced a message of {length} bytes");
    if stream.take(length as u64).read_to_end(&mut message)? < length {
        return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
    }
    Ok(message)
}

/// The socket's own timeout starts again with each call, so the waits are added up here.
fn send(mut stream: &TcpStream, parts: &[&[u8]]) -> io::Result<()> {
    let body = parts.concat();
    let message = [&(body.len() as u32).to_be_bytes()[..], &body].concat();
    let (mut rest, mut waited) = (&message[..], Duration::ZERO);
    while !rest.is_empty() {
        match stream.write(rest) {
            Ok(written) => (rest, waited) = (&rest[written..], Duration::ZERO),
            Err(error) if error.kind() == ErrorKind::WouldBlock => waited += RETRY / 2,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        if waited >= STALL {
            return Err(ErrorKind::TimedOut.into());
        }
    }
    Ok(())
}

fn send_value(stream: &TcpStream, value: &impl Serialize) -> Result<()> {
    Ok(send(stream, &[&postcard::to_stdvec(value)?])?)
}
