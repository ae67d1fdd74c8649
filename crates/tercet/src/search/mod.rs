//! Hands a job to the grounder and the solver, and prints models.

use crate::job::Job;
use crate::results::print;
use tercet_bottomup::Evaluation;
use tercet_model::Diagnostic;

/// The options of `run` that concern models.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Options {
    /// How many models to print; 0 is all
    #[arg(short = 'n', long, value_name = "N")]
    pub models: Option<u64>,
}

/// Whether `auto` must ground and solve.
pub fn is_needed(_: &Job<'_>) -> bool {
    false
}

pub fn run(_: &mut Job<'_>) -> Result<(), Diagnostic> {
    Err(Diagnostic::fault("ground-and-solve is not supported yet"))
}

/// Prints the one model of a stratified program.
pub fn print_only_model(job: &mut Job<'_>, evaluation: &mut Evaluation) -> Result<(), Diagnostic> {
    print("Answer: 1\n")?;
    for target in &job.targets {
        job.deliver(target, &evaluation.listing(target.relation, job.request.sort.then_some(&job.context.store)))?;
        print(" ")?;
    }
    print("\nSATISFIABLE\n")
}
