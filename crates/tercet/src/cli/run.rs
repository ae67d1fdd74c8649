//! `tercet run`. Like the options that it shares, it uses only the public API, and a test builds it from outside.

use super::search::{SearchOptions, ground_format};
use super::source::{Source, conflict, seconds, table};
use super::supervise::Supervision;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use std::time::Duration;
use tercet::{GroundFormat, Method, Output, Processes, Table};

const EXAMPLES: &str = "\
Examples:
  tercet run reach.dl -F facts -D results
  tercet run reach.lp -i edge=roads.csv -o path=paths.tsv
  tercet run reach.P edges.P -q 'path(1,Y)'
  tercet run reach.dl -i edge=big.tsv --count --stats
  tercet run reach.dl -m dataflow --hosts hosts.txt --process 0";

/// Evaluate rules
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Where `.output` writes; `-` prints
    #[arg(short = 'D', long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// Write REL in place of the program's own outputs; the ending picks the format, and `-` is standard output
    #[arg(short, long, value_name = "REL=FILE", value_parser = table)]
    output: Vec<(String, Table)>,
    /// Print only the answers to GOAL, as facts
    #[arg(short, long, value_name = "GOAL")]
    query: Option<String>,
    /// Run a Prolog goal once, for its effects
    #[arg(short, long, value_name = "GOAL")]
    goal: Option<String>,
    /// Print the size of each output, and write no tuples
    #[arg(long)]
    count: bool,
    /// Write tuples in the order of their values
    #[arg(long)]
    sort: bool,
    /// Write an apostrophe before cells that a spreadsheet would run as formulas
    #[arg(long)]
    escape_formulas: bool,
    /// How to evaluate: `auto` picks the cheapest way, and any other method takes the rules as written
    #[arg(short, long, default_value = "auto", value_parser = method())]
    method: Method,
    #[command(flatten)]
    search: SearchOptions,
    /// Print the ground program, as `text` or `aspif`, and do not solve it
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text")]
    #[arg(value_parser = ground_format)]
    ground_only: Option<GroundFormat>,
    /// Share the run among the processes in FILE, one HOST:PORT a line; needs `-m dataflow`
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// This process's place in the hosts file, from 0
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// How long the other processes may take to come, or be silent [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "hosts")]
    peer_timeout: Option<Duration>,
    /// Print times, sizes and combinations on standard error
    #[arg(long)]
    stats: bool,
    /// Write the same as JSON
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse())
}

impl Arguments {
    pub fn run(self) -> u8 {
        if self.stats_json.iter().any(|file| self.output.iter().any(|(_, table)| *table == Table::file(file))) {
            conflict("--stats-json names a file that --output writes");
        }
        let mut output = Output::default();
        (output.directory, output.tables) = (self.output_dir, self.output);
        (output.query, output.goal) = (self.query, self.goal);
        (output.count, output.sort, output.ground_only) = (self.count, self.sort, self.ground_only);
        output.escape_formulas = self.escape_formulas;
        output.processes = self.hosts.zip(self.process).map(|(hosts, process)| {
            let mut processes = Processes::new(hosts, process);
            processes.timeout = self.peer_timeout.unwrap_or(processes.timeout);
            processes
        });
        let timed = self.stats || self.stats_json.is_some();
        let small = self.method == Method::Tabling;
        let supervision =
            Supervision { stats: self.stats, stats_json: self.stats_json, small, ..Supervision::of(&self.source) };
        supervision.execute(|monitor| {
            let run = self.source.load(monitor)?.method(self.method).search(self.search.into());
            run.time_rules(timed).write(output)
        })
    }
}
