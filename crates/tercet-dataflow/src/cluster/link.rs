//! A connection as timely sees it: one that never fails.
//!
//! Timely answers a broken connection with a panic on every thread. So a failure is noted for the director instead,
//! which halts the workers. Until they are gone, writes vanish and the reader waits.

use super::Inboxes;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Weak};
use std::time::Duration;
use timely::communication::allocator::zero_copy::stream::Stream;

/// How long a peer gets to say why it left, before the broken connection is taken as the reason.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// Held for as long as any worker has timely's channels.
pub(crate) type Presence = Arc<()>;

#[derive(Clone)]
pub(super) struct Link {
    pub stream: Arc<TcpStream>,
    pub peer: usize,
    pub inboxes: Arc<Inboxes>,
    pub workers: Weak<()>,
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (&*self.stream).read(buffer) {
                Ok(read @ 1..) => return Ok(read),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => break,
            }
        }
        std::thread::sleep(LAST_WORDS);
        self.inboxes.update(self.peer, |inbox| inbox.cut = true);
        while self.workers.strong_count() > 0 {
            std::thread::sleep(LAST_WORDS);
        }
        // Ends timely's thread without a message.
        std::panic::resume_unwind(Box::new(()))
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if (&*self.stream).write_all(bytes).is_err() {
            // This wakes the reader, which notes the failure.
            self.shutdown(Shutdown::Both)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Link> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how).or(Ok(()))
    }
}
