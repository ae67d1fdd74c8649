//! Where the tables that a program names are read from, and how its results are delivered.

use std::io::Write;
use std::path::{Path, PathBuf};
use tercet_model::{Diagnostic, Kind, Location, Notation, Program, RelationId, Table};
use tercet_tables::{Layout, Schema};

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
    /// Kept for the caller of the library.
    Kept,
}

impl Destination {
    pub fn declared(table: &Table, directory: &Path) -> Destination {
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

    /// Delivers the tuples that `write` writes, unless only their number is wanted. For a part of a model, that is its
    /// atoms, without a line break. The output `directory` is made if a table goes there.
    pub fn deliver(
        &self,
        schema: Schema<'_>,
        directory: &Path,
        write: impl FnOnce(&Location, &Layout) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        match self {
            Destination::Size | Destination::Kept => Ok(()),
            Destination::Table(location, layout) => {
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
                let names: Vec<&str> = schema.columns.unwrap_or_default().iter().map(|c| c.name.as_str()).collect();
                let header = headers.as_ref().map(|delimiter| names.join(delimiter) + "\n").unwrap_or_default();
                print(&format!("---------------\n{}\n{header}===============\n", schema.name))?;
                write(&Location::Standard, layout)?;
                print("===============\n")
            }
            Destination::Facts => write(&Location::Standard, &Layout::facts()),
            Destination::Model => write(&Location::Standard, &Layout::atoms()),
        }
    }
}

pub fn schema<'a>(program: &'a Program, relation: RelationId, notation: &'a dyn Notation) -> Schema<'a> {
    let relation = &program[relation];
    Schema { name: &relation.name, columns: Some(&relation.columns), types: &program.types, notation }
}

/// Prints a relation's size. Its arity is given if another of the `outputs` has its name.
pub fn print_size(
    program: &Program,
    relation: RelationId,
    mut outputs: impl Iterator<Item = RelationId>,
    size: u64,
) -> Result<(), Diagnostic> {
    let name = &program[relation].name;
    let has_namesake = outputs.any(|other| other != relation && program[other].name == *name);
    let arity = if has_namesake { format!("/{}", program[relation].arity()) } else { String::new() };
    print(&format!("{name}{arity}\t{size}\n"))
}

/// Writes text to standard output.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let mut out = std::io::stdout();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(|error| match error.kind() {
        std::io::ErrorKind::BrokenPipe => Diagnostic::new(Kind::ClosedPipe, error),
        _ => Diagnostic::fault(format!("cannot write to standard output: {error}")),
    })
}

/// Where a table that the program names for this `relation` is read from.
pub fn locate(table: &Table, relation: &str, directory: &Path) -> Result<Location, Diagnostic> {
    missing(table, directory)
        .map_or_else(|| Ok(location(table, directory)), |path| Err(no_such_table(&path, relation).at(table.span)))
}

pub(crate) fn no_such_table(path: &Path, relation: &str) -> Diagnostic {
    Diagnostic::fault(format!("cannot read {}: there is no such file", path.display()))
        .help(format!("give its directory with -F DIR, or another table with -i {relation}=FILE"))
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
