//! Reads the tables that `--input` and the program's own directives name.

use super::{find_or_add, relations_named, split_arity, suggest};
use crate::job::Job;
use std::collections::BTreeSet;
use std::path::Path;
use tercet_model::{Diagnostic, Location, RelationId, Rows, Term};
use tercet_plan::Dependencies;
use tercet_standalone::files::locate;
use tercet_syntax::{Dialect, Options};
use tercet_tables::{Layout, Schema, Transfer};

/// Facts that the caller gives for a relation.
#[derive(Clone, Debug)]
pub enum Input {
    Table(crate::Table),
    /// `None` is no facts, of a width that is not known.
    Rows(Option<Rows>),
}

pub(super) fn read_given(job: &mut Job<'_>, inputs: Vec<(String, Input)>) -> Result<(), Diagnostic> {
    for (name, input) in inputs {
        let (candidates, bare) = (relations_named(&job.program, &name), split_arity(&name).0);
        if candidates.is_empty() && (job.dialect == Dialect::Souffle || !is_wanted_by_name(job, bare)) {
            let given = if matches!(input, Input::Table(_)) { "--input names" } else { "facts are given for" };
            let message = format!("{given} `{name}`, which the rules do not mention");
            if job.dialect == Dialect::Clingo && name.starts_with('-') {
                return Err(Diagnostic::usage(message).help(format!("add `#defined {bare}/ARITY.` to them")));
            } else if !(job.program.search.shows_all && is_predicate(job, bare)) {
                return Err(suggest(Diagnostic::usage(message), &name, &job.program));
            }
            // A program that selects nothing to show has these facts in its models.
            job.context.warnings.push(suggest(Diagnostic::warning(message), &name, &job.program));
        }
        let rows = match (input, &candidates[..]) {
            (Input::Rows(rows), _) => rows,
            (Input::Table(table), &[relation]) => Some(read(job, Ok(relation), &table.location, &table.layout())?),
            (Input::Table(table), _) => {
                Some(read(job, Err(bare), &table.location, &table.layout())?).filter(|rows| !rows.is_empty())
            }
        };
        let Some(rows) = rows else {
            candidates.iter().for_each(|&relation| job.program[relation].declared = true);
            continue;
        };
        let arities = candidates.iter().map(|&relation| job.program[relation].arity()).chain(split_arity(&name).1);
        let arities: BTreeSet<_> = arities.collect();
        if !arities.is_empty() && !arities.contains(&rows.arity()) {
            let arities = arities.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
            return Err(Diagnostic::fault(format!(
                "`{bare}` has {arities} columns, but its facts have {}",
                rows.arity()
            )));
        }
        let relation = find_or_add(&mut job.program, bare, rows.arity());
        job.program[relation].declared = true;
        job.program[relation].facts.append(rows);
        job.program.inputs.retain(|table| table.relation != relation);
    }
    Ok(())
}

/// Whether facts alone can bring a relation of this name. For `-p` they cannot: only the rules bring the constraint
/// that keeps it apart from `p`.
fn is_predicate(job: &Job<'_>, name: &str) -> bool {
    job.dialect != Dialect::Clingo || matches!(job.dialect.notation().read_cell(name), Term::Symbol(_))
}

/// Whether a relation that no rule mentions may be of use all the same.
fn is_wanted_by_name(job: &Job<'_>, name: &str) -> bool {
    if !is_predicate(job, name) {
        return false;
    }
    let is_inside = |c: char| c.is_alphanumeric() || c == '_';
    let mentions = |text: &String| {
        let stands_alone =
            |at: usize| !text[..at].ends_with(is_inside) && !text[at + name.len()..].starts_with(is_inside);
        text.match_indices(name).any(|(at, _)| stands_alone(at))
    };
    let output = &job.request.output;
    let named = output.tables.iter().map(|(relation, _)| relation).chain(&job.request.kept);
    job.program.clauses.has_goals()
        || job.program.relations.iter().any(|relation| relation.beyond_datalog.is_some() && output.goal.is_some())
        || output.query.iter().chain(&output.goal).chain(named).any(mentions)
}

/// Reads the tables that the `wanted` relations depend on.
pub fn read_declared(job: &mut Job<'_>, wanted: &[RelationId]) -> Result<(), Diagnostic> {
    let mut needed = vec![false; job.program.relations.len()];
    Dependencies::of(&job.program).needed(wanted).iter().for_each(|relation| needed[relation.index()] = true);
    let directory = job.request.fact_directory(&job.program).to_owned();
    for table in job.program.inputs.clone().iter().filter(|table| needed[table.relation.index()]) {
        job.stop.check()?;
        let location = locate(table, &job.program[table.relation].name, &directory)?;
        let rows = read(job, Ok(table.relation), &location, &Layout::declared(table))?;
        job.program[table.relation].facts.append(rows);
    }
    Ok(())
}

/// Reads the table of a relation of the program, or of one that has only a name yet.
fn read(
    job: &mut Job<'_>,
    relation: Result<RelationId, &str>,
    location: &Location,
    layout: &Layout,
) -> Result<Rows, Diagnostic> {
    let schema = match relation {
        Ok(relation) => crate::results::schema(&job.program, relation, job.dialect),
        Err(name) => Schema { name, columns: None, types: &[], notation: job.dialect.notation() },
    };
    job.stop.notes().growing = Some(format!("the table of `{}` was being read", schema.name));
    let mut transfer = Transfer::until(&job.stop);
    let rows = transfer.read_table(location, layout, schema, &mut job.context.store);
    job.context.warnings.append(&mut transfer.notes);
    let rows = match (rows, location) {
        (Err(error), Location::File(path)) if transfer.refused_facts && job.dialect != Dialect::Souffle => {
            let arity = schema.columns.map(<[_]>::len);
            let rows = parse_facts(job, path, &transfer.read_text(path)?)?;
            rows.filter(|rows| arity.is_none_or(|arity| arity == rows.arity())).ok_or(error)?
        }
        (rows, _) => rows?,
    };
    job.stop.notes().growing = None;
    Ok(rows)
}

/// The tuples in `text`, if the dialect's parser finds nothing in it but facts of one relation.
fn parse_facts(job: &mut Job<'_>, path: &Path, text: &[u8]) -> Result<Option<Rows>, Diagnostic> {
    let file = job.context.add(&path.display().to_string(), text)?;
    let mut program = job.dialect.load(&[file], &Options::default(), job.context)?;
    let only_facts = program.rules.is_empty() && program.beyond_datalog.is_none();
    Ok(match &mut program.relations[..] {
        [relation] if only_facts && relation.beyond_datalog.is_none() => Some(relation.take_facts()),
        _ => None,
    })
}
