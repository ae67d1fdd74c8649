//! One line on the terminal that says how a long run is going.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};
use tercet::{Monitor, Progress};

/// A run that is over by then shows nothing.
const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(200);

pub struct ProgressLine {
    started: Instant,
    /// When it is next drawn, if ever.
    due: Option<Instant>,
    visible: bool,
}

impl Default for ProgressLine {
    fn default() -> ProgressLine {
        let can_draw = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb");
        ProgressLine { started: Instant::now(), due: can_draw.then(|| Instant::now() + DELAY), visible: false }
    }
}

impl ProgressLine {
    pub fn update(&mut self, monitor: &Monitor) {
        if self.due.is_none_or(|due| Instant::now() < due) {
            return;
        }
        (self.due, self.visible) = (Some(Instant::now() + INTERVAL), true);
        // Wrapping is off meanwhile, so that a narrow terminal cuts the line short and it can be erased.
        draw(&format!("\r\x1b[?7l{}\x1b[K\x1b[?7h", describe(&monitor.progress(), self.started.elapsed())));
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.visible) {
            draw("\r\x1b[K");
        }
    }

    /// Results are coming. If they may reach the same terminal, the line is not drawn again.
    pub fn make_way(&mut self) {
        if self.due.is_some() && !goes_to_a_file() {
            self.clear();
            self.due = None;
        }
    }
}

fn goes_to_a_file() -> bool {
    std::fs::metadata("/dev/stdout").is_ok_and(|output| output.is_file())
}

fn draw(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

fn describe(progress: &Progress, elapsed: Duration) -> String {
    let stratum = progress.stratum.map(|(number, all)| format!(", stratum {number} of {all}")).unwrap_or_default();
    let facts = crate::explain::grouped(progress.facts);
    let megabytes = crate::explain::grouped(progress.memory / 1_000_000);
    format!("{} s: {}{stratum}, {facts} facts, {megabytes} MB", elapsed.as_secs(), progress.phase)
}
