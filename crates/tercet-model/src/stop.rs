//! What a run shares with those who watch it: the flag by which it is asked to stop, and notes on how far it has got.
//!
//! The flag is never lowered. So a kernel that sees it may leave its work half done, provided that the flag is looked
//! at again before anything made from that work is reported.

use crate::{Diagnostic, Kind, Span};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StopReason {
    #[error("the time limit was reached")]
    Time,
    #[error("the memory limit was reached")]
    Memory,
    #[error("interrupted")]
    Interrupt,
}

/// How far a run has got. These notes are all that is known of one that does not stop by itself.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// The number of the running stratum, from 1, and how many there are.
    pub stratum: Option<(usize, usize)>,
    /// The tuples, answers or ground rules made so far.
    pub facts: u64,
    /// What is growing, as a sentence: "`path` was growing, and had 9 tuples".
    pub growing: Option<String>,
    /// The rule that is running.
    pub rule: Option<Span>,
    /// The size of each of the user's relations, by name and arity.
    pub relations: BTreeMap<(String, usize), u64>,
    /// The combinations that each statement has met, and its seconds if they are known.
    pub rules: BTreeMap<Span, (u64, Option<f64>)>,
}

#[derive(Debug, Default)]
struct Shared {
    reason: OnceLock<StopReason>,
    asked: AtomicBool,
    notes: Mutex<Notes>,
}

/// A handle that engines poll in their long loops. Clones share one flag and one set of notes.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<Shared>);

impl Stop {
    /// Asks the run to stop. The first reason given stays.
    pub fn request(&self, reason: StopReason) {
        let _ = self.0.reason.set(reason);
    }

    #[inline]
    pub fn reason(&self) -> Option<StopReason> {
        self.0.reason.get().copied()
    }

    #[inline]
    pub fn is_requested(&self) -> bool {
        self.reason().is_some()
    }

    /// Fails once a stop has been requested.
    #[inline]
    pub fn check(&self) -> Result<(), Diagnostic> {
        match self.reason() {
            None => Ok(()),
            Some(reason @ StopReason::Interrupt) => Err(Diagnostic::new(Kind::Interrupted, reason)),
            Some(reason) => Err(Diagnostic::new(Kind::Limit, reason)),
        }
    }

    /// Asks the run to bring its notes up to date when it next can.
    pub fn ask_for_notes(&self) {
        self.0.asked.store(true, Ordering::Relaxed);
    }

    /// Whether notes have been asked for since this last said so. It is cheap enough for every round.
    #[inline]
    pub fn notes_are_due(&self) -> bool {
        self.0.asked.load(Ordering::Relaxed) && self.0.asked.swap(false, Ordering::Relaxed)
    }

    pub fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
