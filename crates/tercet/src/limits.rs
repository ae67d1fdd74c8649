//! Time and memory limits. A thread watches them and asks the run to stop.

use std::time::{Duration, Instant};
use tercet_model::{Stop, StopReason};

const WATCH_INTERVAL: Duration = Duration::from_millis(5);
/// How long a run that has been asked to stop gets to do so by itself.
const GRACE: Duration = Duration::from_millis(700);

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Limits {
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Stop on reaching this much memory, such as 500MB or 8GiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|duration| !duration.is_zero()).ok_or_else(|| "expected a positive number of seconds".to_owned())
}

fn size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let prefix = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = prefix.strip_suffix('i').map_or((prefix, 1000_f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix);
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "expected a size such as 500MB or 8GiB".to_owned())
}

/// The most memory that the process has had, in bytes.
pub fn peak_memory() -> u64 {
    // SAFETY: `rusage` is plain data, for which all zeros is a valid value, and `getrusage` only writes to it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}

impl Limits {
    /// Starts watching. If the run does not heed `stop` in time, `give_up` is called.
    pub fn watch(self, stop: Stop, give_up: impl FnOnce(&Stop) + Send + 'static) {
        if self.time_limit.is_none() && self.memory_limit.is_none() {
            return;
        }
        let started = Instant::now();
        std::thread::spawn(move || {
            while stop.reason().is_none() {
                std::thread::sleep(WATCH_INTERVAL);
                if self.time_limit.is_some_and(|limit| started.elapsed() >= limit) {
                    stop.request(StopReason::Time);
                } else if self.memory_limit.is_some_and(|limit| peak_memory() >= limit) {
                    stop.request(StopReason::Memory);
                }
            }
            std::thread::sleep(GRACE);
            give_up(&stop);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        assert_eq!(["500MB", "500m", "1.5 GiB", "12"].map(size), [500_000_000, 500_000_000, 3 << 29, 12].map(Ok));
        assert!(["", "MB", "5 parsecs", "-1G"].map(size).iter().all(Result::is_err));
    }
}
