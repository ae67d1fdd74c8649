//! Hands a job to the dataflow engine.

mod parts;

pub use parts::write_part;

use crate::api::relation::Held;
use crate::job::Job;
use crate::results::Destination;
use crate::{datalog, search};
use tercet_dataflow::{Cluster, Evaluation, Live, Settings, Wanted};
use tercet_model::{Diagnostic, RelationId};
use tercet_syntax::Dialect;

pub fn run(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let (evaluation, sources) = evaluate(job, None)?;
    if job.request.keeps {
        let held = evaluation.rows.into_iter().map(|rows| Held::Listed { rows, undefined: None });
        job.kept.extend(job.wanted().into_iter().zip(held));
        return job.check_whole();
    }
    if prints_a_model(job) {
        return search::print_listed_model(job, &evaluation.rows);
    }
    let mut results = job.targets.iter().zip(sources).zip(&evaluation.rows);
    results.try_for_each(|((target, source), rows)| match target.destination {
        Destination::Size => job.deliver_size(target, evaluation.sizes[source.index()].unwrap_or(0)),
        _ => job.deliver(target, rows),
    })
}

/// Evaluates the targets, and keeps them up to date from then on.
pub fn start(job: &mut Job<'_>) -> Result<Live, Diagnostic> {
    // Any relation may get its facts later.
    job.program.relations.iter_mut().for_each(|relation| relation.declared = true);
    if job.targets.is_empty() {
        let warning = Diagnostic::warning("the rules have no outputs, so no change will be shown");
        job.context.warnings.push(warning.help("name a relation with -o REL"));
    }
    let (outputs, mut settings) = prepare(job, false)?;
    // Threads must meet in every round, which costs a small commit more than they save it.
    if job.monitor.threads().is_none() {
        settings.jobs = 1;
    }
    let live = Live::start(&mut job.program, &outputs, &mut job.context.store, &settings)?;
    job.program.relations.iter_mut().for_each(|relation| drop(relation.take_facts()));
    datalog::check_values(job).map(|()| live)
}

fn prints_a_model(job: &Job<'_>) -> bool {
    job.dialect == Dialect::Clingo && !job.request.asks_for_tuples()
}

/// Refuses what this method cannot do. Returns, for each target, the relation that holds its tuples.
fn prepare(job: &mut Job<'_>, distributed: bool) -> Result<(Vec<RelationId>, Settings), Diagnostic> {
    datalog::check(job)?;
    tercet_dataflow::check(&job.program, &job.wanted(), distributed)?;
    job.warn();
    let (jobs, sorted) = (rayon::current_num_threads(), job.request.output.sort);
    let settings = Settings { jobs, stop: job.stop.clone(), sorted };
    Ok((datalog::sources(job.query.clone(), &job.targets, &mut job.program), settings))
}

fn evaluate(job: &mut Job<'_>, cluster: Option<&Cluster>) -> Result<(Evaluation, Vec<RelationId>), Diagnostic> {
    let written = job.program.rules.len();
    let (sources, settings) = prepare(job, cluster.is_some())?;
    let listed = job.targets.iter().map(|target| !matches!(target.destination, Destination::Size));
    let wanted: Vec<_> = sources.iter().zip(listed).map(|(&relation, listed)| Wanted { relation, listed }).collect();
    let mut evaluation =
        tercet_dataflow::evaluate(&mut job.program, &wanted, &mut job.context.store, &settings, cluster)?;
    job.context.warnings.append(&mut evaluation.warnings);
    datalog::check_values(job)?;
    for (relation, size) in job.program.relation_ids().zip(&evaluation.sizes) {
        size.iter().for_each(|&size| job.monitor.stats().add_relation(&job.program, relation, size));
    }
    for (rule, &combinations) in job.program.rules[..written].iter().zip(&evaluation.combinations) {
        job.monitor.stats().add_rule(rule.span, combinations, None);
    }
    job.start_writing();
    Ok((evaluation, sources))
}
