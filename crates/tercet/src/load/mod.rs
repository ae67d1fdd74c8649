//! From a request to a job: rules, then facts, and what is wanted.

mod fact_files;
mod tables;

pub use tables::{missing, read_declared};

use crate::job::Job;
use crate::request::Request;
use crate::results;
use crate::stats::{Phase, Stats};
use fact_files::FactFile;
use std::io::Read;
use std::path::Path;
use tercet_model::{Diagnostic, FileId, Output, Program, Relation, RelationId, Span, Stop, nearest};
use tercet_syntax::{Context, Dialect};

pub fn load<'a>(
    request: &'a Request,
    context: &'a mut Context,
    stats: &'a mut Stats,
    stop: Stop,
) -> Result<Job<'a>, Diagnostic> {
    let dialect =
        request.dialect.or_else(|| request.files.iter().find_map(|file| Dialect::of(file))).ok_or_else(|| {
            let error = Diagnostic::usage("the file's ending does not tell its dialect");
            error.help("use .dl, .lp, .asp, .P, .pl or .pro, or give --dialect souffle, clingo or xsb")
        })?;
    let (program, rule_files) = read_files(request, dialect, context, stats)?;
    let mut job = Job {
        request,
        context,
        stats,
        stop,
        dialect,
        program,
        rule_files,
        query: None,
        targets: Vec::new(),
        exit_code: 0,
    };
    job.stats.enter(Phase::ReadData);
    tables::read_given(&mut job)?;
    if let Some(goal) = &request.query {
        let file = job.context.sources.add("--query", goal);
        job.query = Some(dialect.query(file, &mut job.program, job.context)?);
    }
    job.targets = results::targets(&job)?;
    job.warn();
    if !request.rules_only {
        let wanted = job.wanted();
        read_declared(&mut job, &wanted)?;
    }
    job.stats.enter(Phase::Query);
    Ok(job)
}

fn read_files(
    request: &Request,
    dialect: Dialect,
    context: &mut Context,
    stats: &mut Stats,
) -> Result<(Program, Vec<FileId>), Diagnostic> {
    let (mut rule_files, mut fact_files) = (Vec::new(), Vec::new());
    for (place, path) in request.files.iter().enumerate() {
        stats.enter(Phase::ReadData);
        let in_bulk = if path == Path::new("-") { None } else { FactFile::read(place, path, dialect, context)? };
        stats.enter(Phase::LoadRules);
        match in_bulk {
            Some(file) => fact_files.push(file),
            None => rule_files.push((place, read_source(path, context)?)),
        }
    }
    loop {
        rule_files.sort_unstable();
        let files: Vec<FileId> = rule_files.iter().map(|&(_, file)| file).collect();
        let mut program = dialect.load(&files, &request.syntax, context)?;
        let last_rules = rule_files.last().map_or(0, |&(place, _)| place);
        let needs_parser = |file: &FactFile<'_>| file.needs_parser(dialect, &program, last_rules, context);
        let Some(file) = fact_files.iter().position(needs_parser).map(|at| fact_files.remove(at)) else {
            stats.enter(Phase::ReadData);
            let directory = request.fact_directory(&program).to_owned();
            for file in fact_files {
                // The facts add to a table that is there, and stand in for one that is not.
                let supplied = file.add_to(&mut program, dialect, context)?;
                program
                    .inputs
                    .retain(|table| !supplied.contains(&table.relation) || missing(table, &directory).is_none());
            }
            return Ok((program, files));
        };
        context.warnings.clear();
        rule_files.push((file.place, context.read(file.path)?));
    }
}

fn read_source(path: &Path, context: &mut Context) -> Result<FileId, Diagnostic> {
    if path != Path::new("-") {
        return context.read(path);
    }
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Diagnostic::fault(format!("cannot read standard input: {error}")))?;
    context.add("<stdin>", &bytes)
}

/// The relations that an option's `NAME` or `NAME/ARITY` stands for.
pub fn relations_named(program: &Program, name: &str) -> Vec<RelationId> {
    match name.rsplit_once('/').and_then(|(name, arity)| Some((name, arity.parse::<usize>().ok()?))) {
        Some((name, arity)) => program.named(name).filter(|&id| program[id].arity() == arity).collect(),
        None => program.named(name).collect(),
    }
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
