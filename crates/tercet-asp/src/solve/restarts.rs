//! When to restart.

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|it| it.parse().ok()).unwrap_or(default)
}

#[derive(Debug)]
pub struct Restarts {
    since: u64,
    luby: (u64, u64),
    fast: f64,
    slow: f64,
    count: u64,
    pub steady: bool,
    left: u64,
    length: u64,
    unit: u64,
    mode: u8,
}

impl Restarts {
    pub fn new() -> Restarts {
        let mode = knob("MODE", 2.0) as u8;
        let length = knob("LEN", 2000.0) as u64;
        Restarts { since: 0, luby: (1, 1), fast: 0.0, slow: 0.0, count: 0, steady: mode == 1, left: length, length, unit: knob("UNIT", 100.0) as u64, mode }
    }

    /// Counts a conflict that taught a clause of this glue, and says whether to restart now.
    pub fn conflict(&mut self, glue: u32) -> bool {
        self.since += 1;
        self.count += 1;
        self.fast += (f64::from(glue) - self.fast) / self.count.min(32) as f64;
        self.slow += (f64::from(glue) - self.slow) / self.count.min(8192) as f64;
        self.left = self.left.saturating_sub(1);
        let due = if self.left == 0 && self.mode == 2 {
            self.length += if self.steady { self.length / 2 } else { 0 };
            (self.steady, self.left, self.luby) = (!self.steady, self.length, (1, 1));
            true
        } else if self.steady {
            let (u, v) = self.luby;
            let due = self.since >= self.unit * v;
            if due {
                self.luby = if u & u.wrapping_neg() == v { (u + 1, 1) } else { (u, 2 * v) };
            }
            due
        } else {
            self.since >= 20 && self.fast > 1.15 * self.slow
        };
        self.since *= u64::from(!due);
        due
    }
}
