//! Which results are wanted, and their delivery to files and standard output.

pub use tercet_standalone::files::{Destination, print};

use crate::job::Job;
use crate::load::{relations_named, suggest};
use crate::{Message, Notice};
use tercet_model::{Diagnostic, Groups, Location, Output, Program, RelationId};
use tercet_standalone::files;
use tercet_syntax::Dialect;
use tercet_tables::{Choices, Layout, Schema, Transfer};

#[derive(Clone, Debug)]
pub struct Target {
    pub relation: RelationId,
    /// Only the relation's facts that match the job's query are wanted.
    pub is_query: bool,
    pub destination: Destination,
}

impl Target {
    pub fn is_printed(&self) -> bool {
        !matches!(self.destination, Destination::Kept | Destination::Table(Location::File(_), _))
    }
}

pub fn schema(program: &Program, relation: RelationId, dialect: Dialect) -> Schema<'_> {
    files::schema(program, relation, dialect.notation())
}

pub fn targets(job: &Job<'_>) -> Result<Vec<Target>, Diagnostic> {
    let (request, program) = (job.request, &job.program);
    let whole = |relation, destination| Target { relation, is_query: false, destination };
    let mut targets = Vec::new();
    for (name, table) in &request.output.tables {
        targets
            .push(whole(output_relation(program, name)?, Destination::Table(table.location.clone(), table.layout())));
    }
    for name in request.kept.iter().filter(|_| request.keeps) {
        targets.push(whole(output_relation(program, name)?, Destination::Kept));
    }
    if let Some(query) = &job.query {
        targets.push(Target { relation: query.atom.relation, is_query: true, destination: Destination::Facts });
    }
    if targets.is_empty() && request.output.goal.is_none() {
        targets.extend(program.outputs.iter().map(|output| {
            let destination = match output {
                Output::Table(table) => Destination::declared(table, request.output_directory(program)),
                Output::Size(_) => Destination::Size,
                Output::Shown(_) if job.dialect == Dialect::Clingo => Destination::Model,
                Output::Shown(_) => Destination::Facts,
            };
            whole(output.relation(), destination)
        }));
    }
    if request.output.count || request.keeps {
        let mut seen = std::collections::HashSet::new();
        targets.retain(|target| request.keeps || !program[target.relation].auxiliary);
        targets.retain(|target| seen.insert((target.relation, target.is_query)));
        let destination = if request.keeps { Destination::Kept } else { Destination::Size };
        targets.iter_mut().for_each(|target| target.destination = destination.clone());
    }
    Ok(targets)
}

fn output_relation(program: &Program, name: &str) -> Result<RelationId, Diagnostic> {
    match relations_named(program, name)[..] {
        [relation] => Ok(relation),
        [] => Err(suggest(
            Diagnostic::usage(format!("the output `{name}` is one that the rules do not mention")),
            name,
            program,
        )),
        [first, ..] => Err(Diagnostic::usage(format!("the output `{name}` has several arities"))
            .help(format!("say which, as in `{name}/{}`", program[first].arity()))),
    }
}

impl Job<'_> {
    pub fn deliver_size(&self, target: &Target, size: u64) -> Result<(), Diagnostic> {
        files::print_size(&self.program, target.relation, self.targets.iter().map(|other| other.relation), size)
    }

    /// Delivers tuples in the order given. For a part of a model, that is its atoms, without a line break.
    pub fn deliver(&self, target: &Target, tuples: &dyn Groups) -> Result<(), Diagnostic> {
        self.check_whole()?;
        let schema = schema(&self.program, target.relation, self.dialect);
        let write = |location: &Location, layout: &Layout| {
            self.stop.notes().growing = Some(format!("`{}` was being written", schema.name));
            let (mut transfer, escape_formulas) = (Transfer::until(&self.stop), self.request.output.escape_formulas);
            transfer.drafts = Some(self.drafts.clone());
            let layout = layout.clone().with(Choices { escape_formulas, ..Choices::default() });
            transfer.write_table(location, &layout, schema, tuples, &self.context.store)?;
            for note in &transfer.notes {
                self.monitor.notify(Notice::Warning(&Message::new(note, &self.context.sources)));
            }
            Ok(())
        };
        match &target.destination {
            Destination::Size => {
                self.deliver_size(target, (0..tuples.group_count()).map(|g| tuples.group_len(g) as u64).sum())
            }
            other => other.deliver(schema, self.request.output_directory(&self.program), write),
        }
    }
}
