//! Work without the GIL. It runs on a thread of its own while the caller waits, takes signals and raises warnings.

use pyo3::exceptions::{PyBrokenPipeError, PyKeyboardInterrupt, PyRuntimeError};
use pyo3::import_exception;
use pyo3::prelude::*;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tercet::cli::Allocator;
use tercet::{Error, ErrorKind, Limits, Message, Monitor, Notice};

import_exception!(tercet._errors, FaultError);
import_exception!(tercet._errors, NoModelError);
import_exception!(tercet._errors, UsageError);
import_exception!(tercet._errors, LimitError);
import_exception!(tercet._errors, TimeLimitError);
import_exception!(tercet._errors, MemoryLimitError);

const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);
/// Work that has reached a limit is waited for this long, and then left to wind down alone.
const GRACE: Duration = Duration::from_millis(400);

pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Python names the kind of message itself.
fn unlabelled(message: &Message) -> String {
    let text = message.to_string();
    text.split_once(": ").map_or(text.clone(), |(_, rest)| rest.to_owned())
}

pub fn exception(error: Error) -> PyErr {
    let text = unlabelled(error.message());
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(text),
        ErrorKind::NoModel => NoModelError::new_err(text),
        ErrorKind::TimeLimit => TimeLimitError::new_err(text),
        ErrorKind::MemoryLimit => MemoryLimitError::new_err(text),
        ErrorKind::Capacity => LimitError::new_err(text),
        ErrorKind::Cancelled => PyKeyboardInterrupt::new_err(text),
        ErrorKind::ClosedPipe => PyBrokenPipeError::new_err(text),
        _ => FaultError::new_err(text),
    }
}

/// A monitor, and the warnings that it has heard.
#[derive(Clone)]
pub struct Watch {
    pub monitor: Monitor,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Watch {
    pub fn new(limits: Limits) -> Watch {
        if limits.memory.is_some() {
            // What earlier calls have freed would otherwise count as held, and be used again for nothing.
            Allocator::trim();
        }
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let heard = warnings.clone();
        let monitor = Monitor::with_listener(limits, move |notice| {
            if let Notice::Warning(message) = notice {
                lock(&heard).push(unlabelled(message));
            }
        });
        Watch { monitor, warnings }
    }

    pub fn perform<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, mut receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || _ = sender.send(work()))?;
        self.receive(py, &mut receiver)?.map_err(exception)
    }

    /// Waits for what the work sends next. An exception meanwhile cancels the work.
    pub fn receive<T: Send>(&self, py: Python<'_>, receiver: &mut Receiver<T>) -> PyResult<T> {
        self.wait(py, receiver).inspect_err(|_| self.monitor.cancel())
    }

    fn wait<T: Send>(&self, py: Python<'_>, receiver: &mut Receiver<T>) -> PyResult<T> {
        let mut stopped_at = None;
        loop {
            let receiver = &mut *receiver;
            let received = py.detach(move || receiver.recv_timeout(SIGNAL_INTERVAL));
            let warnings = std::mem::take(&mut *lock(&self.warnings));
            for warning in warnings {
                py.import("tercet._errors")?.call_method1("warn", (warning,))?;
            }
            match received {
                Ok(sent) => return Ok(sent),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("the work gave no result")),
            }
            if Allocator::take_refusal() {
                return Err(MemoryLimitError::new_err("the system refused more memory; what the run held stays held"));
            }
            if let Some(error) = self.monitor.stopped()
                && stopped_at.get_or_insert_with(Instant::now).elapsed() >= GRACE
            {
                return Err(exception(error));
            }
        }
    }
}
