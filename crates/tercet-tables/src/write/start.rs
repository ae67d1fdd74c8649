//! What the start of a file needs so that it reads back as it is meant.

use super::style::Style;
use crate::Layout;
use crate::layout::Format;
use crate::read::header::{self, Verdict};
use crate::read::{BYTE_ORDER_MARK, is_all_quoted, needs_byte_order_mark};
use tercet_model::{Diagnostic, Groups, Location, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Plain,
    /// Rows of cells, which get a byte-order mark if they start like another format.
    Cells,
    /// The first atom has no space before it.
    WithoutSpace,
    /// The first row looks like a header. Quotes around its first cell, of this length, mark it as data.
    Marked(usize),
    /// It does, and cannot be marked.
    LikeHeader,
}

/// The values of up to `count` of the first tuples.
fn first_rows(groups: &dyn Groups, count: usize) -> Vec<Value> {
    let (mut values, mut prefix, mut last) = (Vec::new(), Vec::new(), Vec::new());
    for group in 0..groups.group_count() {
        let room = count - values.len() / groups.arity();
        if room == 0 {
            break;
        }
        groups.read_group(group, &mut prefix, &mut last);
        last.iter().take(room).for_each(|value| values.extend(prefix.iter().chain([value])));
    }
    values
}

impl Start {
    pub fn of(
        location: &Location,
        layout: &Layout,
        style: &Style<'_>,
        groups: &dyn Groups,
    ) -> Result<Start, Diagnostic> {
        let table = match &layout.format {
            Format::Atoms => return Ok(Start::WithoutSpace),
            Format::Delimited(table) if !table.is_declared() && groups.arity() > 0 => table,
            _ => return Ok(Start::Plain),
        };
        // Most of the reader's evidence for a header only shrinks with more rows, and the rest is in the first ones.
        let values = first_rows(groups, header::COMPARED_ROWS + 1);
        let Some((first, below)) = values.split_at_checked(groups.arity()) else { return Ok(Start::Plain) };
        let (store, columns) = (style.store, style.schema.columns.unwrap_or_default());
        let texts: Vec<_> = first.iter().map(|&value| store.text(value).unwrap_or_default()).collect();
        if !table.quoted && is_all_quoted(texts.iter().copied()) {
            return Err(
                style.refuse_unquoted(first[0], "all cells of the first row are in quotes, which would be dropped")
            );
        }
        // Lines that are short, or end a cell with a colon, are titles if a header follows them.
        let is_short =
            texts[0].ends_with(':') || store.text(first[first.len() - 1]).is_some_and(|it| it.trim().is_empty());
        let is_header = |row: &[Value]| {
            let cells: Vec<_> = row.iter().map(|&value| store.text(value).unwrap_or("0").trim()).collect();
            let cells = &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)];
            header::are_known(cells, columns)
                || (header::are_names(cells) && below.iter().any(|&it| header::is_number(it, store)))
        };
        let is_misread = || {
            header::judge(first, below, columns, store) >= Verdict::Doubtful
                || header::is_title(first, below, store)
                || header::are_known(&texts.iter().map(|text| text.trim()).collect::<Vec<_>>(), columns)
                || (is_short && below.chunks(first.len()).take(header::TITLES).any(is_header))
        };
        if *location == Location::Standard || !is_misread() {
            return Ok(Start::Cells);
        }
        let mut cells = vec![Vec::new(); first.len()];
        first.iter().zip(&mut cells).try_for_each(|(&value, cell)| style.cell(value, cell))?;
        let quoted = [true].into_iter().chain(cells[1..].iter().map(|cell| cell.starts_with(b"\"")));
        let can_mark = table.quoted && cells[0] == texts[0].as_bytes() && header::is_marked_as_data(texts[0], quoted);
        Ok(if can_mark { Start::Marked(texts[0].len()) } else { Start::LikeHeader })
    }

    /// Changes the first bytes that are written.
    pub fn apply(self, bytes: &mut Vec<u8>) {
        match self {
            Start::WithoutSpace if !bytes.is_empty() => drop(bytes.remove(0)),
            Start::Marked(length) => [length, 0].into_iter().for_each(|at| bytes.insert(at, b'"')),
            Start::Cells | Start::LikeHeader if needs_byte_order_mark(bytes) => {
                drop(bytes.splice(..0, BYTE_ORDER_MARK.bytes()))
            }
            _ => {}
        }
    }

    pub fn warning(self, file: &str) -> Option<Diagnostic> {
        let warning = || Diagnostic::warning(format!("the first row of {file} looks like a header, and is data"));
        (self == Start::LikeHeader).then(|| warning().help("read it back with --no-header"))
    }
}
