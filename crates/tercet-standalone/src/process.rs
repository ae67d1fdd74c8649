//! A process that evaluates rules: its threads, its messages and its exit code.

use std::io::{IsTerminal, Write};
use std::num::NonZeroUsize;
use tercet_model::{Diagnostic, Kind, Sources, Store};

/// Planning and running a rule recurse once for each of its variables.
const STACK_BYTES: usize = 256 << 20;
/// Beyond this, no more threads are started than there are cores.
const MANY_JOBS: usize = 16;

/// A pool of so many threads, or of one for each core.
pub fn thread_pool(jobs: Option<NonZeroUsize>) -> Result<rayon::ThreadPool, Diagnostic> {
    let useful = |jobs: usize| {
        if jobs > MANY_JOBS {
            std::thread::available_parallelism().map_or(1, usize::from).clamp(MANY_JOBS, jobs)
        } else {
            jobs
        }
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(jobs.map_or(0, |jobs| useful(jobs.get())))
        .stack_size(STACK_BYTES)
        .build();
    pool.map_err(|error| Diagnostic::new(Kind::Limit, format!("cannot start the threads: {error}")))
}

/// Fails if any result may be wrong for want of room for values.
pub fn check_store(store: &Store) -> Result<(), Diagnostic> {
    if store.overflowed() {
        return Err(Diagnostic::new(Kind::Limit, "there are more than two billion distinct values"));
    }
    Ok(())
}

/// A warning for each text that was used as a regular expression and is none.
pub fn pattern_warnings(store: &Store) -> Vec<Diagnostic> {
    let warn = |text| format!("`{}` is not a regular expression, so it matches nothing", store.describe(text));
    store.invalid_patterns().into_iter().map(warn).map(Diagnostic::warning).collect()
}

/// Whether messages on standard error should have colours.
pub fn wants_colour() -> bool {
    std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

pub(crate) fn show(diagnostic: &Diagnostic, sources: &Sources) {
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(std::io::stderr(), "{}", diagnostic.render(sources, wants_colour()));
}

/// Shows an error, and returns its exit code.
pub(crate) fn fail(error: &Diagnostic, sources: &Sources) -> u8 {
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
