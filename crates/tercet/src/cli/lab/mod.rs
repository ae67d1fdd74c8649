//! The commands that make graphs, measure rule systems and report on them.

mod bench;
mod generate;

use crate::results::print;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tercet_lab::report::Report;
use tercet_model::Diagnostic;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Write a graph of one of the benchmark families
    Gen(generate::Arguments),
    /// Measure rule systems on transitive closure, checking every answer
    Bench(Box<bench::Arguments>),
    /// Draw the results of `bench` as DIR/report.html, figures and a CSV file
    #[command(after_help = "Examples:\n  tercet report results\n  tercet report results --json")]
    Report {
        /// The folder that `bench --out` wrote to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Print anomalies, findings, ranking, fits and cells as JSON, in place of the summary
        #[arg(long)]
        json: bool,
    },
    /// Run a command until it ends or standard input closes, and print its time and memory as JSON
    #[command(hide = true)]
    Measure {
        #[arg(long)]
        timeout: f64,
        #[arg(long)]
        stdout: PathBuf,
        program: OsString,
        arguments: Vec<OsString>,
    },
}

impl Command {
    pub fn run(self, invoked_as: &Path) -> Result<(), Diagnostic> {
        match self {
            Command::Gen(arguments) => arguments.run(),
            Command::Bench(arguments) => arguments.run(invoked_as),
            Command::Report { folder, json } => report(&folder, json),
            Command::Measure { timeout, stdout, program, arguments } => {
                let timeout = Duration::try_from_secs_f64(timeout).map_err(Diagnostic::usage)?;
                let usage = tercet_lab::bench::supervise(&program, &arguments, &stdout, timeout);
                let usage = usage.map_err(|e| Diagnostic::fault(format!("cannot run {}: {e}", program.display())))?;
                print(&format!("{}\n", serde_json::json!(usage)))
            }
        }
    }
}

fn report(folder: &Path, json: bool) -> Result<(), Diagnostic> {
    let report = Report::read(folder)?;
    let page = report.write(folder)?;
    print(&if json { format!("{:#}\n", report.json()) } else { format!("{report}report: {}\n", page.display()) })
}
