//! Tables in and out, through the crate's public functions.

use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use std::io::Write;
use std::path::PathBuf;
use tercet_model::{
    Column, Constructor, Diagnostic, Groups, Kind, Location, Notation, RelationId, Rows, Sources, Span, StopReason,
    Store, Table, Term, Type, TypeId, Value,
};
use tercet_tables::{Choices, Layout, Pick, Schema, Transfer};

struct Quoting;

impl Notation for Quoting {
    fn write_term(&self, value: Value, store: &Store, out: &mut Vec<u8>) {
        let text = store.text(value).map_or_else(|| store.describe(value), |text| format!("{text:?}"));
        out.extend_from_slice(text.as_bytes());
    }

    fn read_quoted<'a>(&self, text: &'a str, quote: u8) -> Option<Term<'a>> {
        (quote == b'"').then_some(Term::Symbol(text))
    }
}

const NUMBERS: &[Type] = &[Type::Number, Type::Number];
const SYMBOLS: &[Type] = &[Type::Symbol, Type::Symbol];
const UNTYPED: &[Type] = &[Type::Any, Type::Any];

struct Bench {
    folder: tempfile::TempDir,
    store: Store,
    columns: Option<Vec<Column>>,
    types: Vec<Vec<Constructor>>,
    directive: Option<Table>,
    choices: Choices,
    transfer: Transfer,
}

fn bench(kinds: &[Type]) -> Bench {
    let column = |(kind, name): (&Type, &str)| Column { name: name.to_owned(), kind: *kind };
    let columns = Some(kinds.iter().zip(["one", "two", "three"]).map(column).collect());
    let (store, types, directive, choices, transfer) = Default::default();
    Bench { folder: tempfile::tempdir().unwrap(), store, columns, types, directive, choices, transfer }
}

fn rendered(error: Diagnostic) -> String {
    error.render(&Sources::default(), false)
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not all in:\n{message}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

impl Bench {
    fn declared(mut self, delimiter: &str, change: impl FnOnce(&mut Table)) -> Bench {
        change(self.directive.insert(Table {
            relation: RelationId(0),
            location: Location::Standard,
            delimiter: delimiter.to_owned(),
            headers: false,
            quoted: false,
            columns: None,
            compress: false,
            span: Span::default(),
        }));
        self
    }

    fn choosing(mut self, change: impl FnOnce(&mut Choices)) -> Bench {
        change(&mut self.choices);
        self
    }

    /// The notes and warnings since the last call.
    fn notes(&mut self) -> String {
        self.transfer.notes.drain(..).map(rendered).collect()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn place(&self, name: &str) -> (Location, Layout) {
        let location = Location::File(self.path(name));
        let layout = self.directive.as_ref().map_or_else(|| Layout::of(&location), Layout::declared);
        (location, layout.with(self.choices.clone()))
    }

    fn load(&mut self, name: &str) -> Result<Rows, String> {
        let (location, layout) = self.place(name);
        let schema = Schema { name: "edge", columns: self.columns.as_deref(), types: &self.types, notation: &Quoting };
        self.transfer.read_table(&location, &layout, schema, &mut self.store).map_err(rendered)
    }

    /// The rows that `content` holds, as `1 "a"|2 "b"`, or the error.
    fn read(&mut self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.load(name).map_or_else(|error| error, |rows| self.show(&rows))
    }

    fn show(&self, rows: &Rows) -> String {
        let cell = |&value: &Value| self.store.text(value).map_or(self.store.describe(value), |t| format!("{t:?}"));
        rows.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>().join("|")
    }

    fn save_as(&mut self, location: &Location, layout: &Layout, groups: &dyn Groups) -> Result<(), Diagnostic> {
        let schema = Schema { name: "edge", columns: self.columns.as_deref(), types: &self.types, notation: &Quoting };
        self.transfer.write_table(location, layout, schema, groups, &self.store)
    }

    fn write(&mut self, name: &str, groups: &dyn Groups) -> Result<Vec<u8>, String> {
        let (location, layout) = self.place(name);
        self.save_as(&location, &layout, groups).map_err(rendered)?;
        Ok(std::fs::read(self.path(name)).unwrap())
    }

    fn symbols(&mut self, arity: usize, texts: &[impl AsRef<str>]) -> Rows {
        Rows::from_values(arity, texts.iter().map(|text| self.store.symbol(text.as_ref())).collect())
    }
}

/// Every pair over `0..side`.
struct Square(usize);

impl Groups for Square {
    fn arity(&self) -> usize {
        2
    }

    fn group_count(&self) -> usize {
        self.0
    }

    fn group_len(&self, _: usize) -> usize {
        self.0
    }

    fn read_group(&self, group: usize, prefix: &mut Vec<Value>, last: &mut Vec<Value>) {
        *prefix = vec![Value::small(group as i64).unwrap()];
        *last = (0..self.0 as i64).filter_map(Value::small).collect();
    }
}

mod formats;
mod headers;
mod reading;
mod separators;
mod writing;
