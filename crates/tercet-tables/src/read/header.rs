//! Whether the first row of a table is a header.
//!
//! The evidence is the row's own words, and all rows below it, so that no verdict depends on where an odd value
//! stands. Only the likeness of spellings is judged from the first rows.

use super::names;
use tercet_model::{Column, Store, Term, Value};

/// How many lines may stand above a header.
pub const TITLES: usize = 10;
/// How many rows the spelling of the first is compared with.
pub const COMPARED_ROWS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Data,
    /// Nothing speaks for a header, except that nothing speaks against one.
    Unusual,
    /// Too likely a header to be read without asking.
    Doubtful,
    Header,
}

/// Whether each of `cells` could name a column. The first may be empty, as above the row numbers of a data frame.
pub fn are_names(cells: &[&str]) -> bool {
    match cells {
        ["", rest @ ..] => !rest.is_empty() && rest.iter().all(|cell| names::is_name(cell)),
        _ => !cells.is_empty() && cells.iter().all(|cell| names::is_name(cell)),
    }
}

/// Whether `cells` stand above a data frame whose rows and columns are only numbered: `,0,1`.
pub fn are_numbered(cells: &[&str]) -> bool {
    let counts = |(place, cell): (usize, &&str)| cell.parse() == Ok(place);
    matches!(cells, ["", rest @ ..] if !rest.is_empty() && rest.iter().enumerate().all(counts))
}

fn is_declared(cell: &str, columns: &[Column]) -> bool {
    columns.iter().any(|column| names::same(cell, &column.name))
}

/// Whether `cells` are all usual names, or those of `columns`. One usual name alone says too little.
pub fn are_known(cells: &[&str], columns: &[Column]) -> bool {
    let known =
        |cell: &&str| (cell.len() > 1 && is_declared(cell, columns)) || (cells.len() > 1 && names::is_usual(cell));
    !cells.is_empty() && cells.iter().all(known)
}

/// The verdict on names, of which those in `over_numbers` stand above nothing but numbers.
pub fn above_numbers(cells: &[&str], over_numbers: &[&str], columns: &[Column]) -> Verdict {
    let telling = |cell: &&str| names::is_likely(cell) || is_declared(cell, columns);
    let may_be_missing = over_numbers.iter().any(|cell| names::is_missing(cell));
    if are_known(cells, columns) || (!may_be_missing && (over_numbers.len() > 1 || over_numbers.iter().any(telling))) {
        Verdict::Header
    } else {
        Verdict::Doubtful
    }
}

/// Whether a first row is marked as data in the way of our own writer: by quotes that no other writer would put.
pub fn is_marked_as_data(first: &str, quoted: impl IntoIterator<Item = bool>) -> bool {
    let mut quoted = quoted.into_iter();
    first.chars().all(|c| c.is_alphanumeric() || c == '_')
        && quoted.next() == Some(true)
        && quoted.next() == Some(false)
        && quoted.all(|quoted| !quoted)
}

/// Whether the row `first` has words in its first cell only, and is the only one of its kind.
pub fn is_title(first: &[Value], below: &[Value], store: &Store) -> bool {
    first.len() > 1
        && store.text(first[0]).is_some_and(|text| text.contains(char::is_alphabetic))
        && first[1..].iter().all(|&value| store.text(value) == Some(""))
        && !below.is_empty()
        && !below.iter().any(|value| first[..2].contains(value))
}

pub fn spells_number(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && text.trim().replace(',', ".").parse::<f64>().is_ok()
}

pub fn is_number(value: Value, store: &Store) -> bool {
    match store.term(value) {
        Term::Int(_) | Term::Unsigned(_) | Term::Float(_) => true,
        Term::Symbol(text) | Term::String(text) => spells_number(text),
        _ => false,
    }
}

/// The verdict on the row `first`, which has the values of whole rows `below` it.
pub fn judge(first: &[Value], below: &[Value], columns: &[Column], store: &Store) -> Verdict {
    let cells: Option<Vec<&str>> = first.iter().map(|&value| store.text(value).map(str::trim)).collect();
    let Some(cells) = cells.filter(|cells| !cells.is_empty()) else { return Verdict::Data };
    // Files that were joined repeat their header.
    let rows = || below.chunks(first.len()).filter(|&row| row != first);
    let has_only_numbers = |&column: &usize| rows().all(|row| is_number(row[column], store));
    if !are_names(&cells) {
        // Names such as `:START_ID` and `?s` show only by what stands below them.
        let is_word = |cell: &&str| cell.contains(char::is_alphabetic) && !spells_number(cell);
        let stands_out =
            cells.iter().all(is_word) && rows().next().is_some() && (0..cells.len()).any(|it| has_only_numbers(&it));
        return if stands_out { Verdict::Unusual } else { Verdict::Data };
    }
    let known = are_known(&cells, columns);
    if rows().next().is_none() {
        return if known { Verdict::Header } else { Verdict::Data };
    }
    let near = || rows().take(COMPARED_ROWS);
    let text = |row: &[Value], column: usize| store.text(row[column]).unwrap_or_default();
    let mut sorted = first.to_vec();
    sorted.sort_unstable();
    let in_series = |(column, cell): (usize, &&str)| near().any(|row| names::is_in_series(cell, text(row, column)));
    if rows().flatten().any(|value| sorted.binary_search(value).is_ok()) {
        return if known && !cells.iter().enumerate().any(in_series) { Verdict::Unusual } else { Verdict::Data };
    }
    let numbers = (0..first.len()).filter(has_only_numbers);
    let over_numbers: Vec<_> = numbers.map(|column| cells[column]).collect();
    if !over_numbers.is_empty() {
        return above_numbers(&cells, &over_numbers, columns);
    } else if cells.iter().enumerate().any(in_series) {
        return Verdict::Data;
    } else if known {
        return Verdict::Header;
    }
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let is_short = |text: &str| text.chars().count() < 3;
    let fits_in =
        |column: usize, like: &dyn Fn(&str) -> bool| like(cells[column]) && near().any(|row| like(text(row, column)));
    let stands_out = |column: usize| !has_digit(cells[column]) && near().all(|row| has_digit(text(row, column)));
    if (0..cells.len()).all(|column| fits_in(column, &has_digit) || fits_in(column, &is_short)) {
        Verdict::Data
    } else if cells.len() > 1
        && (cells.iter().all(|cell| names::is_likely(cell)) || (near().count() > 2 && (0..cells.len()).all(stands_out)))
    {
        Verdict::Doubtful
    } else {
        Verdict::Unusual
    }
}
