//! How tuples are laid out in a file.

use crate::Schema;
use tercet_model::{Diagnostic, Location, Table};

/// How tuples are laid out in a file.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) format: Format,
    /// How output is compressed. Compressed input is recognised by its content.
    pub(crate) packing: Option<Packing>,
    pub(crate) choices: Choices,
}

/// What the user has settled, in place of a guess. All but the last are for reading.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Choices {
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// What stands between cells. One space stands for any run of spaces and tabs.
    pub delimiter: Option<String>,
    /// For each column of the relation, the table's column that it is read from.
    pub columns: Option<Vec<Pick>>,
    /// Text that a spreadsheet would run is written after an apostrophe.
    pub escape_formulas: bool,
}

/// One of a table's columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pick {
    /// Counted from 1.
    Place(usize),
    Name(String),
}

impl Pick {
    /// A number is a place, and any other text a name.
    pub fn of(text: &str) -> Pick {
        text.parse().map_or_else(|_| Pick::Name(text.to_owned()), Pick::Place)
    }
}

/// The delimiter that `--delimiter` means by this text.
pub fn delimiter_named(text: &str) -> &str {
    match text {
        "tab" | "\\t" => "\t",
        "comma" => ",",
        "semicolon" => ";",
        "space" => " ",
        _ => text,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Gzip,
    Zstd,
}

#[derive(Clone, Debug)]
pub(crate) enum Format {
    Delimited(Delimited),
    Facts,
    Atoms,
    JsonLines,
    Parquet,
}

/// What says how the cells of a table are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A directive spelled it out, so every line is a row and cells beyond the last column are passed over.
    Directive,
    /// The ending names the delimiter, though files do not always keep to that.
    Ending,
    /// Nothing does.
    Content,
}

#[derive(Clone, Debug)]
pub(crate) struct Delimited {
    pub delimiter: String,
    /// Cells may be quoted as in RFC 4180.
    pub quoted: bool,
    pub headers: bool,
    /// For each column of the relation, the cell that it is read from.
    pub columns: Option<Vec<usize>>,
    pub origin: Origin,
}

impl Delimited {
    #[inline]
    pub fn is_declared(&self) -> bool {
        self.origin == Origin::Directive
    }

    #[inline]
    pub fn has_tabs(&self) -> bool {
        self.delimiter == "\t"
    }

    /// Whether any run of spaces and tabs separates cells.
    #[inline]
    pub fn is_spaced(&self) -> bool {
        self.delimiter == " " && !self.is_declared()
    }

    /// Whether spaces around a cell are no part of it.
    #[inline]
    pub fn trims(&self) -> bool {
        !self.is_declared() && !self.has_tabs()
    }

    /// The same table with another delimiter.
    pub fn cut_at(&self, delimiter: &str) -> Delimited {
        Delimited { delimiter: delimiter.to_owned(), quoted: self.quoted || delimiter != "\t", ..self.clone() }
    }

    /// Fails if no table of `schema` could be read in this layout.
    pub fn check(&self, schema: Schema<'_>) -> Result<(), Diagnostic> {
        let arity = schema.columns.map_or(0, <[_]>::len);
        let cause = if self.delimiter.is_empty() || self.delimiter.contains(['\n', '\r']) {
            "its delimiter is empty or holds a line break"
        } else if self.quoted && self.delimiter.contains('"') {
            "its delimiter holds a quote, which RFC 4180 keeps for cells"
        } else if self.columns.as_ref().is_some_and(|columns| columns.len() < arity) {
            "`columns` lists fewer cells than the relation has columns"
        } else {
            return Ok(());
        };
        Err(Diagnostic::fault(format!("cannot read the table of `{}`: {cause}", schema.name)))
    }
}

/// The ending of a file's name in lower case, and the packing that a further ending stands for.
fn endings(location: &Location) -> (String, Option<Packing>) {
    let Location::File(path) = location else { return (String::new(), None) };
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let (name, packing) = match name.rsplit_once('.') {
        Some((name, "gz" | "gzip")) => (name, Some(Packing::Gzip)),
        Some((name, "zst" | "zstd")) => (name, Some(Packing::Zstd)),
        _ => (name.as_str(), None),
    };
    (name.rsplit_once('.').map_or("", |(_, ending)| ending).to_owned(), packing)
}

/// Fails if a file's ending promises a format that is not written.
pub fn check_ending(location: &Location) -> Result<(), Diagnostic> {
    const FOREIGN: &str = "7z arrow avro bz2 db duckdb feather lz4 ods orc sqlite sqlite3 tar tgz xls xlsx xz zip";
    match (location, endings(location).0) {
        (Location::File(path), ending) if FOREIGN.split(' ').any(|foreign| foreign == ending) => {
            let error =
                Diagnostic::usage(format!("cannot write {}: Tercet writes no `.{ending}` files", path.display()));
            Err(error.help("end the name in .tsv, .csv, .jsonl or .parquet; .gz or .zst may follow"))
        }
        _ => Ok(()),
    }
}

impl Layout {
    /// The layout that a file's ending stands for. Standard input and output are TSV.
    pub fn of(location: &Location) -> Layout {
        let layout = match endings(location).0.as_str() {
            "csv" => Layout::csv(),
            "tsv" | "tab" => Layout::tsv(),
            // Soufflé's own tables, in which a quote is text.
            "facts" => Layout::table("\t", false, Origin::Content),
            "dl" | "lp" | "asp" | "p" | "pl" | "pro" | "prolog" => Layout::facts(),
            "jsonl" | "ndjson" | "json" => Layout::plain(Format::JsonLines),
            "parquet" | "pq" => Layout::plain(Format::Parquet),
            _ => Layout::table("\t", true, Origin::Content),
        };
        layout.packed_for(location)
    }

    /// This layout, compressed if the file's ending asks for that.
    pub fn packed_for(self, location: &Location) -> Layout {
        Layout { packing: endings(location).1, ..self }
    }

    pub fn with(self, choices: Choices) -> Layout {
        Layout { choices, ..self }
    }

    pub fn tsv() -> Layout {
        Layout::table("\t", true, Origin::Ending)
    }

    pub fn csv() -> Layout {
        Layout::table(",", true, Origin::Ending)
    }

    fn plain(format: Format) -> Layout {
        Layout { format, packing: None, choices: Choices::default() }
    }

    fn table(delimiter: &str, quoted: bool, origin: Origin) -> Layout {
        let table = Delimited { delimiter: delimiter.into(), quoted, headers: false, columns: None, origin };
        Layout::plain(Format::Delimited(table))
    }

    /// The layout that a program's directive asks for.
    pub fn declared(table: &Table) -> Layout {
        let format = Format::Delimited(Delimited {
            delimiter: table.delimiter.clone(),
            quoted: table.quoted,
            headers: table.headers,
            columns: table.columns.clone(),
            origin: Origin::Directive,
        });
        Layout { packing: table.compress.then_some(Packing::Gzip), ..Layout::plain(format) }
    }

    /// One fact a line: `path(1,2).`
    pub fn facts() -> Layout {
        Layout::plain(Format::Facts)
    }

    /// One line of facts without full stops, separated by spaces, and with no line break at its end.
    pub fn atoms() -> Layout {
        Layout::plain(Format::Atoms)
    }
}
