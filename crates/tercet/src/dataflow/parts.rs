//! A run on several processes, of which this one writes its part.
//!
//! A part stays a draft until every process has written all of its parts.

use crate::job::Job;
use crate::output_files::resolved;
use crate::results::{Destination, Target};
use crate::{Error, ErrorKind, Monitor, Processes, Run};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use tercet_dataflow::{Cluster, Hosts};
use tercet_model::{Diagnostic, Location};
use tercet_tables::{Drafts, Transfer};

/// Meets the other processes before any table is read, so that the time for that is not held against them.
pub fn write_part(run: Run, processes: &Processes, monitor: &Monitor) -> Result<u8, Error> {
    let join = || {
        let file = processes.hosts.display().to_string();
        let text =
            Transfer::default().read_text(&processes.hosts).map_err(|error| Diagnostic::usage(error.message()))?;
        let hosts = Hosts::parse(&file, &String::from_utf8_lossy(&text), processes.process, processes.timeout)?;
        Cluster::join(hosts, monitor.stop())
    };
    let cluster = monitor.supervise(|| join().map_err(|error| monitor.error(error, &Default::default())))?;
    // Even a closed pipe discards the drafts, because the other processes end without theirs.
    let outcome = run.perform(|job| evaluate_and_write(job, &cluster).inspect_err(|_| job.drafts = Drafts::default()));
    outcome.map(|_| 0).inspect_err(|error| {
        let is_limit = matches!(error.kind(), ErrorKind::TimeLimit | ErrorKind::MemoryLimit | ErrorKind::Capacity);
        cluster.give_up(error.message().summary(), is_limit);
    })
}

fn evaluate_and_write(job: &mut Job<'_>, cluster: &Cluster) -> Result<(), Diagnostic> {
    if super::prints_a_model(job) {
        let error = Diagnostic::usage("a model cannot be printed in parts, by several processes");
        return Err(error.help("ask for relations with -o REL=FILE, or use --query or --count"));
    }
    let asked = |it: &Target| (job.program[it.relation].name.clone(), std::mem::discriminant(&it.destination));
    let (texts, targets): (Vec<_>, Vec<_>) =
        (job.context.sources.texts().collect(), job.targets.iter().map(asked).collect());
    cluster.agree((texts, targets, &job.syntax.definitions, std::mem::discriminant(&job.dialect)), &job.stop)?;
    let (evaluation, sources) = super::evaluate(job, Some(cluster))?;

    for ((target, source), rows) in job.targets.iter().zip(sources).zip(&evaluation.rows) {
        let mut target = target.clone();
        if let Destination::Table(location, _) = &mut target.destination {
            number_if_shared(location, cluster, job)?;
        }
        match target.destination {
            Destination::Size if cluster.process() > 0 => {}
            Destination::Size => job.deliver_size(&target, evaluation.sizes[source.index()].unwrap_or(0))?,
            _ => job.deliver(&target, rows)?,
        }
    }
    cluster.barrier(&job.stop)
}

/// Gives the file this process's number, if another process is to write the same one.
fn number_if_shared(location: &mut Location, cluster: &Cluster, job: &Job<'_>) -> Result<(), Diagnostic> {
    let path = match location {
        Location::File(path) if !tercet_tables::is_stream(path) => Some(path),
        _ => None,
    };
    let differing = cluster.differing(path.as_ref().map(|path| resolved(path)), &job.stop)?;
    if let Some(path) = path.filter(|_| differing.iter().filter(|&&differs| !differs).count() > 1) {
        *path = numbered(path, cluster.process());
    }
    Ok(())
}

/// `path.2.csv.gz` for `path.csv.gz`.
fn numbered(path: &Path, process: usize) -> PathBuf {
    let is_packed =
        path.extension().is_some_and(|ending| ["gz", "zst"].iter().any(|it| ending.eq_ignore_ascii_case(it)));
    let plain = if is_packed { path.with_extension("") } else { path.to_owned() };
    let number = OsString::from(process.to_string());
    let parts = [plain.file_stem(), Some(&number), plain.extension(), path.extension().filter(|_| is_packed)];
    path.with_file_name(parts.into_iter().flatten().collect::<Vec<_>>().join(OsStr::new(".")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_goes_before_the_endings_that_tell_the_format() {
        for (path, part) in [("out/a.b.csv", "out/a.b.2.csv"), ("a.tsv.GZ", "a.2.tsv.GZ"), ("a", "a.2")] {
            assert_eq!(numbered(Path::new(path), 2), Path::new(part));
        }
    }
}
