//! The command line. It is public only so that the binary and the Python package can start it.

mod clingo;
mod compile;
mod convert;
mod inspect;
mod lab;
mod layout;
mod manual;
mod progress;
mod run;
mod search;
mod souffle;
mod source;
mod supervise;
#[cfg(feature = "dataflow")]
mod watch;

pub use tercet_standalone::allocator::Allocator;

use crate::Error;
use clap::Parser;
use std::ffi::OsString;
use std::path::PathBuf;
use tercet_model::Diagnostic;

const EXAMPLES: &str = "\
Examples:
  tercet run reach.dl -F facts -D results
  tercet run reach.lp -i edge=roads.csv --count
  tercet explain reach.P -i edge=roads.csv
  tercet help run

Exit codes: 0 answered, 1 a fault in the rules or the data, 2 wrong usage, 3 a limit was reached, 130 interrupted.
NO_COLOR turns colours off.";

/// A rule engine that runs Soufflé, clingo and tabled Prolog programs unchanged
#[derive(Parser)]
#[command(name = "tercet", version, after_help = EXAMPLES)]
enum Command {
    Run(Box<run::Arguments>),
    Explain(Box<inspect::Explain>),
    Why(Box<inspect::Why>),
    Convert(Box<convert::Arguments>),
    Compile(Box<compile::Arguments>),
    #[cfg(feature = "dataflow")]
    Watch(Box<watch::Arguments>),
    #[command(flatten)]
    Lab(lab::Command),
    /// Run with Soufflé's flags, output and exit codes
    #[command(disable_help_flag = true)]
    Souffle,
    /// Run with clingo's flags, output and exit codes
    #[command(disable_help_flag = true)]
    Clingo,
    #[command(flatten)]
    Manual(manual::Command),
}

/// Returns the exit code.
pub fn main(arguments: Vec<OsString>) -> u8 {
    hush_parquet();
    let invoked_as = PathBuf::from(arguments.first().cloned().unwrap_or_default());
    for (name, skipped) in [(invoked_as.file_stem(), 1), (arguments.get(1).map(OsString::as_os_str), 2)] {
        match name.and_then(|name| name.to_str()) {
            Some("souffle") => return souffle::main(&arguments[skipped..]),
            Some("clingo") => return clingo::main(&arguments[skipped..]),
            _ => {}
        }
    }
    match Command::parse_from(arguments) {
        Command::Run(arguments) => arguments.run(),
        Command::Explain(arguments) => arguments.run(),
        Command::Why(arguments) => arguments.run(),
        Command::Convert(arguments) => arguments.run(),
        Command::Compile(arguments) => arguments.run(),
        #[cfg(feature = "dataflow")]
        Command::Watch(arguments) => arguments.run(),
        Command::Lab(command) => command.run(&invoked_as).map_or_else(fail, |()| 0),
        Command::Souffle => souffle::main(&[]),
        Command::Clingo => clingo::main(&[]),
        Command::Manual(command) => command.run().map_or_else(fail, |()| 0),
    }
}

/// The `parquet` crate panics on some damaged files. The table reader reports that as an error, and that is enough.
fn hush_parquet() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.location().is_none_or(|place| !place.file().contains("/parquet-")) {
            usual(panic);
        }
    }));
}

/// Shows an error that has no place in the rules, and returns its exit code.
fn fail(diagnostic: Diagnostic) -> u8 {
    supervise::fail(&Error::placeless(diagnostic))
}

/// Writes text to standard output.
fn print(text: &str) -> Result<(), Error> {
    crate::results::print(text).map_err(Error::placeless)
}
