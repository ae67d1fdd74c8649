//! The options that say what to load, and with which resources.

use super::layout::LayoutOptions;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;
use tercet::{Dialect, Error, Limits, Monitor, Program, Run, Table};

#[derive(clap::Args)]
pub struct Source {
    /// Rules and plain facts; the first ending sets the dialect: .dl, .lp or .asp, .P, .pl or .pro
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The dialect, whatever the ending: souffle, clingo or xsb
    #[arg(long, value_parser = dialect)]
    dialect: Option<Dialect>,
    /// Where `.input` reads
    #[arg(short = 'F', long, value_name = "DIR")]
    fact_dir: Option<PathBuf>,
    /// Take REL's facts from this table, in place of its `.input`; `-` is standard input
    #[arg(short, long, value_name = "REL=FILE", value_parser = table)]
    input: Vec<(String, Table)>,
    #[command(flatten)]
    layout: LayoutOptions,
    /// Set a clingo constant or a Soufflé macro
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    constant: Vec<(String, String)>,
    /// Also look here for included files
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Take Soufflé's older, laxer typing
    #[arg(long)]
    legacy: bool,
    /// Show no warnings or notes
    #[arg(short = 'w', long)]
    pub no_warn: bool,
    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroU16>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Stop on reaching this much memory, such as 500MB or 8GiB [default: shortly before memory runs out]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
}

impl Source {
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        (limits.time, limits.memory, limits.threads) = (self.time_limit, self.memory_limit, self.jobs.map(Into::into));
        limits
    }

    #[cfg(feature = "dataflow")]
    pub fn reads_standard_input(&self) -> bool {
        self.input.iter().any(|(_, table)| *table == Table::standard())
    }

    /// Loads the program, and starts its one run.
    pub fn load(self, monitor: &Monitor) -> Result<Run, Error> {
        let inputs = self.layout.apply(&self.input).unwrap_or_else(|error| error.exit());
        let mut loader = Program::loader().legacy(self.legacy).monitor(monitor);
        loader = self.files.into_iter().fold(loader, |loader, file| loader.file(file));
        loader = self.dialect.into_iter().fold(loader, |loader, dialect| loader.dialect(dialect));
        loader = self.constant.into_iter().fold(loader, |loader, (name, value)| loader.constant(name, value));
        loader = self.include_dir.into_iter().fold(loader, |loader, directory| loader.include_directory(directory));
        let run = loader.load()?.run().monitor(monitor).fact_directory(self.fact_dir.unwrap_or_default());
        Ok(inputs.into_iter().fold(run, |run, (relation, table)| run.table(&relation, table)))
    }
}

/// Ends the command, for options that do not go together.
pub fn conflict(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}

pub fn dialect(name: &str) -> Result<Dialect, String> {
    name.parse().map_err(|error: Error| error.message().summary().to_owned())
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or_else(|| "expected something on both sides of `=`".to_owned())
}

pub fn table(text: &str) -> Result<(String, Table), String> {
    let (name, file) = assignment(text)?;
    Ok((name, if file == "-" { Table::standard() } else { Table::file(file) }))
}

pub fn seconds(text: &str) -> Result<Duration, String> {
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

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        assert_eq!(["500MB", "500m", "1.5 GiB", "12"].map(size), [500_000_000, 500_000_000, 3 << 29, 12].map(Ok));
        assert!(["", "MB", "5 parsecs", "-1G"].map(size).iter().all(Result::is_err));
    }
}
