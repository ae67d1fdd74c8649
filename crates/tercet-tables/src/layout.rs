//! How tuples are laid out in a file.

use crate::Schema;
use tercet_model::{Diagnostic, Location, Table};

/// How tuples are laid out in a file.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) format: Format,
    /// Output is compressed with gzip. Compressed input is recognised by its content.
    pub(crate) compress: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Format {
    Delimited(Delimited),
    Facts,
    Atoms,
}

#[derive(Clone, Debug)]
pub(crate) struct Delimited {
    pub delimiter: String,
    /// Cells may be quoted as in RFC 4180.
    pub quoted: bool,
    pub headers: bool,
    /// For each column of the relation, the cell that it is read from.
    pub columns: Option<Vec<usize>>,
    /// A directive spelled the layout out, so every line is a row and cells beyond the last column are passed over.
    pub declared: bool,
}

impl Delimited {
    /// Fails if no table of `schema` could be read in this layout.
    pub fn check(&self, schema: Schema<'_>) -> Result<(), Diagnostic> {
        let arity = schema.columns.map_or(0, <[_]>::len);
        let cause = if self.delimiter.is_empty() || self.delimiter.contains('\n') {
            "its delimiter is empty or holds a line break"
        } else if self.quoted && self.delimiter.contains('"') {
            "its delimiter holds a quote, which `rfc4180` keeps for cells"
        } else if self.columns.as_ref().is_some_and(|columns| columns.len() < arity) {
            "`columns` lists fewer cells than the relation has columns"
        } else {
            return Ok(());
        };
        Err(Diagnostic::fault(format!("cannot read the table of `{}`: {cause}", schema.name)))
    }
}

fn lower_case_name(location: &Location) -> String {
    match location {
        Location::File(path) => path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase(),
        Location::Standard => String::new(),
    }
}

impl Layout {
    /// The layout that a file's ending stands for. Standard input and output are TSV.
    pub fn of(location: &Location) -> Layout {
        let name = lower_case_name(location);
        let layout = match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.') {
            Some((_, "csv")) => Layout::csv(),
            Some((_, "dl" | "lp" | "asp" | "p" | "pl" | "pro" | "prolog")) => Layout::facts(),
            _ => Layout::tsv(),
        };
        layout.packed_for(location)
    }

    /// This layout, compressed if the file's ending asks for that.
    pub fn packed_for(self, location: &Location) -> Layout {
        Layout { compress: lower_case_name(location).ends_with(".gz"), ..self }
    }

    pub fn tsv() -> Layout {
        Layout::table("\t", false)
    }

    pub fn csv() -> Layout {
        Layout::table(",", true)
    }

    fn table(delimiter: &str, quoted: bool) -> Layout {
        let table = Delimited { delimiter: delimiter.into(), quoted, headers: false, columns: None, declared: false };
        Layout { format: Format::Delimited(table), compress: false }
    }

    /// The layout that a program's directive asks for.
    pub fn declared(table: &Table) -> Layout {
        let format = Format::Delimited(Delimited {
            delimiter: table.delimiter.clone(),
            quoted: table.quoted,
            headers: table.headers,
            columns: table.columns.clone(),
            declared: true,
        });
        Layout { format, compress: table.compress }
    }

    /// One fact a line: `path(1,2).`
    pub fn facts() -> Layout {
        Layout { format: Format::Facts, compress: false }
    }

    /// One line of facts without full stops, separated by spaces, and with no line break at its end.
    pub fn atoms() -> Layout {
        Layout { format: Format::Atoms, compress: false }
    }
}
