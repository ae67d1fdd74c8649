//! The flag by which a run is asked to stop.

use crate::{Diagnostic, Kind};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StopReason {
    #[error("the time limit was reached")]
    Time,
    #[error("the memory limit was reached")]
    Memory,
    #[error("interrupted")]
    Interrupt,
}

/// A handle that engines poll in their long loops. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<OnceLock<StopReason>>);

impl Stop {
    /// Asks the run to stop. The first reason given stays.
    pub fn request(&self, reason: StopReason) {
        let _ = self.0.set(reason);
    }

    #[inline]
    pub fn reason(&self) -> Option<StopReason> {
        self.0.get().copied()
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
}
