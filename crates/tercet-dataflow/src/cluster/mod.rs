//! The processes of one run.
//!
//! All rows travel by timely. Beside that, the processes tell each other only that they are alive, why one gives up,
//! and a few numbers at the points where all must agree before any goes on.

mod hosts;
mod link;
mod meeting;

pub use hosts::Hosts;

use link::{Link, Presence};
use std::collections::VecDeque;
use std::hash::Hash;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tercet_model::{Diagnostic, Kind, Stop};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{AllocatorBuilder, ProcessBuilder};

const HEARTBEAT: Duration = Duration::from_millis(200);
const POLL: Duration = Duration::from_millis(10);

/// The first byte of a message. Its length follows, in four bytes.
const ALIVE: u8 = 0;
const NUMBERS: u8 = 1;
const FAULT: u8 = 2;
const LIMIT: u8 = 3;

/// What one peer has said.
#[derive(Default)]
struct Inbox {
    numbers: VecDeque<Vec<u64>>,
    /// Why it will say no more.
    end: Option<Diagnostic>,
    /// The connection for its rows is broken.
    cut: bool,
}

struct Inboxes(Mutex<Vec<Inbox>>, Condvar);

impl Inboxes {
    fn lock(&self) -> MutexGuard<'_, Vec<Inbox>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, peer: usize, update: impl FnOnce(&mut Inbox)) {
        update(&mut self.lock()[peer]);
        self.1.notify_all();
    }
}

struct Peer {
    process: usize,
    data: Arc<TcpStream>,
    talk: Arc<Mutex<TcpStream>>,
}

/// This process's connections to all others. It serves one evaluation.
pub struct Cluster {
    hosts: Hosts,
    peers: Vec<Peer>,
    inboxes: Arc<Inboxes>,
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), Diagnostic> {
    std::thread::Builder::new().spawn(work).map(drop).map_err(unusable)
}

fn unusable(error: io::Error) -> Diagnostic {
    Diagnostic::fault(format!("cannot set up the connections between the processes: {error}"))
}

impl Cluster {
    /// Waits for all processes. Nothing listens once this has returned.
    pub fn join(hosts: Hosts, stop: &Stop) -> Result<Cluster, Diagnostic> {
        let lines = meeting::meet(&hosts, stop)?;
        let inboxes = Arc::new(Inboxes(Mutex::new(lines.iter().map(|_| Inbox::default()).collect()), Condvar::new()));
        let mut cluster = Cluster { hosts, peers: Vec::new(), inboxes };
        for (process, lines) in lines.into_iter().enumerate() {
            let Some([data, talk]) = lines else { continue };
            let patience = cluster.hosts.patience.max(5 * HEARTBEAT);
            let prepared = [(&data, None), (&talk, Some(patience))].into_iter().try_for_each(|(stream, timeout)| {
                stream.set_nodelay(true).and(stream.set_read_timeout(timeout)).and(stream.set_write_timeout(timeout))
            });
            let heard = prepared.and(talk.try_clone()).map_err(unusable)?;
            let (name, inboxes) = (cluster.hosts.name(process), cluster.inboxes.clone());
            spawn(move || {
                let end =
                    hear(heard, &name, patience, |numbers| inboxes.update(process, |it| it.numbers.push_back(numbers)));
                inboxes.update(process, |inbox| inbox.end = Some(end));
            })?;
            let talk = Arc::new(Mutex::new(talk));
            cluster.peers.push(Peer { process, data: Arc::new(data), talk: talk.clone() });
            spawn(move || {
                while say(&talk, ALIVE, &[]).is_ok() {
                    std::thread::sleep(HEARTBEAT);
                }
            })?;
        }
        Ok(cluster)
    }

    pub fn process(&self) -> usize {
        self.hosts.process
    }

    pub fn processes(&self) -> usize {
        self.hosts.addresses.len()
    }

    /// Fails in every process, unless all have the same `program` and the same version of Tercet.
    pub fn agree(&self, program: impl Hash, stop: &Stop) -> Result<(), Diagnostic> {
        let differing = self.differing((env!("CARGO_PKG_VERSION"), program), stop)?;
        let Some(other) = differing.iter().position(|&differs| differs) else { return Ok(()) };
        let error = Diagnostic::fault(format!("{} was given a different program", self.hosts.name(other)));
        Err(error.help("all processes need the same rules, constants and outputs, and the same version of Tercet"))
    }

    /// Waits for all processes. Says for each whether its `item` differs from this one's.
    pub fn differing(&self, item: impl Hash, stop: &Stop) -> Result<Vec<bool>, Diagnostic> {
        let own = [crate::wire::digest(item)];
        Ok(self.gather(&own, stop)?.iter().map(|other| *other != own).collect())
    }

    /// Waits until every process has got this far.
    pub fn barrier(&self, stop: &Stop) -> Result<(), Diagnostic> {
        self.gather(&[], stop).map(drop)
    }

    /// Tells the others why this process gives up.
    pub fn give_up(&self, reason: &str, is_limit: bool) {
        self.tell(if is_limit { LIMIT } else { FAULT }, reason.as_bytes());
    }

    fn tell(&self, tag: u8, bytes: &[u8]) {
        // The thread that hears a peer notes its loss.
        self.peers.iter().for_each(|peer| _ = say(&peer.talk, tag, bytes));
    }

    /// Every process's numbers, of which all give equally many.
    pub(crate) fn gather(&self, own: &[u64], stop: &Stop) -> Result<Vec<Vec<u64>>, Diagnostic> {
        self.tell(NUMBERS, &own.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>());
        let mut inboxes = self.inboxes.lock();
        inboxes[self.process()].numbers.push_back(own.to_vec());
        while let Some(late) = inboxes.iter().position(|inbox| inbox.numbers.is_empty()) {
            if let Some(end) = inboxes.iter().filter(|it| it.numbers.is_empty()).find_map(|it| it.end.clone()) {
                return Err(end);
            }
            stop.check()
                .map_err(|error| error.help(format!("this process was waiting for {}", self.hosts.name(late))))?;
            inboxes = self.inboxes.1.wait_timeout(inboxes, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        let all: Vec<_> = inboxes.iter_mut().filter_map(|inbox| inbox.numbers.pop_front()).collect();
        match all.iter().position(|other| other.len() != own.len()) {
            Some(other) => Err(Diagnostic::fault(format!("{} is out of step with this one", self.hosts.name(other)))),
            None => Ok(all),
        }
    }

    /// Fails once a peer is lost.
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        let inboxes = self.inboxes.lock();
        let cut = || inboxes.iter().position(|inbox| inbox.cut).map(|peer| lost(&self.hosts.name(peer)));
        inboxes.iter().find_map(|inbox| inbox.end.clone()).or_else(cut).map_or(Ok(()), Err)
    }

    /// Hands the connections for rows to timely.
    pub(crate) fn allocators(&self, threads: usize) -> Result<(Vec<AllocatorBuilder>, Presence), Diagnostic> {
        let (presence, hooks) = (Presence::default(), Hooks::default());
        let mut links = vec![None; self.processes()];
        for Peer { process, data, .. } in &self.peers {
            let (inboxes, workers) = (self.inboxes.clone(), Arc::downgrade(&presence));
            links[*process] = Some(Link { stream: data.clone(), peer: *process, inboxes, workers });
        }
        let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
        let (builders, guard) =
            initialize_networking_from_sockets(local, links, self.process(), threads, hooks).map_err(unusable)?;
        // Dropping it would wait for timely's threads, which end by themselves when the connections close.
        std::mem::forget(guard);
        Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), presence))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for peer in &self.peers {
            let _ = peer.talk.lock().unwrap_or_else(PoisonError::into_inner).shutdown(Shutdown::Write);
            let _ = peer.data.shutdown(Shutdown::Both);
        }
        // Leaving while a peer still talks resets the connection, which can lose the last message to it.
        let talking = |inboxes: &mut Vec<Inbox>| self.peers.iter().any(|peer| inboxes[peer.process].end.is_none());
        drop(self.inboxes.1.wait_timeout_while(self.inboxes.lock(), HEARTBEAT, talking));
    }
}

fn lost(name: &str) -> Diagnostic {
    Diagnostic::fault(format!("{name} is gone: its connection closed before the run ended"))
}

fn say(stream: &Mutex<TcpStream>, tag: u8, bytes: &[u8]) -> io::Result<()> {
    let message = [&[tag][..], &(bytes.len() as u32).to_le_bytes(), bytes].concat();
    stream.lock().unwrap_or_else(PoisonError::into_inner).write_all(&message)
}

/// Passes on a peer's numbers, until it ends. Returns how it did.
fn hear(mut stream: TcpStream, name: &str, patience: Duration, pass_on: impl Fn(Vec<u64>)) -> Diagnostic {
    let mut next = || {
        let (mut head, mut bytes) = ([0; 5], Vec::new());
        stream.read_exact(&mut head)?;
        let [tag, length @ ..] = head;
        let length = u32::from_le_bytes(length);
        let complete = (&mut stream).take(length.into()).read_to_end(&mut bytes)? == length as usize;
        if complete { Ok((tag, bytes)) } else { Err(io::Error::from(io::ErrorKind::UnexpectedEof)) }
    };
    loop {
        match next() {
            Ok((ALIVE, _)) => {}
            Ok((NUMBERS, bytes)) => pass_on(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()),
            Ok((tag, bytes)) => {
                let kind = if tag == LIMIT { Kind::Limit } else { Kind::Fault };
                return Diagnostic::new(kind, format!("{name} gave up: {}", String::from_utf8_lossy(&bytes)));
            }
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut) => {
                return Diagnostic::fault(format!("{name} has been silent for {} s", patience.as_secs_f64()));
            }
            Err(_) => return lost(name),
        }
    }
}
