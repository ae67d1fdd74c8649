//! `tercet run`

use crate::limits::Limits;
use crate::request::{Method, Request};
use crate::search;
use std::num::NonZeroU16;
use std::path::PathBuf;
use tercet_model::Location;
use tercet_syntax::Dialect;

const EXAMPLES: &str = "\
Examples:
  tercet run reach.dl -F facts -D results
  tercet run reach.lp -i edge=roads.csv -o path=paths.tsv
  tercet run reach.P edges.P -q 'path(1,Y)'
  tercet run reach.dl -i edge=big.tsv --count --stats";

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
    output: Vec<(String, Location)>,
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
    /// How to evaluate; a named method takes the rules as written
    #[arg(short, long, value_enum, default_value_t)]
    method: Method,
    #[command(flatten)]
    search: search::Options,
    /// Print times, sizes and combinations on standard error
    #[arg(long)]
    stats: bool,
    /// Write the same as JSON
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,
}

/// The options that say what to load, and with which resources.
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
    input: Vec<(String, Location)>,
    /// Set a clingo constant or a Soufflé macro
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    constant: Vec<(String, String)>,
    /// Also look here for included files
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Take Soufflé's older, laxer typing
    #[arg(long)]
    legacy: bool,
    /// Show no warnings
    #[arg(short = 'w', long)]
    no_warn: bool,
    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroU16>,
    #[command(flatten)]
    limits: Limits,
}

pub fn dialect(name: &str) -> Result<Dialect, String> {
    match name.to_ascii_lowercase().as_str() {
        "souffle" | "soufflé" => Ok(Dialect::Souffle),
        "clingo" => Ok(Dialect::Clingo),
        "xsb" => Ok(Dialect::Xsb),
        _ => Err("the dialects are souffle, clingo and xsb".to_owned()),
    }
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or_else(|| "expected something on both sides of `=`".to_owned())
}

fn table(text: &str) -> Result<(String, Location), String> {
    let (name, file) = assignment(text)?;
    Ok((name, if file == "-" { Location::Standard } else { Location::File(file.into()) }))
}

impl Source {
    pub fn into_request(self) -> Request {
        let (include_directories, definitions) = (self.include_dir, self.constant);
        Request {
            files: self.files,
            dialect: self.dialect,
            syntax: tercet_syntax::Options { include_directories, definitions, legacy: self.legacy },
            fact_directory: self.fact_dir.unwrap_or_default(),
            inputs: self.input,
            jobs: self.jobs.map(|jobs| jobs.get().into()),
            limits: self.limits,
            quiet: self.no_warn,
            ..Request::default()
        }
    }
}

impl Arguments {
    pub fn into_request(self) -> Request {
        Request {
            output_directory: self.output_dir.unwrap_or_default(),
            outputs: self.output,
            query: self.query,
            goal: self.goal,
            count: self.count,
            sort: self.sort,
            method: self.method,
            search: self.search,
            stats: self.stats,
            stats_json: self.stats_json,
            ..self.source.into_request()
        }
    }
}
