//! How the processes find each other: each listens on its own address, and calls those before it in the list.
//!
//! Timely's own start-up waits for ever and cannot be stopped, so the connections are made here and handed to it.

use super::Hosts;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};
use tercet_model::{Diagnostic, Stop};

const MARK: &[u8; 8] = b"tercet\0\x01";
const RETRY: Duration = Duration::from_millis(20);
const DIAL: Duration = Duration::from_secs(2);

/// Between two processes, one connection carries timely's data and one what they tell each other.
pub(super) const LINES: usize = 2;

/// What each end of a new connection says first.
#[derive(Clone, Copy)]
struct Greeting {
    processes: usize,
    process: usize,
    line: usize,
}

impl Greeting {
    fn send(self, mut stream: &TcpStream) -> io::Result<()> {
        let numbers = [self.processes, self.process, self.line].map(|number| (number as u64).to_le_bytes());
        stream.write_all(&[&MARK[..], numbers.as_flattened()].concat())
    }

    fn receive(mut stream: &TcpStream, patience: Duration) -> io::Result<Greeting> {
        let mut words = [[0; 8]; 4];
        stream.set_read_timeout(Some(patience))?;
        stream.read_exact(words.as_flattened_mut())?;
        let [_, processes, process, line] = words.map(|word| u64::from_le_bytes(word) as usize);
        if words[0] != *MARK || line >= LINES || process >= processes {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(Greeting { processes, process, line })
    }
}

/// A connection, what its other end said, and which process was called if this one called.
type Arrival = (TcpStream, Greeting, Option<usize>);

/// Returns the connections to each other process.
pub(super) fn meet(hosts: &Hosts, stop: &Stop) -> Result<Vec<Option<[TcpStream; LINES]>>, Diagnostic> {
    let (started, me, processes) = (Instant::now(), hosts.process, hosts.addresses.len());
    let listener = listen(&hosts.addresses[me]).map_err(|error| {
        Diagnostic::fault(format!("cannot listen as {}: {error}", hosts.name(me)))
            .help("the line of the hosts file that --process picks must name this machine, and a free port")
    })?;
    // The threads that call others give up when this is dropped.
    let waiting = Arc::new(hosts.clone());
    let (arrive, arrivals) = mpsc::channel::<Arrival>();
    for (other, line) in (0..me).flat_map(|other| (0..LINES).map(move |line| (other, line))) {
        let (hosts, arrive) = (Arc::downgrade(&waiting), arrive.clone());
        super::spawn(move || call(&hosts, other, line, &arrive))?;
    }
    let mut lines: Vec<[Option<TcpStream>; LINES]> = (0..processes).map(|_| Default::default()).collect();
    loop {
        let absent = (0..processes).filter(|&other| other != me && lines[other].iter().any(Option::is_none));
        let absent = absent.map(|other| hosts.name(other)).collect::<Vec<_>>().join(" and ");
        if absent.is_empty() {
            return Ok(lines.into_iter().map(|[data, talk]| Some([data?, talk?])).collect());
        }
        stop.check().map_err(|error| error.help(format!("this process was waiting for {absent}")))?;
        if started.elapsed() >= hosts.patience {
            let error = Diagnostic::fault(format!("{absent} did not come within {} s", hosts.patience.as_secs_f64()));
            return Err(error.help("start every process of the hosts file, or wait longer with --peer-timeout"));
        }
        while let Ok((stream, _)) = listener.accept() {
            let (patience, arrive) = (hosts.patience, arrive.clone());
            // Whatever else connects is ignored.
            super::spawn(move || {
                let answer = stream.set_nonblocking(false).and_then(|()| Greeting::receive(&stream, patience));
                let answer = answer
                    .and_then(|theirs| Greeting { processes, process: me, ..theirs }.send(&stream).map(|()| theirs));
                let _ = answer.map(|theirs| arrive.send((stream, theirs, None)));
            })?;
        }
        let Ok((stream, theirs, called)) = arrivals.recv_timeout(RETRY) else { continue };
        let expected = theirs.processes == processes && called.map_or(theirs.process > me, |it| it == theirs.process);
        if !expected || lines[theirs.process][theirs.line].replace(stream).is_some() {
            let (process, of) = (theirs.process, theirs.processes);
            let error =
                Diagnostic::fault(format!("process {me} of {processes} did not expect process {process} of {of}"));
            return Err(error.help("give all processes the same hosts file, and each its own --process"));
        }
    }
}

fn listen(address: &str) -> io::Result<TcpListener> {
    let named: Vec<SocketAddr> = address.to_socket_addrs()?.filter(|it| !it.ip().is_unspecified()).collect();
    let listener = TcpListener::bind(&named[..])?;
    listener.set_nonblocking(true).map(|()| listener)
}

fn call(hosts: &Weak<Hosts>, other: usize, line: usize, arrive: &Sender<Arrival>) {
    while let Some(hosts) = hosts.upgrade().map(|hosts| Hosts::clone(&hosts)) {
        for address in hosts.addresses[other].to_socket_addrs().into_iter().flatten() {
            let attempt = TcpStream::connect_timeout(&address, DIAL).and_then(|stream| {
                // A call to a free port of this machine can reach itself.
                if stream.local_addr()? == address {
                    return Err(io::ErrorKind::ConnectionRefused.into());
                }
                Greeting { processes: hosts.addresses.len(), process: hosts.process, line }.send(&stream)?;
                Greeting::receive(&stream, hosts.patience).map(|theirs| (stream, theirs, Some(other)))
            });
            if let Ok(arrival) = attempt {
                return arrive.send(arrival).unwrap_or_default();
            }
        }
        std::thread::sleep(RETRY);
    }
}
