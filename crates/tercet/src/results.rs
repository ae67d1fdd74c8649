//! Which results are wanted, and their delivery to files and standard output.

use crate::job::Job;
use crate::load::{relations_named, suggest};
use crate::{Message, Notice};
use std::io::Write;
use std::path::Path;
use tercet_model::{Diagnostic, Groups, Kind, Location, Output, Program, RelationId, Table};
use tercet_syntax::Dialect;
use tercet_tables::{Choices, Layout, Schema, Transfer};

#[derive(Clone, Debug)]
pub struct Target {
    pub relation: RelationId,
    /// Only the relation's facts that match the job's query are wanted.
    pub is_query: bool,
    pub destination: Destination,
}

#[derive(Clone, Debug)]
pub enum Destination {
    /// The relation's name and size, on standard output.
    Size,
    Table(Location, Layout),
    /// A table on standard output, under the relation's name and between rules, as Soufflé prints it.
    Framed {
        layout: Layout,
        /// The delimiter between the columns' names, if they are printed.
        headers: Option<String>,
    },
    /// Facts on standard output, one a line.
    Facts,
    /// Part of each model that is printed.
    Model,
    /// Kept in the job, for the caller.
    Kept,
}

impl Target {
    pub fn is_printed(&self) -> bool {
        !matches!(self.destination, Destination::Kept | Destination::Table(Location::File(_), _))
    }
}

pub fn schema(program: &Program, relation: RelationId, dialect: Dialect) -> Schema<'_> {
    let relation = &program[relation];
    Schema {
        name: &relation.name,
        columns: Some(&relation.columns),
        types: &program.types,
        notation: dialect.notation(),
    }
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
                Output::Table(table) => declared_destination(table, request.output_directory(program)),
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

fn declared_destination(table: &Table, directory: &Path) -> Destination {
    match &table.location {
        Location::File(name) if directory != Path::new("-") => {
            Destination::Table(Location::File(directory.join(name)), Layout::declared(table))
        }
        _ => Destination::Framed {
            layout: Layout::declared(&Table { headers: false, compress: false, ..table.clone() }),
            headers: (table.headers || directory == Path::new("-")).then(|| table.delimiter.clone()),
        },
    }
}

/// Writes text to standard output.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let mut out = std::io::stdout();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(|error| match error.kind() {
        std::io::ErrorKind::BrokenPipe => Diagnostic::new(Kind::ClosedPipe, error),
        _ => Diagnostic::fault(format!("cannot write to standard output: {error}")),
    })
}

impl Job<'_> {
    pub fn deliver_size(&self, target: &Target, size: u64) -> Result<(), Diagnostic> {
        let relation = &self.program[target.relation];
        let is_namesake =
            |other: &Target| other.relation != target.relation && self.program[other.relation].name == relation.name;
        let arity = if self.targets.iter().any(is_namesake) { format!("/{}", relation.arity()) } else { String::new() };
        print(&format!("{}{arity}\t{size}\n", relation.name))
    }

    /// Delivers tuples in the order given. For a part of a model, that is its atoms, without a line break.
    pub fn deliver(&self, target: &Target, tuples: &dyn Groups) -> Result<(), Diagnostic> {
        self.check_whole()?;
        let schema = schema(&self.program, target.relation, self.dialect);
        let write = |location: &Location, layout: &Layout| {
            self.stop.notes().growing = Some(format!("`{}` was being written", schema.name));
            let (mut transfer, escape_formulas) = (Transfer::until(&self.stop), self.request.output.escape_formulas);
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
            Destination::Table(location, layout) => {
                let directory = self.request.output_directory(&self.program);
                if matches!(location, Location::File(path) if path.starts_with(directory))
                    && !directory.as_os_str().is_empty()
                {
                    let failed = |error| {
                        Diagnostic::fault(format!("cannot make the directory {}: {error}", directory.display()))
                    };
                    std::fs::create_dir_all(directory).map_err(failed)?;
                }
                write(location, layout)
            }
            Destination::Framed { layout, headers } => {
                let names: Vec<&str> = self.program[target.relation].columns.iter().map(|c| c.name.as_str()).collect();
                let header = headers.as_ref().map(|delimiter| names.join(delimiter) + "\n").unwrap_or_default();
                print(&format!("---------------\n{}\n{header}===============\n", schema.name))?;
                write(&Location::Standard, layout)?;
                print("===============\n")
            }
            Destination::Facts | Destination::Kept => write(&Location::Standard, &Layout::facts()),
            Destination::Model => write(&Location::Standard, &Layout::atoms()),
        }
    }
}
