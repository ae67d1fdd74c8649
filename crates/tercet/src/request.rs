//! What is asked of a loaded program.

use crate::{Method, Output, Search};
use std::path::{Path, PathBuf};
use tercet_model::Program;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Empty if not given.
    pub fact_directory: PathBuf,
    /// Leave the tables that the program names unread.
    pub rules_only: bool,
    pub output: Output,
    /// Results are kept for the caller, and not written.
    pub keeps: bool,
    /// The relations to keep, in place of the program's own outputs.
    pub kept: Vec<String>,
    pub method: Method,
    pub search: Search,
    /// Measure the time that each rule takes.
    pub timed: bool,
}

impl Request {
    /// Whether it asks for tuples, in place of what the program does or shows by itself.
    pub fn asks_for_tuples(&self) -> bool {
        self.keeps || self.output.count || self.output.query.is_some() || !self.output.tables.is_empty()
    }

    pub fn fact_directory<'a>(&'a self, program: &'a Program) -> &'a Path {
        given_or(&self.fact_directory, &program.fact_directory)
    }

    /// `-` prints the tables.
    pub fn output_directory<'a>(&'a self, program: &'a Program) -> &'a Path {
        given_or(self.output.directory.as_deref().unwrap_or(Path::new("")), &program.output_directory)
    }
}

fn given_or<'a>(given: &'a Path, own: &'a Option<PathBuf>) -> &'a Path {
    own.as_deref().filter(|_| given.as_os_str().is_empty()).unwrap_or(given)
}
