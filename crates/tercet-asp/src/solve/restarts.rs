//! When to restart: after runs of conflicts whose lengths follow Luby's sequence 1, 1, 2, 1, 1, 2, 4, ...

/// The conflicts in the shortest run.
const UNIT: u64 = 100;

#[derive(Debug)]
pub struct Restarts {
    conflicts: u64,
    /// Knuth's pair for the sequence, whose second number is the current one.
    luby: (u64, u64),
}

impl Restarts {
    pub fn new() -> Restarts {
        Restarts { conflicts: 0, luby: (1, 1) }
    }

    /// Counts a conflict, and says whether to restart now.
    pub fn conflict(&mut self) -> bool {
        let (round, length) = self.luby;
        self.conflicts = (self.conflicts + 1) % (UNIT * length);
        if self.conflicts == 0 {
            self.luby = if round & round.wrapping_neg() == length { (round + 1, 1) } else { (round, 2 * length) };
        }
        self.conflicts == 0
    }
}
