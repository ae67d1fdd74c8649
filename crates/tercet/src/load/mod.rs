//! From files to a program, and from a program and a request to a job.

mod fact_files;
mod rules;
mod tables;
mod twins;

pub use rules::{Source, files};
pub use tables::{Input, read_declared};
pub use tercet_standalone::files::missing;

use crate::api::program::Loaded;
use crate::job::Job;
use crate::request::Request;
use crate::stats::Phase;
use crate::{Monitor, output_files, results};
use std::sync::Arc;
use tercet_model::{Diagnostic, Notes, Output, Program, Relation, RelationId, Span, nearest};

/// Reads the facts that the request needs, and does `work` with the job.
pub fn job<T>(
    request: &Request,
    loaded: &mut Loaded,
    inputs: Vec<(String, Input)>,
    monitor: &Monitor,
    work: impl FnOnce(&mut Job<'_>) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    monitor.stats().start_run(request);
    monitor.enter(Phase::ReadData);
    *monitor.stop().notes() = Notes::default();
    let mut program = std::mem::take(&mut loaded.program);
    // Plain facts add to a table that is there, and stand in for one that is not.
    let directory = request.fact_directory(&program).to_owned();
    program.inputs.retain(|table| !loaded.supplied.contains(&table.relation) || missing(table, &directory).is_none());
    let mut job = Job {
        request,
        context: &mut loaded.context,
        monitor,
        stop: monitor.stop().clone(),
        dialect: loaded.dialect,
        syntax: &loaded.syntax,
        program,
        rule_files: &loaded.rule_files,
        has_inputs: !inputs.is_empty(),
        query: None,
        targets: Vec::new(),
        kept: Vec::new(),
        has_model: true,
        drafts: Default::default(),
        exit_code: 0,
    };
    let outcome = prepare(&mut job, inputs).and_then(|()| work(&mut job));
    let outcome = job.drafts.publish_after(outcome);
    loaded.program = job.program;
    outcome
}

fn prepare(job: &mut Job<'_>, inputs: Vec<(String, Input)>) -> Result<(), Diagnostic> {
    job.stop.check()?;
    tables::read_given(job, inputs)?;
    if let Some(goal) = &job.request.output.query {
        let file = job.context.sources.add("--query", goal);
        job.query = Some(job.dialect.query(file, &mut job.program, job.context)?);
    }
    job.monitor.stats().sources = Arc::new(job.context.sources.clone());
    job.targets = results::targets(job)?;
    output_files::check(job)?;
    job.warn();
    if !job.request.rules_only {
        read_declared(job, &job.wanted())?;
        twins::warn(job);
        job.warn();
    }
    job.monitor.enter(Phase::Query);
    Ok(())
}

/// The parts of `NAME` or `NAME/ARITY`.
pub fn split_arity(name: &str) -> (&str, Option<usize>) {
    name.rsplit_once('/').and_then(|(name, arity)| Some((name, Some(arity.parse().ok()?)))).unwrap_or((name, None))
}

/// The relations that `NAME` or `NAME/ARITY` stands for.
pub fn relations_named(program: &Program, name: &str) -> Vec<RelationId> {
    let (name, arity) = split_arity(name);
    program.named(name).filter(|&id| arity.is_none_or(|arity| program[id].arity() == arity)).collect()
}

/// Adds to `error` the relation that `name` may be a misspelling of.
pub fn suggest(error: Diagnostic, name: &str, program: &Program) -> Diagnostic {
    let names = program.relations.iter().filter(|relation| !relation.auxiliary).map(|relation| relation.name.as_str());
    match nearest(name, names) {
        Some(other) => error.help(format!("did you mean `{other}`?")),
        None => error,
    }
}

/// The relation for facts from outside the rules, in a dialect without declarations.
fn find_or_add(program: &mut Program, name: &str, arity: usize) -> RelationId {
    let known = program.named(name).find(|&id| program[id].arity() == arity);
    known.unwrap_or_else(|| {
        let relation = program.add_relation(Relation::new(name, arity, Span::default()));
        program.outputs.extend(program.search.shows_all.then_some(Output::Shown(relation)));
        relation
    })
}
