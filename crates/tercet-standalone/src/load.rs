//! From a program's description to relations with their facts.

use crate::description::{self, Input, Place, Schedule};
use crate::files::{self, schema};
use crate::options::Options;
use crate::process::show;
use std::path::Path;
use tercet_model::{
    Column, Constructor, Diagnostic, FileId, Location, Program, Relation, RelationId, Sources, Span, Store, Table,
    Value,
};
use tercet_store::closure::{Closing, Closure, Step, View};
use tercet_tables::{Layout, Transfer};

/// A relation has few of the facts if it has at most one in this many.
const FEW: usize = 20;

/// A program that has relations and types, but no rules.
pub(crate) struct Loaded {
    pub own: &'static description::Program,
    pub program: Program,
    pub store: Store,
    pub sources: Sources,
    pub files: Files,
}

pub(crate) struct Files(Vec<FileId>);

impl Files {
    pub fn span(&self, place: Place) -> Span {
        Span::new(self.0[place.file], place.start..place.end)
    }

    pub fn table(&self, table: &description::Table) -> Table {
        Table {
            relation: table.relation,
            location: table.file.map_or(Location::Standard, |file| Location::File(file.into())),
            delimiter: table.delimiter.to_owned(),
            headers: table.headers,
            quoted: table.quoted,
            columns: table.columns.map(<[usize]>::to_vec),
            compress: table.compress,
            span: self.span(table.place),
        }
    }
}

impl Input {
    fn relation(&self) -> RelationId {
        let (Input::Declared(description::Table { relation, .. }) | Input::Open { relation, .. }) = self;
        *relation
    }
}

/// The relation with this number. Those before it that nothing needs are empty ones.
fn place(program: &mut Program, id: RelationId) -> &mut Relation {
    let count = program.relations.len().max(id.index() + 1);
    program.relations.resize_with(count, || Relation::auxiliary("", 0, Span::default()));
    &mut program[id]
}

impl Loaded {
    pub fn new(own: &'static description::Program) -> Loaded {
        let (mut program, mut store, mut sources) = (Program::default(), Store::default(), Sources::default());
        let files = Files(own.files.iter().map(|&(name, text)| sources.add(name, text)).collect());
        own.terms.iter().for_each(|&term| _ = store.intern(term));
        let constructor = |&(functor, fields): &(Value, &[_])| Constructor { functor, fields: fields.to_vec() };
        program.types = own.types.iter().map(|constructors| constructors.iter().map(constructor).collect()).collect();
        for described in own.relations {
            let relation = place(&mut program, described.id);
            *relation = Relation {
                columns: described.columns.iter().map(|&(name, kind)| Column { name: name.into(), kind }).collect(),
                keys: described.keys.iter().map(|key| key.to_vec()).collect(),
                size_limit: described.size_limit,
                equivalence: described.equivalence,
                auxiliary: described.auxiliary,
                ..Relation::new(described.name, described.columns.len(), Span::default())
            };
            for fact in described.facts {
                relation.facts.push(&fact.iter().map(|&term| store.intern(term)).collect::<Vec<_>>());
            }
        }
        Loaded { own, program, store, sources, files }
    }

    /// Reads the tables that the options name, and then those of the other inputs.
    pub fn read_tables(&mut self, options: &Options) -> Result<(), Diagnostic> {
        let given = options.inputs.iter().map(|(name, location)| Ok((self.input_named(name)?, location)));
        let given = given.collect::<Result<Vec<_>, Diagnostic>>()?;
        for &(relation, location) in &given {
            self.read(relation, location, &Layout::of(location).with(options.choices.clone()))?;
        }
        let directory = options.fact_directory.as_deref().unwrap_or(Path::new(self.own.fact_directory));
        for input in self.own.inputs.iter().filter(|input| given.iter().all(|given| given.0 != input.relation())) {
            match *input {
                Input::Declared(ref table) => {
                    let table = self.files.table(table);
                    let location = files::locate(&table, &self.program[table.relation].name, directory)?;
                    self.read(table.relation, &location, &Layout::declared(&table))?;
                }
                Input::Open { relation, file, optional } => {
                    let (path, name) = (directory.join(file), &self.program[relation].name);
                    match (path.try_exists(), optional) {
                        (Ok(false), false) => return Err(files::no_such_table(&path, name)),
                        (Ok(false), true) => {
                            let warning = format!("`{name}` has no facts, since there is no {}", path.display());
                            show(&Diagnostic::warning(warning), &self.sources);
                        }
                        _ => self.read(relation, &Location::File(path), &Layout::tsv())?,
                    }
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, relation: RelationId, location: &Location, layout: &Layout) -> Result<(), Diagnostic> {
        let (schema, mut transfer) = (schema(&self.program, relation, self.own.notation), Transfer::default());
        let rows = transfer.read_table(location, layout, schema, &mut self.store);
        transfer.notes.iter().for_each(|note| show(note, &self.sources));
        self.program[relation].facts.append(rows?);
        Ok(())
    }

    /// The input that `NAME` or `NAME/ARITY` stands for.
    fn input_named(&self, name: &str) -> Result<RelationId, Diagnostic> {
        let in_full = |&id: &RelationId| format!("{}/{}", self.program[id].name, self.program[id].arity());
        let mut inputs: Vec<RelationId> = self.own.inputs.iter().map(Input::relation).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let named: Vec<_> = inputs.iter().filter(|id| self.program[**id].name == name || in_full(id) == name).collect();
        let [&only] = named[..] else {
            let all = inputs.iter().map(in_full).collect::<Vec<_>>().join(", ");
            let cure = if inputs.is_empty() { "it has no inputs".to_owned() } else { format!("its inputs are {all}") };
            return Err(Diagnostic::usage(format!("`{name}` does not name one input of this program")).help(cure));
        };
        Ok(only)
    }

    /// Picks the schedule that suits the facts, and adds its relations.
    pub fn schedule(&mut self) -> Option<&'static Schedule> {
        let program = &mut self.program;
        let facts: usize = program.relations.iter().map(|relation| relation.facts.len()).sum();
        let suits = |schedule: &&Schedule| schedule.few.iter().all(|&id| program[id].facts.len() * FEW <= facts);
        let schedule = self.own.schedules.iter().find(suits)?;
        for &(id, arity) in schedule.auxiliary {
            *place(program, id) = Relation::auxiliary("", arity, Span::default());
        }
        schedule.moved.iter().for_each(|&(from, to)| program[to].facts = program[from].take_facts());
        Some(schedule)
    }
}

impl description::Closure {
    pub(crate) fn definition(&self) -> Closure {
        let closing = match self.closing {
            description::Closing::Transitive(from, to) => Closing::Transitive(from, to),
            description::Closing::Along { step, moving, from, to } => {
                Closing::Along(Step { relation: step, moving: moving.to_vec(), from: from.to_vec(), to: to.to_vec() })
            }
        };
        Closure { relation: self.relation, base: View { relation: self.base, columns: self.columns.to_vec() }, closing }
    }
}
