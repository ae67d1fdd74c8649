//! How much memory the process holds, and how much it may.

use std::path::Path;
use std::time::{Duration, Instant};

/// Other processes come and go, so the room that is left is looked up again this often.
const ROOM_INTERVAL: Duration = Duration::from_millis(250);
/// The most that the default limit leaves to the system. Below that, it leaves a fixed share of the room.
const LARGEST_RESERVE: u64 = 4 << 30;

/// The most that the process has held, in bytes.
pub fn peak() -> u64 {
    // On Linux, `getrusage` also counts what the parent held when it started this process.
    if let Some(kib) = std::fs::read_to_string("/proc/self/status").ok().and_then(|text| field(&text, "VmHWM:")) {
        return kib * 1024;
    }
    // SAFETY: `rusage` is plain data, for which all zeros is a valid value, and `getrusage` only writes to it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}

/// What the process holds now; where the system does not tell, its peak.
pub fn resident() -> u64 {
    let pages =
        std::fs::read_to_string("/proc/self/statm").ok().and_then(|text| text.split(' ').nth(1)?.parse::<u64>().ok());
    pages.map_or_else(peak, |pages| pages * configured(libc::_SC_PAGESIZE))
}

fn configured(name: libc::c_int) -> u64 {
    // SAFETY: `sysconf` only reads a setting.
    u64::try_from(unsafe { libc::sysconf(name) }).unwrap_or(0)
}

/// Holds the process against a limit: one that is given, or else one just below what there is room for.
pub struct Gauge {
    given: Option<u64>,
    default: Option<(u64, Instant)>,
}

impl Gauge {
    pub fn new(given: Option<u64>) -> Gauge {
        Gauge { given, default: None }
    }

    pub fn is_over(&mut self) -> bool {
        let held = resident();
        held >= self.given.unwrap_or_else(|| {
            self.default.take_if(|(_, since)| since.elapsed() >= ROOM_INTERVAL);
            self.default.get_or_insert_with(|| (default_limit(held), Instant::now())).0
        })
    }
}

fn default_limit(held: u64) -> u64 {
    let installed = || Some(configured(libc::_SC_PHYS_PAGES) * configured(libc::_SC_PAGESIZE)).filter(|&all| all > 0);
    let room = available(Path::new("/")).map(|more| held.saturating_add(more)).or_else(installed);
    room.map_or(u64::MAX, |room| room - (room / 6).min(LARGEST_RESERVE))
}

/// The bytes that can still be had from the machine, and from each control group around the process.
fn available(root: &Path) -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let machine = read(&root.join("proc/meminfo")).and_then(|text| field(&text, "MemAvailable:")).map(|kib| kib * 1024);
    let mut left = Vec::from_iter(machine);
    for line in read(&root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (mount, limit, usage, prefix, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", "memory.current", "", group),
            [_, kinds, group] if kinds.split(',').any(|kind| kind == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_", group)
            }
            _ => continue,
        };
        // In a container the group's own path may be missing, and its files be at the top.
        left.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| {
            let folder = root.join(mount).join(group);
            let number = |name: &str| read(&folder.join(name))?.trim().parse::<u64>().ok();
            let (limit, usage, details) = (number(limit)?, number(usage)?, read(&folder.join("memory.stat"))?);
            // The kernel gives up cached files before it kills anything.
            let cached = ["active_file", "inactive_file"].map(|name| field(&details, &format!("{prefix}{name} ")));
            Some(limit.saturating_sub(usage.saturating_sub(cached.into_iter().flatten().sum())))
        }));
    }
    left.into_iter().min()
}

/// The number that follows `name` at the start of a line.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::available;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n")].iter().chain(files) {
            std::fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(name), text).unwrap();
        }
        available(root.path())
    }

    #[test]
    fn the_tightest_of_the_machine_and_the_control_groups_counts() {
        assert_eq!(available_with(&[]), Some(8_192_000));
        let nested = [
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "5000\n"),
            ("sys/fs/cgroup/pod/memory.current", "3000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon 2000\ninactive_file 700\nactive_file 300\n"),
        ];
        assert_eq!(available_with(&nested), Some(3000));
        let older = [
            ("proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "1500\n"),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 500\n"),
        ];
        assert_eq!(available_with(&older), Some(3000));
    }
}
