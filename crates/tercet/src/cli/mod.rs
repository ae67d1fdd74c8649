//! The command line.

mod clingo;
mod convert;
mod inspect;
mod lab;
mod run;
mod souffle;

use crate::job::{Job, show};
use crate::request::{Method, Request};
use crate::stats::{Phase, Stats};
use clap::Parser;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use tercet_model::{Diagnostic, Kind, Sources, Stop};
use tercet_syntax::Context;

/// Planning and running a rule recurse once for each of its variables.
const STACK_BYTES: usize = 256 << 20;
/// Beyond this, no more threads are started than there are cores.
const MANY_JOBS: usize = 16;

/// A rule engine that runs Soufflé, clingo and tabled Prolog programs unchanged
#[derive(Parser)]
#[command(name = "tercet", version)]
enum Command {
    Run(Box<run::Arguments>),
    Explain(Box<inspect::Explain>),
    Why(Box<inspect::Why>),
    Convert(Box<convert::Arguments>),
    #[command(flatten)]
    Lab(lab::Command),
    /// Run with Soufflé's flags, output and exit codes
    #[command(disable_help_flag = true)]
    Souffle,
    /// Run with clingo's flags, output and exit codes
    #[command(disable_help_flag = true)]
    Clingo,
}

/// Returns the exit code.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let invoked_as = arguments.first().and_then(|program| Path::new(program).file_stem());
    for (name, skipped) in [(invoked_as, 1), (arguments.get(1).map(OsString::as_os_str), 2)] {
        match name.and_then(|name| name.to_str()) {
            Some("souffle") => return souffle::main(&arguments[skipped..]),
            Some("clingo") => return clingo::main(&arguments[skipped..]),
            _ => {}
        }
    }
    match Command::parse_from(arguments) {
        Command::Run(arguments) => execute(&arguments.into_request(), |job| job.run().map(|()| job.exit_code)),
        Command::Explain(arguments) => arguments.run(),
        Command::Why(arguments) => arguments.run(),
        Command::Convert(arguments) => arguments.run(),
        Command::Lab(command) => command.run().map_or_else(|error| fail(&error, &Sources::default()), |()| 0),
        Command::Souffle => souffle::main(&[]),
        Command::Clingo => clingo::main(&[]),
    }
}

/// Shows an error, and returns its exit code.
pub fn fail(error: &Diagnostic, sources: &Sources) -> u8 {
    if error.kind() != Kind::ClosedPipe {
        show(error, sources);
    }
    match error.kind() {
        Kind::ClosedPipe => 0,
        Kind::Fault | Kind::Warning => 1,
        Kind::Usage => 2,
        Kind::Limit => 3,
        Kind::Interrupted => 130,
    }
}

/// Loads a request and does `work` with it, within its limits and on its threads. Returns the exit code.
pub fn execute(request: &Request, work: impl FnOnce(&mut Job<'_>) -> Result<u8, Diagnostic> + Send) -> u8 {
    if request.method == Method::Tabling {
        crate::allocator::start_small();
    }
    let (mut context, mut stats, stop) = (Context::default(), Stats::new(request.method.name()), Stop::default());
    request.limits.watch(stop.clone(), |stop| {
        std::process::exit(stop.check().map_or_else(|error| fail(&error, &Sources::default()), |()| 0).into());
    });
    let useful = |jobs: usize| {
        if jobs > MANY_JOBS {
            std::thread::available_parallelism().map_or(1, usize::from).clamp(MANY_JOBS, jobs)
        } else {
            jobs
        }
    };
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(request.jobs.map_or(0, useful)).stack_size(STACK_BYTES).build();
    let outcome =
        pool.map_err(|error| Diagnostic::usage(format!("cannot start the threads: {error}"))).and_then(|pool| {
            pool.install(|| {
                let mut job = crate::load::load(request, &mut context, &mut stats, stop)?;
                let outcome = work(&mut job);
                job.warn();
                outcome
            })
        });
    stats.enter(Phase::WriteResults);
    let ran = outcome.as_ref().map_or_else(|error| matches!(error.kind(), Kind::Limit | Kind::Interrupted), |_| true);
    let mut code = outcome.unwrap_or_else(|error| fail(&error, &context.sources));
    if ran && let Err(error) = report(request, &stats, &context.sources) {
        code = fail(&error, &context.sources);
    }
    // The process is about to end, which frees the values at once.
    std::mem::forget(context);
    code
}

fn report(request: &Request, stats: &Stats, sources: &Sources) -> Result<(), Diagnostic> {
    if request.stats {
        let _ = std::io::stderr().write_all(stats.to_table(sources).as_bytes());
    }
    let Some(path) = &request.stats_json else { return Ok(()) };
    let text = format!("{:#}\n", stats.to_json(sources));
    if path == Path::new("-") {
        return crate::results::print(&text);
    }
    std::fs::write(path, text).map_err(|error| Diagnostic::fault(format!("cannot write {}: {error}", path.display())))
}
