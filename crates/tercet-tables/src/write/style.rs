//! How a layout spells a row and its cells, and which values it cannot hold.

use crate::layout::{Delimited, Format};
use crate::read::{BYTE_ORDER_MARK, has_comment_mark, is_all_quoted, is_quoted_integer, looks_like_fact, untyped};
use crate::{Layout, Schema};
use tercet_model::{Diagnostic, Groups, Location, Store, Term, Type, Value};

pub struct Style<'a> {
    /// What comes before a row's first cell.
    pub opening: Vec<u8>,
    pub separator: &'a [u8],
    /// What comes after a row's last cell.
    pub closing: &'static [u8],
    /// `None` for facts.
    table: Option<&'a Delimited>,
    /// Reading the file back would have to tell each value's kind from its spelling.
    checks_kinds: bool,
    schema: Schema<'a>,
    store: &'a Store,
}

fn quote(out: &mut Vec<u8>, start: usize) {
    let cell = out.split_off(start);
    out.push(b'"');
    for byte in cell {
        out.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
    }
    out.push(b'"');
}

fn starts_oddly(row: &[u8]) -> bool {
    has_comment_mark(row) || row.starts_with(BYTE_ORDER_MARK.as_bytes())
}

impl<'a> Style<'a> {
    pub fn new(location: &Location, layout: &'a Layout, schema: Schema<'a>, arity: usize, store: &'a Store) -> Self {
        let mut opening = Vec::new();
        let (table, separator, closing): (_, &[u8], &[u8]) = match &layout.format {
            Format::Delimited(table) => {
                (Some(table), table.delimiter.as_bytes(), if arity == 0 { b"()\n" } else { b"\n" })
            }
            format => {
                let atoms = matches!(format, Format::Atoms);
                opening.extend(atoms.then_some(b' '));
                schema.notation.write_name(schema.name, &mut opening);
                let parentheses = arity > 0 || schema.notation.empty_parentheses();
                opening.extend(parentheses.then_some(b'('));
                let closing: &[u8] = if atoms { b")" } else { b").\n" };
                (None, b",", &closing[usize::from(!parentheses)..])
            }
        };
        let untyped = schema.columns.is_none_or(|columns| columns.iter().any(|column| column.kind == Type::Any));
        let checks_kinds = untyped && *location != Location::Standard;
        Style { opening, separator, closing, table, checks_kinds, schema, store }
    }

    /// The line that names the columns, or nothing.
    pub fn header(&self) -> Vec<u8> {
        let Some(table) = self.table.filter(|table| table.headers) else { return Vec::new() };
        let names: Vec<_> = self.schema.columns.unwrap_or_default().iter().map(|column| column.name.as_str()).collect();
        (names.join(&table.delimiter) + "\n").into_bytes()
    }

    /// Appends the cell for `value`.
    pub fn cell(&self, value: Value, out: &mut Vec<u8>) -> Result<(), Diagnostic> {
        let (notation, store, start) = (self.schema.notation, self.store, out.len());
        let term = store.term(value);
        let table = match (term, self.table) {
            (Term::Int(number), _) => {
                out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
                return Ok(());
            }
            (_, None) => {
                notation.write_term(value, store, out);
                return Ok(());
            }
            (_, Some(table)) => table,
        };
        match term {
            // Text inside a record reads back only if it is quoted, which Soufflé does under RFC 4180 alone.
            Term::Compound(..) if !table.declared => notation.write_term(value, store, out),
            Term::Compound(..) if table.quoted => notation.write_quoted_cell(value, store, out),
            _ => notation.write_cell(value, store, out),
        }
        if table.declared {
            if table.quoted && !matches!(term, Term::Unsigned(_) | Term::Float(_)) {
                quote(out, start);
            }
            return Ok(());
        }
        let cell = &out[start..];
        if self.checks_kinds {
            let text = String::from_utf8_lossy(cell);
            if store.find(untyped(&text, notation)) != Some(value) || (!table.quoted && is_quoted_integer(&text)) {
                let error = self.refuse(value, "it would read back as another kind of value");
                return Err(
                    error.help("write facts, to a file that ends as the rules do; `-` prints it as it is spelled")
                );
            }
        }
        let breaks = memchr::memchr3(table.delimiter.as_bytes()[0], b'\n', b'\r', cell).is_some();
        if !table.quoted && breaks {
            return Err(self.refuse_in_tsv(value, "it holds a tab or a line break"));
        }
        let padded = cell.is_empty() || cell.trim_ascii().len() < cell.len();
        if table.quoted && (breaks || padded || starts_oddly(cell) || cell.contains(&b'"')) {
            quote(out, start);
        }
        Ok(())
    }

    /// Whether some rows would not read back though each of their cells would.
    pub fn checks_rows(&self) -> bool {
        self.table.is_some_and(|table| !table.declared && !table.quoted)
    }

    /// Fails if a row that starts with the cell of `value` would not be read as a row.
    pub fn check_first(&self, value: Value, cell: &[u8], alone: bool) -> Result<(), Diagnostic> {
        if starts_oddly(cell) {
            Err(self.refuse_in_tsv(value, "it starts a row with a comment mark or a byte-order mark"))
        } else if alone && cell.contains(&b'(') && looks_like_fact(&String::from_utf8_lossy(cell)) {
            Err(self.refuse_in_tsv(value, "its row would read back as a fact"))
        } else {
            Ok(())
        }
    }

    /// Fails if a file that starts with the first tuple of `groups` would be read as one with quoting.
    pub fn check_start(&self, groups: &dyn Groups) -> Result<(), Diagnostic> {
        let first = (0..groups.group_count()).find(|&group| groups.group_len(group) > 0);
        let Some(group) = first.filter(|_| self.checks_rows()) else { return Ok(()) };
        let (mut row, mut last) = (Vec::new(), Vec::new());
        groups.read_group(group, &mut row, &mut last);
        row.extend(last.first());
        if is_all_quoted(row.iter().map(|&value| self.store.text(value).unwrap_or_default())) {
            return Err(self.refuse_in_tsv(row[0], "all cells of the first row are in quotes, which would be dropped"));
        }
        Ok(())
    }

    pub fn refuse_in_tsv(&self, value: Value, cause: &str) -> Diagnostic {
        self.refuse(value, cause).help("write to a `.csv` file, where cells can be quoted")
    }

    fn refuse(&self, value: Value, cause: &str) -> Diagnostic {
        let mut spelling = Vec::new();
        self.schema.notation.write_term(value, self.store, &mut spelling);
        let spelling: String = String::from_utf8_lossy(&spelling).chars().take(80).collect();
        Diagnostic::fault(format!("cannot write `{spelling}` of `{}` to this table: {cause}", self.schema.name))
    }
}
