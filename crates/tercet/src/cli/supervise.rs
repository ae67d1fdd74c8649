//! What every command does around its work: Ctrl-C, progress, messages, statistics and the exit code.
//!
//! Work that is asked to stop does so by itself, but it may be waiting for input, or have gigabytes to free. So a thread
//! stands by, and if the work takes too long or goes on growing, that thread reports in its place and ends the process.

use super::progress::ProgressLine;
use super::source::Source;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tercet::{Error, ErrorKind, Limits, Message, Monitor, Notice};
use tercet_model::{Diagnostic, StopReason};
use tercet_standalone::{allocator, process};

const INTERVAL: Duration = Duration::from_millis(4);
/// How long work that has been asked to stop gets to do so by itself.
const GRACE: Duration = Duration::from_millis(400);
/// Meanwhile, work that has reached the memory limit may grow by one part in this many.
const GRACE_PARTS: u64 = 50;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Debug, Default)]
pub struct Supervision {
    pub limits: Limits,
    /// Show no warnings.
    pub quiet: bool,
    pub stats: bool,
    pub stats_json: Option<PathBuf>,
    /// The work may well be small, and then should not pay for huge pages.
    pub small: bool,
    /// The command's own exit code for each of `run`'s, if they differ.
    pub translate: Option<fn(u8) -> u8>,
}

/// Standard error. Whoever holds it may write there.
#[derive(Default)]
struct Terminal {
    line: ProgressLine,
    /// The outcome has been taken in hand.
    finished: bool,
}

fn lock(terminal: &Mutex<Terminal>) -> MutexGuard<'_, Terminal> {
    terminal.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn show(message: &Message) {
    let text = if process::wants_colour() { message.coloured().to_owned() } else { message.to_string() };
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Shows an error, and returns its exit code.
pub fn fail(error: &Error) -> u8 {
    if error.kind() != ErrorKind::ClosedPipe {
        show(error.message());
    }
    match error.kind() {
        ErrorKind::ClosedPipe => 0,
        ErrorKind::Fault | ErrorKind::NoModel => 1,
        ErrorKind::Usage => 2,
        ErrorKind::TimeLimit | ErrorKind::MemoryLimit | ErrorKind::Capacity => 3,
        ErrorKind::Cancelled => 130,
    }
}

fn catch_interrupts() {
    extern "C" fn note(_: libc::c_int) {
        INTERRUPTED.store(true, Ordering::Relaxed);
    }
    // SAFETY: the handler only stores to an atomic, which is safe in a signal.
    unsafe { libc::signal(libc::SIGINT, note as extern "C" fn(libc::c_int) as libc::sighandler_t) };
}

impl Supervision {
    pub fn of(source: &Source) -> Supervision {
        Supervision { limits: source.limits(), quiet: source.no_warn, ..Supervision::default() }
    }

    /// Does `work` under a monitor, and returns the exit code.
    pub fn execute(self, work: impl FnOnce(&Monitor) -> Result<u8, Error>) -> u8 {
        if self.small {
            allocator::start_small();
        }
        let (terminal, quiet) = (Arc::new(Mutex::new(Terminal::default())), self.quiet);
        let listening = terminal.clone();
        let monitor = Monitor::with_listener(self.limits, move |notice| match notice {
            Notice::Warning(message) if !quiet => {
                let mut terminal = lock(&listening);
                terminal.line.clear();
                show(message);
            }
            Notice::Printing => lock(&listening).line.make_way(),
            _ => {}
        });
        let standby = (self.clone(), monitor.clone(), terminal.clone());
        if std::thread::Builder::new().spawn(move || standby.0.stand_by(&standby.1, &standby.2)).is_ok() {
            catch_interrupts();
        }
        let outcome = work(&monitor);
        self.finish(outcome, &monitor, &mut lock(&terminal))
    }

    /// As [`Supervision::execute`], for work whose result is text to print.
    pub fn print(self, work: impl FnOnce(&Monitor) -> Result<String, Error>) -> u8 {
        self.execute(|monitor| {
            let text = work(monitor)?;
            monitor.notify(Notice::Printing);
            super::print(&text).map(|()| 0)
        })
    }

    fn stand_by(&self, monitor: &Monitor, terminal: &Mutex<Terminal>) {
        let mut stopped = None;
        loop {
            std::thread::sleep(INTERVAL);
            let mut terminal = lock(terminal);
            if terminal.finished {
                return;
            }
            let refused = allocator::Allocator::take_refusal();
            if refused {
                monitor.stop().request(StopReason::Memory);
            } else if INTERRUPTED.load(Ordering::Relaxed) {
                monitor.cancel();
            }
            let Some(reason) = monitor.stop().reason() else {
                terminal.line.update(monitor);
                continue;
            };
            let held = tercet_standalone::memory::resident();
            let &mut (since, held_then) = stopped.get_or_insert_with(|| (Instant::now(), held));
            let outgrown = reason == StopReason::Memory && held > held_then + held_then / GRACE_PARTS;
            if let Some(error) = monitor.stopped().filter(|_| refused || outgrown || since.elapsed() >= GRACE) {
                let code = self.finish(Err(error), monitor, &mut terminal);
                // SAFETY: `_exit` runs no handlers, so it cannot get in the way of the threads that still work.
                unsafe { libc::_exit(code.into()) };
            }
        }
    }

    fn finish(&self, outcome: Result<u8, Error>, monitor: &Monitor, terminal: &mut Terminal) -> u8 {
        terminal.finished = true;
        terminal.line.clear();
        let is_limit =
            |error: &Error| !matches!(error.kind(), ErrorKind::Fault | ErrorKind::Usage | ErrorKind::ClosedPipe);
        let ran = outcome.as_ref().map_or_else(is_limit, |_| true);
        let mut code = outcome.unwrap_or_else(|error| fail(&error));
        if ran && let Err(error) = self.report(monitor) {
            code = fail(&error);
        }
        self.translate.map_or(code, |translate| translate(code))
    }

    fn report(&self, monitor: &Monitor) -> Result<(), Error> {
        if self.stats {
            let _ = std::io::stderr().write_all(monitor.statistics().to_string().as_bytes());
        }
        let Some(path) = &self.stats_json else { return Ok(()) };
        let text = monitor.statistics().to_json();
        if path == Path::new("-") {
            return super::print(&text);
        }
        let failed = |error| Error::placeless(Diagnostic::fault(format!("cannot write {}: {error}", path.display())));
        std::fs::write(path, text).map_err(failed)
    }
}
