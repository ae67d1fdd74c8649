//! What can be told of the files that a job is to write, before it does any work.

use crate::job::Job;
use crate::results::Destination;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, Location};

/// Refuses outputs that would replace each other or the rules. Of a program's own it only warns, because Soufflé lets
/// the last one stand.
pub fn check(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let (is_asked, mut taken) = (!job.request.output.tables.is_empty(), HashMap::new());
    for target in &job.targets {
        let Destination::Table(location @ Location::File(path), _) = &target.destination else { continue };
        if tercet_tables::is_stream(path) {
            continue;
        }
        let (name, shown, file) = (&job.program[target.relation].name, path.display(), resolved(path));
        if is_asked {
            tercet_tables::check_ending(location)?;
            if job.rule_files.iter().any(|&rules| resolved(Path::new(job.context.sources.name(rules))) == file) {
                let error = Diagnostic::usage(format!("writing `{name}` would replace the rule file {shown}"));
                return Err(error.help("give it another file"));
            }
        }
        if let Some(earlier) = taken.insert(file, target.relation).filter(|&earlier| earlier != target.relation) {
            let message = format!("`{name}` replaces `{}` in {shown}", job.program[earlier].name);
            let cure = "give each relation a file of its own";
            if is_asked {
                return Err(Diagnostic::usage(message).help(cure));
            }
            job.context.warnings.push(Diagnostic::warning(message).help(cure));
        }
    }
    Ok(())
}

/// The same for all names of a file, whether or not it or its directory exists yet.
pub fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(real).unwrap_or_else(|| path.clone())
}
