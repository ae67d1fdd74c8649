//! What the user asks for, whichever command line it came from.

use crate::limits::Limits;
use crate::search;
use std::path::{Path, PathBuf};
use tercet_model::{Location, Program};
use tercet_syntax::Dialect;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// The cheapest way that keeps the answers
    #[default]
    Auto,
    /// Query-driven resolution with tables
    Tabling,
    /// Ground, then solve
    Ground,
    /// Fact-driven, one new fact at a time
    Increment,
    /// Fact-driven, from each round's new facts
    SemiNaive,
    /// Fact-driven, from all facts in each round
    Naive,
}

impl Method {
    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Rules and plain facts. `-` is standard input.
    pub files: Vec<PathBuf>,
    pub dialect: Option<Dialect>,
    pub syntax: tercet_syntax::Options,
    /// Empty if not given, like the next.
    pub fact_directory: PathBuf,
    /// `-` prints the tables.
    pub output_directory: PathBuf,
    /// Leave the tables that the program names unread.
    pub rules_only: bool,
    pub inputs: Vec<(String, Location)>,
    pub outputs: Vec<(String, Location)>,
    pub query: Option<String>,
    pub goal: Option<String>,
    pub count: bool,
    pub sort: bool,
    pub method: Method,
    pub search: search::Options,
    pub jobs: Option<usize>,
    pub limits: Limits,
    pub quiet: bool,
    pub stats: bool,
    pub stats_json: Option<PathBuf>,
}

impl Request {
    pub fn wants_stats(&self) -> bool {
        self.stats || self.stats_json.is_some()
    }

    pub fn fact_directory<'a>(&'a self, program: &'a Program) -> &'a Path {
        given_or(&self.fact_directory, &program.fact_directory)
    }

    pub fn output_directory<'a>(&'a self, program: &'a Program) -> &'a Path {
        given_or(&self.output_directory, &program.output_directory)
    }
}

fn given_or<'a>(given: &'a Path, own: &'a Option<PathBuf>) -> &'a Path {
    own.as_deref().filter(|_| given.as_os_str().is_empty()).unwrap_or(given)
}
