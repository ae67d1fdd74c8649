//! What can stop a benchmark or a report. A system that fails is a result, and no error.

use crate::BadGraph;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, Kind};

#[derive(Debug, thiserror::Error)]
pub enum LabError {
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: std::io::Error },
    #[error(transparent)]
    Graph(#[from] BadGraph),
    #[error("{}", .0.message())]
    Table(Diagnostic),
    #[error("`{0}` is neither a graph family, a graph such as `w-100-10`, nor a file")]
    UnknownGraph(String),
    #[error("`{series}` has none of these sizes: {cause}")]
    NoSize { series: String, cause: BadGraph },
    #[error("`{graph}` has no vertex `{vertex}` for the query")]
    NoVertex { graph: String, vertex: String },
    #[error("there is no system `{0}`")]
    UnknownSystem(String),
    #[error("no system runs a program called `{0}`")]
    UnknownProgram(String),
    #[error("`{system}` is not installed: {cause}")]
    Missing { system: String, cause: String, cure: String },
    #[error("{file}: {cause}")]
    Definition { file: String, cause: String },
    #[error("{}:{line}: {cause}", path.display())]
    Results { path: PathBuf, line: usize, cause: String },
    #[error("{} holds no results", .0.display())]
    NoResults(PathBuf),
    #[error("another benchmark is writing to {}", .0.display())]
    Busy(PathBuf),
}

impl From<Diagnostic> for LabError {
    fn from(error: Diagnostic) -> LabError {
        LabError::Table(error)
    }
}

impl From<LabError> for Diagnostic {
    fn from(error: LabError) -> Diagnostic {
        let (kind, cure) = match &error {
            LabError::Table(error) => return error.clone(),
            LabError::File { .. } => return Diagnostic::fault(error),
            LabError::Graph(_) | LabError::UnknownGraph(_) | LabError::NoSize { .. } => {
                (Kind::Usage, "`tercet gen --list` shows the families and their sizes")
            }
            LabError::NoVertex { .. } => (Kind::Usage, "name a vertex of every graph, or write `first` or `last`"),
            LabError::UnknownSystem(_) | LabError::UnknownProgram(_) => {
                (Kind::Usage, "`tercet bench --list-systems` shows the systems and their programs")
            }
            LabError::Missing { cure, .. } => (Kind::Usage, cure.as_str()),
            LabError::Definition { .. } => (Kind::Fault, "docs/lab.md describes a system's definition"),
            LabError::Results { .. } => (Kind::Fault, "remove that line to have its run measured again"),
            LabError::NoResults(_) => (Kind::Fault, "name a folder that `tercet bench --out` has written to"),
            LabError::Busy(_) => (Kind::Usage, "wait for it, or give another `--out`"),
        };
        Diagnostic::new(kind, &error).help(cure)
    }
}

/// Names the file of a failed operation.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T, LabError>;
}

impl<T> AtPath<T> for std::io::Result<T> {
    fn at(self, path: &Path) -> Result<T, LabError> {
        self.map_err(|source| LabError::File { path: path.to_owned(), source })
    }
}

pub(crate) fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<(), LabError> {
    std::fs::write(path, content).at(path)
}
