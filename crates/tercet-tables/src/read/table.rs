//! Reads a table of delimited cells: settles its layout from the first rows, reads the rest, and then holds the first
//! row against them.

use super::cell::number;
use super::chunks::Failure;
use super::columns::{Selection, by_name, is_row_number};
use super::delimited::Table;
use super::flaw::{Problem, header_cure};
use super::gathered::Gathered;
use super::head::{Announced, Head, Row, announced, is_all_quoted, usual_extent};
use super::header::{self, Verdict};
use super::{Reader, names, separator};
use crate::Pick;
use crate::layout::{Delimited, Origin};
use tercet_model::{Column, Diagnostic, Rows, Term, Type, Value};

/// Whether `cell` can only be an error in `column`.
fn misfits(cell: &str, column: &Column) -> bool {
    match column.kind {
        Type::Any | Type::Symbol => false,
        Type::Record(_) | Type::Variant(_) => cell != "nil",
        kind => number(cell, kind, "").is_err(),
    }
}

/// How many of the first rows look like titles: they have words, and are not as wide as the table or end a cell with
/// a colon.
fn titles(rows: &[Row<'_>], layout: &Delimited) -> usize {
    let (width, _) = usual_extent(rows.iter());
    let is_title = |row: &&Row<'_>| {
        let unlike = row.extent() < width || (layout.is_spaced() && row.extent() > width);
        (unlike || row.cells[0].text.ends_with(':')) && row.cells.iter().any(|c| c.text.contains(char::is_alphabetic))
    };
    Some(rows.iter().take_while(is_title).count())
        .filter(|&count| count <= header::TITLES && count < rows.len())
        .unwrap_or(0)
}

/// The one row below `rows[at]` that is all usual names, and like no other.
fn late_header<'r, 'a>(rows: &'r [Row<'a>], at: usize) -> Option<&'r Row<'a>> {
    let mut known = rows[at + 1..].iter().filter(|row| header::are_known(&row.texts()[..row.extent()], &[]));
    let late = known.next().filter(|_| known.next().is_none())?;
    let (name, cells) = (late.cells[0].text, rows.iter().flat_map(|row| &row.cells));
    (cells.filter(|cell| cell.text == name || names::is_in_series(name, cell.text)).count() == 1).then_some(late)
}

/// Whether the first of `rows` has no digit, above a column of numbers.
fn are_units(rows: &[Row<'_>]) -> bool {
    let Some((first, others @ [_, ..])) = rows.split_first() else { return false };
    let numbers =
        |place: usize| others.iter().all(|row| row.cells.get(place).is_some_and(|it| header::spells_number(it.text)));
    first.cells.iter().all(|cell| !cell.text.contains(char::is_numeric)) && (0..first.cells.len()).any(numbers)
}

/// What is known of the header before the rows are read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    /// The first row is data, by the user's word or by its own mark.
    Data,
    /// The user says that this row is the header.
    Told(usize),
    /// This row cannot be data, and is the header.
    Found(usize),
    /// This row is read as the first, and judged afterwards.
    Open(usize),
}

impl Reader<'_> {
    pub(super) fn delimited(&mut self, expected: &Delimited) -> Result<Rows, Diagnostic> {
        let mut layout = self.choices.delimiter.as_deref().map_or_else(|| expected.clone(), |it| expected.cut_at(it));
        layout.check(self.schema)?;
        let mut head = Head::take(&mut self.source, &layout)?;
        if layout.is_declared() {
            return self.declared(&layout, &head);
        }
        let (line, is_open) = (head.first_line(), self.choices.delimiter.is_none());
        match announced(&head.text[line.clone()]) {
            Some(Announced::Facts) if is_open && layout.has_tabs() => return self.facts(),
            Some(Announced::JsonLines) if is_open && layout.origin == Origin::Content => return self.json_lines(),
            Some(Announced::Separator(separator)) if separator != "\"" => {
                layout = if is_open { layout.cut_at(separator) } else { layout };
                self.source.skip(line.end);
                head = Head::take(&mut self.source, &layout)?;
            }
            _ if is_open => layout = self.separated(&head, expected)?,
            _ => {}
        }
        layout.quoted |= is_all_quoted(head.text[head.first_line()].trim_end_matches(['\r', '\n']).split('\t'));
        let mut rows = Vec::new();
        for row in head.rows(&layout) {
            match row {
                Ok(row) => rows.push(row),
                Err(flaw) if rows.is_empty() => return Err(head.flawed(flaw)),
                Err(_) => break,
            }
        }
        if let Some(first) = rows.first().filter(|_| self.is_told_of_header())
            && let Some(comment) = head.comment_above(first, &layout)
        {
            let is_known = |row: &Row<'_>| header::are_known(&row.texts(), self.schema.columns.unwrap_or_default());
            if !is_known(first) && (is_known(&comment) || first.texts().iter().any(|it| header::spells_number(it))) {
                rows.insert(0, comment);
            }
        }
        self.given(&layout, &head, &rows)
    }

    fn is_told_of_header(&self) -> bool {
        let picks_by_name = || self.choices.columns.iter().flatten().any(|pick| matches!(pick, Pick::Name(_)));
        self.choices.header.unwrap_or_else(picks_by_name)
    }

    fn separated(&mut self, head: &Head, expected: &Delimited) -> Result<Delimited, Diagnostic> {
        let picks = self.choices.columns.as_ref().map(|picks| picks.len().max(2));
        let layout = separator::find(head, expected, picks.or(self.schema.columns.map(<[_]>::len)))?;
        let is_marked = layout.is_spaced() || expected.origin == Origin::Ending;
        let has_text =
            || head.rows(&layout).iter().flatten().any(|row| row.texts().iter().any(|it| names::is_name(it)));
        if layout.delimiter != expected.delimiter && is_marked && (expected.origin == Origin::Ending || has_text()) {
            let (file, found) = (&self.source.name, separator::plural(&layout.delimiter));
            let note = Diagnostic::note(format!("{file} is read with {found} between its cells"));
            self.source.notes.push(note.help("--delimiter sets another separator"));
        }
        Ok(layout)
    }

    /// Reads a table as Soufflé does.
    fn declared(&mut self, layout: &Delimited, head: &Head) -> Result<Rows, Diagnostic> {
        let columns = self.schema.columns.unwrap_or_default();
        let mut places = layout.columns.clone().unwrap_or_else(|| (0..columns.len()).collect());
        places.truncate(columns.len());
        let width = places.iter().max().map_or(0, |last| last.saturating_add(1));
        if layout.headers {
            self.source.skip(head.text.find('\n').map_or(head.text.len(), |end| end + 1));
        }
        let first = head.rows(layout).into_iter().next().and_then(Result::ok).filter(|_| !layout.headers);
        let parser = Table::new(layout, self.schema, columns, &places, width..=usize::MAX);
        let rows = self.gather(&parser, columns).map_err(|failure| with_cure(failure, head, first.as_ref(), true))?;
        let (cells, others) = rows.values.split_at(columns.len().min(rows.values.len()));
        let is_name =
            |(&cell, column): (&Value, &Column)| column.name.len() > 1 && self.store.text(cell) == Some(&column.name);
        match first.filter(|_| columns.len() > 1 && !others.is_empty() && cells.iter().zip(columns).all(is_name)) {
            Some(first) if !others.iter().any(|value| cells.contains(value)) => {
                Err(head.error(Problem::Header { declared: true }, &first))
            }
            _ => Ok(rows.into_rows()),
        }
    }

    /// Reads a table that the user gave, whose first rows are `rows`.
    fn given(&mut self, layout: &Delimited, head: &Head, rows: &[Row<'_>]) -> Result<Rows, Diagnostic> {
        if rows.is_empty() {
            let columns = self.schema.columns.unwrap_or_default();
            let places: Vec<_> = (0..columns.len()).collect();
            let parser = Table::new(layout, self.schema, columns, &places, places.len()..=places.len());
            return Ok(self.gather(&parser, columns)?.into_rows());
        }
        let start = self.start(layout, rows);
        let (at, skipped) = match start {
            Start::Data => (0, false),
            Start::Open(at) => (at, false),
            Start::Told(at) | Start::Found(at) => (at, true),
        };
        let (first, texts) = (&rows[at], rows[at].texts());
        let width = match (first.cells.len(), self.schema.columns) {
            (1, None) if texts == ["()"] && !first.cells[0].quoted => 0,
            _ if skipped => first.extent(),
            (_, None) => rows[at..].iter().map(Row::extent).max().unwrap_or(0).min(first.cells.len()),
            (cells, Some(_)) => cells,
        };
        let Selection { columns, places, is_picked } = self.select(skipped.then(|| &texts[..width]), width)?;
        if let Some(found) = separator::between_integers(layout, first).filter(|_| self.choices.delimiter.is_none()) {
            match self.schema.columns {
                None => return Err(head.error(Problem::Separator(found), first)),
                Some(columns) if first.cells.len() < columns.len() => {}
                Some(_) => self.source.notes.push(head.warning(Problem::Separator(found), first)),
            }
        }
        let needed = places.iter().map(|place| place + 1).max().unwrap_or(0);
        let widths = if is_picked { needed.max(first.extent())..=first.cells.len() } else { needed..=needed };
        self.source.skip(if skipped {
            first.bytes.end
        } else if at > 0 {
            first.bytes.start
        } else {
            0
        });
        let mut parser = Table::new(layout, self.schema, &columns, &places, widths);
        parser.starts_with_text = rows.last().is_some_and(|row| !header::spells_number(row.cells[0].text));
        let unsettled = matches!(start, Start::Open(_)).then_some(first);
        let mut read = self.gather(&parser, &columns).map_err(|failure| with_cure(failure, head, unsettled, false))?;
        let is_header = match start {
            Start::Data | Start::Told(_) => false,
            Start::Found(_) => true,
            Start::Open(_) => self.drop_header(&mut read, &columns, head, rows, at)?,
        };
        if is_header {
            self.note_header(head, rows, at);
            if !skipped && !is_picked {
                self.select(Some(&texts[..columns.len()]), columns.len()).map(drop)?;
            }
        }
        if let Some(late) = late_header(rows, at).filter(|_| start != Start::Data) {
            self.source.notes.push(head.warning(Problem::LateHeader, late));
        }
        if (is_header || skipped) && are_units(&rows[at + 1..]) {
            self.source.notes.push(head.warning(Problem::Units, &rows[at + 1]));
        }
        self.check_total(&read);
        Ok(read.into_rows())
    }

    fn start(&self, layout: &Delimited, rows: &[Row<'_>]) -> Start {
        let at = titles(rows, layout);
        let picks = self.choices.columns.as_deref();
        match self.choices.header {
            _ if self.is_told_of_header() => return Start::Told(at),
            Some(_) => return Start::Data,
            None if header::is_marked_as_data(rows[0].cells[0].text, rows[0].cells.iter().map(|cell| cell.quoted)) => {
                return Start::Data;
            }
            None => {}
        }
        let (texts, columns) = (rows[at].texts(), self.schema.columns.unwrap_or_default());
        let texts = &texts[..rows[at].extent()];
        if header::are_numbered(texts) && texts.len() > columns.len() && rows.len() > at + 1 {
            return Start::Found(at);
        } else if !header::are_names(texts) {
            return Start::Open(0);
        }
        let named = by_name(texts, columns).filter(|_| picks.is_none());
        let is_numbered = is_row_number(texts[0]) && texts.len() == columns.len() + 1 && picks.is_none();
        let cells: Vec<&str> = match picks {
            Some(picks) => {
                let cell =
                    |pick: &Pick| if let Pick::Place(place) = pick { texts.get(place.wrapping_sub(1)) } else { None };
                picks.iter().filter_map(cell).copied().collect()
            }
            None => texts[usize::from(is_numbered)..].to_vec(),
        };
        let wrong = cells.iter().zip(columns).filter(|(cell, column)| misfits(cell, column));
        let wrong: Vec<&str> = wrong.map(|(cell, _)| *cell).collect();
        let comes_again = || rows[at + 1..].iter().any(|row| row.texts().iter().any(|cell| texts.contains(cell)));
        let by_its_names = named.is_some_and(|places| {
            let sure = columns.iter().all(|column| column.name.len() > 1) && !comes_again();
            !wrong.is_empty() || (sure && !places.into_iter().eq(0..texts.len()))
        });
        let has_rows = rows.len() > at + 1 || header::are_known(&cells, columns);
        let by_its_types = cells.len() == columns.len()
            && !wrong.is_empty()
            && has_rows
            && header::above_numbers(&cells, &wrong, columns) == Verdict::Header;
        let below_titles = || {
            let has_number = |row: &Row<'_>| row.texts().iter().any(|cell| header::spells_number(cell));
            header::are_known(&cells, columns) || rows.get(at + 1).is_some_and(has_number)
        };
        match () {
            () if by_its_names || by_its_types || (is_numbered && rows.len() > at + 1) => Start::Found(at),
            () if at > 0 && wrong.is_empty() && below_titles() => Start::Open(at),
            () => Start::Open(0),
        }
    }

    /// Removes the first row of `read`, which is `rows[at]`, and its repeats, if it is a header.
    fn drop_header(
        &mut self,
        read: &mut Gathered,
        columns: &[Column],
        head: &Head,
        rows: &[Row<'_>],
        at: usize,
    ) -> Result<bool, Diagnostic> {
        let Some((first, below)) = read.values.split_at_checked(columns.len()) else { return Ok(false) };
        match header::judge(first, below, columns, self.store) {
            Verdict::Header => {
                let (first, mut kept) = (first.to_vec(), 0);
                for start in (0..read.values.len()).step_by(first.len()) {
                    if read.values[start..][..first.len()] != first {
                        read.values.copy_within(start..start + first.len(), kept);
                        kept += first.len();
                    }
                }
                read.values.truncate(kept);
                return Ok(true);
            }
            Verdict::Doubtful => return Err(head.error(Problem::Header { declared: false }, &rows[at])),
            _ if at > 0 || header::is_title(first, below, self.store) => {
                return Err(head.error(Problem::Title, &rows[0]));
            }
            Verdict::Unusual => self.source.notes.push(head.warning(Problem::MaybeHeader, &rows[0])),
            Verdict::Data => {}
        }
        Ok(false)
    }

    fn note_header(&mut self, head: &Head, rows: &[Row<'_>], at: usize) {
        let line: String = head.text[rows[at].bytes.clone()].trim().replace('\t', " ").chars().take(80).collect();
        let (file, number) = (&self.source.name, head.line_of(&rows[at]));
        let title = if at > 0 { ", with the title above it" } else { "" };
        let note = Diagnostic::note(format!("{file}:{number}: the header `{line}` is skipped{title}"));
        self.source.notes.push(note.help("--header does so without this note, and --no-header reads it as a row"));
    }

    /// Warns if the last row is the one that a spreadsheet sums the others up in.
    fn check_total(&mut self, read: &Gathered) {
        let Some((label, sums)) = read.values.rchunks(read.arity.max(1)).next().and_then(<[_]>::split_first) else {
            return;
        };
        let is_total = |text: &str| ["total", "totals", "grand total"].iter().any(|word| names::same(text, word));
        let is_sum = |&value: &Value| match self.store.term(value) {
            Term::Symbol(text) | Term::String(text) => text.parse::<f64>().is_ok(),
            _ => true,
        };
        if let Some(text) = self.store.text(*label).filter(|text| is_total(text) && sums.iter().any(is_sum)) {
            let warning = format!("the last row of {} starts with `{text}`, and is read as data", self.source.name);
            self.source.notes.push(Diagnostic::warning(warning).help("if it sums up the others, remove it"));
        }
    }
}

/// The error for `failure`, which says what to do with a header if it lies in the row `first`.
fn with_cure(failure: Failure, head: &Head, first: Option<&Row<'_>>, declared: bool) -> Diagnostic {
    match (failure, first) {
        (Failure::Flawed(error, Some(line)), Some(first))
            if line == head.line_of(first) && head.text[first.bytes.clone()].contains(char::is_alphabetic) =>
        {
            error.help(header_cure(declared))
        }
        (failure, _) => failure.into(),
    }
}
