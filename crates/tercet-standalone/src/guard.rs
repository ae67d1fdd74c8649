//! Ends a compiled program with a message before the system would end it without one.

use crate::allocator::Allocator;
use crate::memory::Gauge;
use crate::process::fail;
use std::time::Duration;
use tercet_model::{Diagnostic, Kind, Sources, Stop, StopReason};

const LOOK_EVERY: Duration = Duration::from_millis(20);

/// Watches the process's memory from now on. `stop` has the notes on what is growing.
pub(crate) fn watch_memory(stop: Stop) {
    let watch = move || {
        let mut gauge = Gauge::new(None);
        loop {
            stop.ask_for_notes();
            std::thread::sleep(LOOK_EVERY);
            if Allocator::take_refusal() || gauge.is_over() {
                break;
            }
        }
        let error = Diagnostic::new(Kind::Limit, StopReason::Memory);
        let error = stop.notes().growing.iter().fold(error, Diagnostic::help);
        std::process::exit(fail(&error, &Sources::default()).into())
    };
    // Without its thread, the program only goes unguarded.
    let _ = std::thread::Builder::new().spawn(watch);
}
