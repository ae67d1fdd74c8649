//! When to restart: once the latest clauses span clearly more levels than is usual (Audemard and Simon, CP 2012).

/// How many conflicts the two moving averages of the glue reach back.
const LATEST: u32 = 32;
const USUAL: u32 = 8192;
const MARGIN: f64 = 1.15;
/// The least number of conflicts between two restarts.
const GAP: u32 = 20;

#[derive(Debug, Default)]
pub struct Restarts {
    /// The conflicts in all, and since the last restart.
    total: u32,
    since: u32,
    latest: f64,
    usual: f64,
}

impl Restarts {
    /// Counts a conflict that taught a clause of this glue, and says whether to restart now.
    pub fn conflict(&mut self, glue: u32) -> bool {
        (self.total, self.since) = (self.total.saturating_add(1), self.since.saturating_add(1));
        self.latest += (f64::from(glue) - self.latest) / f64::from(self.total.min(LATEST));
        self.usual += (f64::from(glue) - self.usual) / f64::from(self.total.min(USUAL));
        let due = self.since >= GAP && self.latest > MARGIN * self.usual;
        if due {
            self.since = 0;
        }
        due
    }
}
