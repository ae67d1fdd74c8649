//! The file of results: one JSON object a line, appended as runs end. docs/lab.md describes the format.

use crate::error::AtPath;
use crate::{LabError, Variant};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, OpenOptions, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Raised when a field changes its meaning or goes. Readers pass over fields that they do not know.
pub const FORMAT: u32 = 1;
const FILE: &str = "results.jsonl";

/// Wall seconds by the phase's name.
pub type Phases = BTreeMap<String, f64>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Ok,
    Wrong,
    Timeout,
    Crash,
    /// Not run, because a smaller size reached the time-out.
    #[default]
    Skipped,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        ["ok", "wrong", "timeout", "crash", "skipped"][self as usize]
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Run {
    pub format: u32,
    /// Seconds since 1970.
    pub time: u64,
    pub machine: String,
    pub system: String,
    pub version: String,
    /// The system does not evaluate the rules as written.
    pub rewrites: bool,
    /// A digest of the machine, the system's program and definition, and the right answer.
    pub setup: String,
    /// The family, or the edge file.
    pub graph: String,
    /// What the sizes of one curve share, such as `w, k=n`.
    pub series: String,
    /// One graph of the series, such as `w-100-100`.
    pub instance: String,
    /// N, or the vertices of a grid, a tree or a file.
    pub size: u64,
    pub query: Option<String>,
    pub variant: Variant,
    pub edges: u64,
    pub paths: u64,
    /// Those of the recursive rule in the whole closure.
    pub combinations: u64,
    pub outcome: Outcome,
    /// What went wrong.
    pub detail: Option<String>,
    pub timeout: f64,
    pub wall: f64,
    pub cpu: f64,
    pub peak_memory_bytes: u64,
    /// After a time-out, the phases that had ended.
    pub phases: Phases,
    /// The steps that are taken once for a variant, such as compiling.
    pub build: Phases,
    pub input_bytes: u64,
    pub output_bytes: u64,
}

/// What the repeats of one measurement share.
pub type CellKey = (String, String, String, Variant);

impl Run {
    pub fn cell(&self) -> CellKey {
        (self.system.clone(), self.series.clone(), self.instance.clone(), self.variant)
    }
}

/// The runs in `folder`. A last line that was cut short by a kill is left out.
pub fn read(folder: &Path) -> Result<Vec<Run>, LabError> {
    let path = folder.join(FILE);
    if !path.exists() {
        return Err(LabError::NoResults(folder.to_owned()));
    }
    parse(whole_lines(&std::fs::read(&path).at(&path)?), &path)
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1)]
}

fn parse(bytes: &[u8], path: &Path) -> Result<Vec<Run>, LabError> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let parse_line = |line: &[u8]| match serde_json::from_slice(line).map_err(|error| error.to_string())? {
        Versioned { format: FORMAT } => serde_json::from_slice(line).map_err(|error| error.to_string()),
        Versioned { format } => Err(format!("this result has format {format}, and this Tercet reads format {FORMAT}")),
    };
    let lines = (1..).zip(bytes.split(|&byte| byte == b'\n')).filter(|(_, text)| !text.trim_ascii().is_empty());
    let failed = |line, cause| LabError::Results { path: path.to_owned(), line, cause };
    lines.map(|(line, text)| parse_line(text).map_err(|cause| failed(line, cause))).collect()
}

/// The results of a folder, open for appending. Only one benchmark has them at a time.
pub(crate) struct Log {
    path: PathBuf,
    file: File,
    cells: BTreeMap<CellKey, Vec<Run>>,
    fresh: BTreeSet<CellKey>,
}

impl Log {
    pub fn open(folder: &Path) -> Result<Log, LabError> {
        let path = folder.join(FILE);
        let file = OpenOptions::new().create(true).append(true).open(&path).at(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(LabError::Busy(folder.to_owned()));
        }
        let bytes = std::fs::read(&path).at(&path)?;
        let runs = parse(whole_lines(&bytes), &path)?;
        file.set_len(whole_lines(&bytes).len() as u64).at(&path)?;
        let mut log = Log { path, file, cells: BTreeMap::new(), fresh: BTreeSet::new() };
        runs.into_iter().for_each(|run| log.keep(run));
        Ok(log)
    }

    fn keep(&mut self, run: Run) {
        add_repeat(self.cells.entry(run.cell()).or_default(), run);
    }

    /// The runs so far that `run` would be a repeat of.
    pub fn repeats(&self, run: &Run) -> &[Run] {
        self.cells.get(&run.cell()).filter(|runs| runs[0].setup == run.setup).map_or(&[], |runs| runs)
    }

    /// Whether the cell of `run` has had a result since the file was opened.
    pub fn is_fresh(&self, run: &Run) -> bool {
        self.fresh.contains(&run.cell())
    }

    pub fn append(&mut self, run: Run) -> Result<(), LabError> {
        let mut line = serde_json::to_vec(&run).map_err(std::io::Error::from).at(&self.path)?;
        line.push(b'\n');
        self.file.write_all(&line).at(&self.path)?;
        self.fresh.insert(run.cell());
        self.keep(run);
        Ok(())
    }
}

/// Adds `run` to the runs of its cell. One under another setup starts the cell afresh.
pub(crate) fn add_repeat(repeats: &mut Vec<Run>, run: Run) {
    repeats.retain(|earlier| earlier.setup == run.setup);
    repeats.push(run);
}
