//! Hands a job to the tabling engine.

use crate::job::Job;
use tercet_model::Diagnostic;

/// Whether `auto` must, or had better, use resolution.
pub fn is_needed(_: &Job<'_>) -> bool {
    false
}

pub fn run(_: &mut Job<'_>) -> Result<(), Diagnostic> {
    Err(Diagnostic::fault("tabling is not supported yet"))
}
