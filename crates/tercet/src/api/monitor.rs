//! Limits, cancelling, progress and statistics.
//!
//! Work runs on a pool of its own, and the calling thread, which would only wait, watches the clock and the memory.

use crate::stats::{Phase, Stats};
use crate::{Error, Message};
use rayon::ThreadPool;
use std::fmt;
use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use tercet_model::{Diagnostic, Kind, Sources, Stop, StopReason};
use tercet_standalone::memory::{self, Gauge};
use tercet_standalone::process::thread_pool;

const WATCH_INTERVAL: Duration = Duration::from_millis(4);
/// Notes are asked for at one in so many looks.
const LOOKS_PER_NOTE: u32 = 16;

/// What work may use. Start from the default, and set fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// Wall time, from when the monitor is made.
    pub time: Option<Duration>,
    /// The bytes by which the process may grow, from when the monitor is made. By default, work stops shortly before
    /// the machine's or the container's memory runs out.
    pub memory: Option<u64>,
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
}

/// Something that the user should know of while work goes on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// A warning or a note.
    Warning(&'a Message),
    /// Standard output is about to be written to.
    Printing,
}

/// How far work has got.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// In words, such as `reading data`.
    pub phase: &'static str,
    /// The number of the running stratum, from 1, and how many there are.
    pub stratum: Option<(usize, usize)>,
    /// The tuples or answers made so far.
    pub facts: u64,
    /// The bytes that the process holds.
    pub memory: u64,
}

/// Times, sizes and combinations. It displays as the table of `--stats`.
#[derive(Clone, Debug)]
pub struct Statistics(Stats);

impl Statistics {
    /// What `--stats-json` writes.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.0.to_json())
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.to_table())
    }
}

type Listener = Box<dyn Fn(Notice<'_>) + Send + Sync>;

/// A handle on one piece of work, such as a load and a run: it holds the limits, and lets any thread cancel the work
/// or see how it is going. Clones are the same monitor. Once it has stopped work, it stops all later work too. Runs
/// that share one at the same time share its progress and statistics as well.
///
/// ```
/// use std::time::Duration;
/// use tercet::{Dialect, ErrorKind, Limits, Monitor, Program};
///
/// let endless = Program::from_text("k(z).  k(s(X)) :- k(X).", Dialect::Clingo)?;
/// let mut limits = Limits::default();
/// limits.time = Some(Duration::from_millis(100));
/// let error = endless.run().monitor(&Monitor::new(limits)).evaluate().unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::TimeLimit);
///
/// let monitor = Monitor::default();
/// let run = endless.run().monitor(&monitor);
/// let worker = std::thread::spawn(|| run.evaluate());
/// monitor.cancel();
/// assert_eq!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone)]
pub struct Monitor(Arc<Shared>);

struct Shared {
    limits: Limits,
    started: Instant,
    /// What the process held at the start, if there is a limit on its growth.
    held: u64,
    stop: Stop,
    stats: Mutex<Stats>,
    listener: Listener,
    pool: OnceLock<Result<ThreadPool, Diagnostic>>,
}

impl Default for Monitor {
    fn default() -> Monitor {
        Monitor::new(Limits::default())
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Monitor").field(&self.0.limits).finish()
    }
}

impl Monitor {
    /// A monitor that prints warnings on standard error.
    pub fn new(limits: Limits) -> Monitor {
        Monitor::with_listener(limits, |notice| {
            if let Notice::Warning(message) = notice {
                let _ = writeln!(std::io::stderr(), "{message}");
            }
        })
    }

    /// A monitor that hands notices to `listener`, on the thread that does the work.
    pub fn with_listener(limits: Limits, listener: impl Fn(Notice<'_>) + Send + Sync + 'static) -> Monitor {
        let held = limits.memory.map_or(0, |_| memory::resident());
        let (stop, stats, pool) = Default::default();
        Monitor(Arc::new(Shared {
            limits,
            started: Instant::now(),
            held,
            stop,
            stats,
            listener: Box::new(listener),
            pool,
        }))
    }

    /// Asks the work to stop, which it does with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.0.stop.request(StopReason::Interrupt);
    }

    /// The error that the work is about to end with, or has ended with, if it was cancelled or reached a limit. It
    /// names what was growing, so a caller need not wait while the work frees its memory.
    pub fn stopped(&self) -> Option<Error> {
        let stopped = self.0.stop.check().err()?;
        let sources = self.stats().sources.clone();
        Some(self.error(stopped, &sources))
    }

    /// How far the work has got.
    pub fn progress(&self) -> Progress {
        let (phase, memory) = (self.stats().phase().doing(), memory::resident());
        let notes = self.0.stop.notes();
        Progress { phase, stratum: notes.stratum, facts: notes.facts, memory }
    }

    /// The statistics of the latest run, as far as it has got.
    pub fn statistics(&self) -> Statistics {
        let mut stats = self.stats().clone();
        stats.complete(&self.0.stop.notes());
        Statistics(stats)
    }

    pub(crate) fn stop(&self) -> &Stop {
        &self.0.stop
    }

    pub(crate) fn threads(&self) -> Option<NonZeroUsize> {
        self.0.limits.threads
    }

    pub(crate) fn stats(&self) -> MutexGuard<'_, Stats> {
        self.0.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Charges the time from now on to `phase`.
    pub(crate) fn enter(&self, phase: Phase) {
        self.stats().enter(phase);
    }

    pub(crate) fn notify(&self, notice: Notice<'_>) {
        (self.0.listener)(notice);
    }

    /// Hands over the warnings that have come up since the last call.
    pub(crate) fn warn(&self, context: &mut tercet_syntax::Context) {
        for warning in std::mem::take(&mut context.warnings) {
            self.notify(Notice::Warning(&Message::new(&warning, &context.sources)));
        }
    }

    /// The error for a diagnostic. If that comes from a stop, it gains what is known of the work.
    pub(crate) fn error(&self, mut diagnostic: Diagnostic, sources: &Sources) -> Error {
        let stopped = self.0.stop.reason().filter(|_| matches!(diagnostic.kind(), Kind::Limit | Kind::Interrupted));
        if stopped.is_some() {
            let phase = self.stats().phase();
            let notes = self.0.stop.notes();
            if let Some(span) = notes.rule.filter(|_| diagnostic.span().is_none() && phase.runs_rules()) {
                diagnostic = diagnostic.labelled(span, "this was running");
            }
            let doing = || format!("the run was {}", phase.doing());
            diagnostic = diagnostic.help(notes.growing.clone().unwrap_or_else(doing));
        }
        if stopped == Some(StopReason::Memory) && self.0.limits.memory.is_none() {
            diagnostic = diagnostic
                .help("the machine or the container has little memory left; --memory-limit sets another limit");
        }
        Error::new(&diagnostic, sources, stopped)
    }

    pub(crate) fn gauge(&self) -> Gauge {
        Gauge::new(self.0.limits.memory.map(|more| more.saturating_add(self.0.held)))
    }

    fn look_at_clock(&self) {
        if self.0.limits.time.is_some_and(|limit| self.0.started.elapsed() >= limit) {
            self.0.stop.request(StopReason::Time);
        }
    }

    /// Asks for a stop if a limit has been reached, and says whether one has been asked for.
    pub(crate) fn look(&self, gauge: &mut Gauge) -> bool {
        self.look_at_clock();
        if gauge.is_over() {
            self.0.stop.request(StopReason::Memory);
        }
        self.0.stop.is_requested()
    }

    /// Does `work` on the monitor's threads, and holds it to the limits.
    pub(crate) fn supervise<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        let pool = self.0.pool.get_or_init(|| thread_pool(self.threads()));
        let pool = pool.as_ref().map_err(|error| Error::placeless(error.clone()))?;
        self.look_at_clock();
        if pool.current_thread_index().is_some() {
            return work();
        }
        let (mut outcome, (done, waiting)) = (None, mpsc::channel::<()>());
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                outcome = Some(work());
                drop(done);
            });
            let (mut gauge, mut looks) = (self.gauge(), 0_u32);
            while waiting.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                self.look(&mut gauge);
                looks = looks.wrapping_add(1);
                if looks % LOOKS_PER_NOTE == 1 {
                    self.0.stop.ask_for_notes();
                }
            }
        });
        self.stats().pause();
        outcome.unwrap_or_else(|| Err(Error::placeless(Diagnostic::fault("the work did not start"))))
    }
}
