//! How a layout spells a row and its cells, and which values it cannot hold.

use crate::layout::{Delimited, Format};
use crate::read::{BYTE_ORDER_MARK, has_comment_mark, is_quoted_integer, starts_another_format, untyped};
use crate::{Layout, Schema};
use std::sync::atomic::{AtomicU32, Ordering};
use tercet_model::{Diagnostic, Location, Store, Term, Type, Value};

pub struct Style<'a> {
    /// What comes before a row's first cell.
    pub opening: Vec<u8>,
    /// What comes after each cell but the last.
    pub separators: Vec<Vec<u8>>,
    /// What comes after a row's last cell.
    pub closing: &'static [u8],
    pub schema: Schema<'a>,
    pub store: &'a Store,
    layout: &'a Layout,
    is_file: bool,
    /// Rows of tabs, some of which would not read back though each of their cells would.
    guards_rows: bool,
    /// Reading the file back would have to tell each value's kind from its spelling.
    checks_kinds: bool,
    /// The least word of a value that a spreadsheet would run.
    formula: AtomicU32,
}

fn quote(out: &mut Vec<u8>, start: usize) {
    let cell = out.split_off(start);
    out.push(b'"');
    for byte in cell {
        out.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
    }
    out.push(b'"');
}

/// Whether a line that starts with `cell` may be taken for something else than a row.
fn starts_oddly(cell: &[u8]) -> bool {
    let may_announce = matches!(cell, [b'/' | b'{', ..] | [b's', b'e', b'p', ..]) || cell.contains(&b'(');
    has_comment_mark(cell)
        || cell.starts_with(BYTE_ORDER_MARK.as_bytes())
        || (may_announce && (cell == b"sep=" || starts_another_format(&String::from_utf8_lossy(cell))))
}

/// Whether a spreadsheet would run `cell`.
fn is_formula(cell: &[u8]) -> bool {
    let is_number = || str::from_utf8(cell).is_ok_and(|text| text.parse::<f64>().is_ok());
    matches!(cell, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', _, ..]) && !is_number()
}

impl<'a> Style<'a> {
    pub fn new(location: &Location, layout: &'a Layout, schema: Schema<'a>, arity: usize, store: &'a Store) -> Self {
        let untyped = schema.columns.is_none_or(|columns| columns.iter().any(|column| column.kind == Type::Any));
        let mut style = Style {
            opening: Vec::new(),
            separators: vec![b",".to_vec(); arity.saturating_sub(1)],
            closing: b"",
            schema,
            store,
            layout,
            is_file: *location != Location::Standard,
            guards_rows: false,
            checks_kinds: untyped && *location != Location::Standard,
            formula: AtomicU32::new(u32::MAX),
        };
        match &layout.format {
            Format::Delimited(table) => {
                style.separators.fill(table.delimiter.clone().into_bytes());
                style.closing = if arity == 0 { b"()\n" } else { b"\n" };
                style.guards_rows = !table.is_declared() && table.has_tabs();
            }
            Format::Facts | Format::Atoms => {
                let atoms = matches!(layout.format, Format::Atoms);
                style.opening.extend(atoms.then_some(b' '));
                schema.notation.write_name(schema.name, &mut style.opening);
                let parentheses = arity > 0 || schema.notation.empty_parentheses();
                style.opening.extend(parentheses.then_some(b'('));
                let closing: &[u8] = if atoms { b")" } else { b").\n" };
                style.closing = &closing[usize::from(!parentheses)..];
            }
            Format::JsonLines => {
                let keys: Vec<_> = (0..arity).map(|column| format!("{:?}:", style.column_name(column))).collect();
                (style.opening, style.closing) = (b"{".to_vec(), b"}\n");
                let before = [&mut style.opening].into_iter().chain(&mut style.separators);
                before.zip(keys).for_each(|(before, key)| before.extend(key.bytes()));
            }
            Format::Parquet => {}
        }
        style
    }

    pub fn column_name(&self, column: usize) -> String {
        self.schema.columns.map_or_else(|| format!("column{}", column + 1), |columns| columns[column].name.clone())
    }

    /// The line that names the columns, or nothing.
    pub fn header(&self) -> Vec<u8> {
        let Format::Delimited(table @ Delimited { headers: true, .. }) = &self.layout.format else { return Vec::new() };
        let names: Vec<_> = self.schema.columns.unwrap_or_default().iter().map(|column| column.name.as_str()).collect();
        (names.join(&table.delimiter) + "\n").into_bytes()
    }

    /// Appends the cell for `value`.
    #[inline]
    pub fn cell(&self, value: Value, out: &mut Vec<u8>) -> Result<(), Diagnostic> {
        match (self.store.term(value), &self.layout.format) {
            (Term::Int(number), _) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
            (_, Format::Delimited(table)) => return self.delimited(value, table, out),
            #[cfg(feature = "json")]
            (_, Format::JsonLines) => match self.field(value)? {
                (number, true) => out.extend_from_slice(number.as_bytes()),
                (text, false) => serde_json::to_writer(out, &text).map_err(Diagnostic::fault)?,
            },
            _ => {
                let start = out.len();
                self.schema.notation.write_term(value, self.store, out);
                if self.is_file && out[start..].contains(&b'\r') {
                    let error = self.refuse(value, "this dialect has no escape for its carriage return");
                    return Err(error.help("write to a `.tsv`, `.csv`, `.jsonl` or `.parquet` file"));
                }
            }
        }
        Ok(())
    }

    fn delimited(&self, value: Value, table: &Delimited, out: &mut Vec<u8>) -> Result<(), Diagnostic> {
        let (notation, store, start) = (self.schema.notation, self.store, out.len());
        let term = store.term(value);
        match term {
            // Text inside a record reads back only if it is quoted, which Soufflé does under RFC 4180 alone.
            Term::Compound(..) if !table.is_declared() => notation.write_term(value, store, out),
            Term::Compound(..) if table.quoted => notation.write_quoted_cell(value, store, out),
            _ => notation.write_cell(value, store, out),
        }
        if !table.is_declared() {
            let text = || String::from_utf8_lossy(&out[start..]);
            self.check_kind(value, || {
                let text = text();
                store.find(untyped(&text, notation)).filter(|_| table.quoted || !is_quoted_integer(&text))
            })?;
        }
        if is_formula(&out[start..]) {
            if self.layout.choices.escape_formulas {
                out.insert(start, b'\'');
            } else if matches!(&*table.delimiter, "," | ";") {
                self.formula.fetch_min(value.word(), Ordering::Relaxed);
            }
        }
        let cell = &out[start..];
        if table.is_declared() {
            if table.quoted && !matches!(term, Term::Unsigned(_) | Term::Float(_)) {
                quote(out, start);
            }
        } else if !table.has_tabs() {
            // The other separators are quoted too, so that the table's own can be told.
            let padded = cell.is_empty() || cell.trim_ascii().len() < cell.len();
            if padded || starts_oddly(cell) || cell.iter().any(|byte| b",;\t\"\r\n".contains(byte)) {
                quote(out, start);
            }
        } else if memchr::memchr3(b'\t', b'\n', b'\r', cell).is_some() {
            self.protect(value, out, start, "it holds a tab or a line break")?;
        } else if table.quoted && cell.starts_with(b"\"") {
            quote(out, start);
        } else if self.separators.is_empty() {
            self.guard_first(value, out, start)?;
        }
        Ok(())
    }

    /// The spelling of `value` in a format that tells numbers from text, and whether it is a number there.
    #[cfg(any(feature = "json", feature = "parquet"))]
    pub fn field(&self, value: Value) -> Result<(String, bool), Diagnostic> {
        use crate::read::Field;
        let (text, is_number) = match self.store.term(value) {
            Term::Int(number) => (number.to_string(), true),
            Term::Unsigned(number) => (number.to_string(), true),
            Term::Float(number) => (format!("{number:?}"), number.is_finite()),
            _ => (self.text(value), false),
        };
        let field = if is_number { Field::Number(&text) } else { Field::Text(&text) };
        self.check_kind(value, || self.store.find(field.untyped(self.schema.notation)))?;
        Ok((text, is_number))
    }

    /// The spelling of `value` as the content of a cell.
    #[cfg(any(feature = "json", feature = "parquet"))]
    pub fn text(&self, value: Value) -> String {
        let mut text = Vec::new();
        match self.store.term(value) {
            Term::Compound(..) => self.schema.notation.write_term(value, self.store, &mut text),
            _ => self.schema.notation.write_cell(value, self.store, &mut text),
        }
        String::from_utf8(text).unwrap_or_default()
    }

    /// Fails if the columns have no types, and `value` is not what would be `read_back`.
    pub fn check_kind(&self, value: Value, read_back: impl FnOnce() -> Option<Value>) -> Result<(), Diagnostic> {
        if self.checks_kinds && read_back() != Some(value) {
            let error = self.refuse(value, "it would read back as another kind of value");
            return Err(error.help("write facts, to a file that ends as the rules do; `-` prints it as it is spelled"));
        }
        Ok(())
    }

    #[inline]
    pub fn guards_rows(&self) -> bool {
        self.guards_rows
    }

    /// Protects the cell of `value`, from `start` on, if a line that starts with it would not be read as a row.
    pub fn guard_first(&self, value: Value, out: &mut Vec<u8>, start: usize) -> Result<(), Diagnostic> {
        if starts_oddly(&out[start..]) {
            self.protect(value, out, start, "it starts its row like a comment, a fact or a mark")?;
        }
        Ok(())
    }

    /// Quotes the cell of `value`, from `start` on, or fails for `cause` in a table that has no quoting.
    pub fn protect(&self, value: Value, out: &mut Vec<u8>, start: usize, cause: &str) -> Result<(), Diagnostic> {
        match self.layout.format {
            Format::Delimited(Delimited { quoted: true, .. }) => quote(out, start),
            _ => return Err(self.refuse_unquoted(value, cause)),
        }
        Ok(())
    }

    pub fn refuse_unquoted(&self, value: Value, cause: &str) -> Diagnostic {
        self.refuse(value, cause).help("write to a `.tsv` or `.csv` file, where cells can be quoted")
    }

    fn refuse(&self, value: Value, cause: &str) -> Diagnostic {
        Diagnostic::fault(format!(
            "cannot write `{}` of `{}` to this table: {cause}",
            self.shown(value),
            self.schema.name
        ))
    }

    fn shown(&self, value: Value) -> String {
        let mut spelling = Vec::new();
        self.schema.notation.write_term(value, self.store, &mut spelling);
        String::from_utf8_lossy(&spelling).chars().take(80).collect()
    }

    /// What to say if `file` has got a cell that a spreadsheet would run.
    pub fn formula_warning(&self, file: &str) -> Option<Diagnostic> {
        let word = Some(self.formula.load(Ordering::Relaxed)).filter(|&word| word != u32::MAX)?;
        let message =
            format!("a spreadsheet would run `{}` in {file} as a formula", self.shown(Value::from_word(word)));
        Some(Diagnostic::warning(message).help("--escape-formulas writes an apostrophe before such cells"))
    }
}
