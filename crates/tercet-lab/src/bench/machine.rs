//! The hardware that results are recorded with.

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processor, cores, memory and system, as far as they can be told.
pub fn describe() -> String {
    let field = |file: &str, name: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        Some(text.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim().to_owned())
    };
    let kibibytes = field("/proc/meminfo", "MemTotal").and_then(|total| total.trim_end_matches(" kB").parse().ok());
    let parts = [
        field("/proc/cpuinfo", "model name"),
        Some(format!("{} cores", cores())),
        kibibytes.map(|kibibytes: f64| format!("{:.0} GB", kibibytes * 1024.0 / 1e9)),
        Some(format!("{} {}", std::env::consts::OS, std::env::consts::ARCH)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
