//! Reads the tables that `--input` and the program's own directives name.

use super::{find_or_add, relations_named, suggest};
use crate::job::Job;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, Location, RelationId, Rows, Table};
use tercet_plan::Dependencies;
use tercet_syntax::Dialect;
use tercet_tables::{Layout, Schema, read_table};

pub(super) fn read_given(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    for (name, location) in &job.request.inputs {
        let candidates = relations_named(&job.program, name);
        let layout = Layout::of(location);
        let (relation, rows) = match candidates[..] {
            [relation] => (relation, read(job, relation, location, &layout)?),
            [] if job.dialect == Dialect::Souffle || !is_wanted_by_name(job, name) => {
                let error = Diagnostic::usage(format!("--input names `{name}`, which the rules do not mention"));
                return Err(suggest(error, name, &job.program));
            }
            _ => {
                let name = name.rsplit_once('/').map_or(name.as_str(), |(name, _)| name);
                let schema = Schema { name, columns: None, types: &[], notation: job.dialect.notation() };
                let rows = read_table(location, &layout, schema, &mut job.context.store)?;
                if rows.is_empty() {
                    candidates.iter().for_each(|&relation| job.program[relation].declared = true);
                    continue;
                }
                (find_or_add(&mut job.program, name, rows.arity()), rows)
            }
        };
        job.program[relation].declared = true;
        job.program[relation].facts.append(rows);
        job.program.inputs.retain(|table| table.relation != relation);
    }
    Ok(())
}

/// Whether a relation that no rule mentions may be of use all the same.
fn is_wanted_by_name(job: &Job<'_>, name: &str) -> bool {
    let request = job.request;
    let goals = request.query.iter().chain(&request.goal);
    job.program.search.shows_all
        || job.program.clauses.has_goals()
        || job.program.relations.iter().any(|relation| relation.beyond_datalog.is_some() && request.goal.is_some())
        || goals.chain(request.outputs.iter().map(|(output, _)| output)).any(|text| text.contains(name))
}

/// Reads the tables that the `wanted` relations depend on.
pub fn read_declared(job: &mut Job<'_>, wanted: &[RelationId]) -> Result<(), Diagnostic> {
    let mut needed = vec![false; job.program.relations.len()];
    Dependencies::of(&job.program).needed(wanted).iter().for_each(|relation| needed[relation.index()] = true);
    let directory = job.request.fact_directory(&job.program).to_owned();
    for table in job.program.inputs.clone().iter().filter(|table| needed[table.relation.index()]) {
        job.stop.check()?;
        if let Some(path) = missing(table, &directory) {
            let name = &job.program[table.relation].name;
            let error =
                Diagnostic::fault(format!("cannot read {}: there is no such file", path.display())).at(table.span);
            return Err(error.help(format!("give its directory with -F DIR, or another table with -i {name}=FILE")));
        }
        let rows = read(job, table.relation, &location(table, &directory), &Layout::declared(table))?;
        job.program[table.relation].facts.append(rows);
    }
    Ok(())
}

fn location(table: &Table, directory: &Path) -> Location {
    match &table.location {
        Location::File(name) => Location::File(directory.join(name)),
        Location::Standard => Location::Standard,
    }
}

/// The table's file, if it does not exist.
pub fn missing(table: &Table, directory: &Path) -> Option<PathBuf> {
    let Location::File(path) = location(table, directory) else { return None };
    matches!(path.try_exists(), Ok(false)).then_some(path)
}

fn read(job: &mut Job<'_>, relation: RelationId, location: &Location, layout: &Layout) -> Result<Rows, Diagnostic> {
    read_table(location, layout, crate::results::schema(&job.program, relation, job.dialect), &mut job.context.store)
}
