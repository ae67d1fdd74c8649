//! What stands between the cells of a table whose layout no one has spelled out.

use super::cell::canonical_integer;
use super::flaw::{Flaw, Problem, Separators};
use super::head::{Head, Row, usual_extent};
use crate::layout::Delimited;
use tercet_model::Diagnostic;

const SEPARATORS: [(&str, &str); 5] =
    [("\t", "tabs"), (",", "commas"), (";", "semicolons"), ("|", "vertical bars"), (" ", "spaces")];

/// How messages speak of a delimiter.
pub fn plural(delimiter: &str) -> String {
    let known = SEPARATORS.iter().find(|&&(separator, _)| separator == delimiter);
    known.map_or_else(|| format!("`{delimiter}`"), |&(_, name)| name.to_owned())
}

/// The usual separator, other than the layout's, that cuts `row` into cells that `fit`.
pub fn other_separator(layout: &Delimited, row: &str, fit: impl Fn(&[&str]) -> bool) -> Option<Separators> {
    let cuts = |separator| fit(&row.split(separator).map(str::trim).filter(|c| !c.is_empty()).collect::<Vec<_>>());
    let &(_, found) = SEPARATORS.iter().find(|&&(separator, _)| separator != layout.delimiter && cuts(separator))?;
    Some(Separators { found, expected: plural(&layout.delimiter) })
}

/// The separator that makes several integers of the one filled cell of `row`.
pub fn between_integers(layout: &Delimited, row: &Row<'_>) -> Option<Separators> {
    let mut filled = row.cells.iter().filter(|cell| !cell.is_blank());
    let cell = filled.next().filter(|cell| !cell.quoted && filled.next().is_none())?;
    other_separator(layout, cell.text, |cells| cells.len() > 1 && cells.iter().all(|c| canonical_integer(c).is_some()))
}

/// The first rows, cut at one separator.
struct Trial<'a> {
    layout: Delimited,
    rows: Vec<Result<Row<'a>, Flaw>>,
    /// The most usual number of cells, and how many rows have it, if that is more than one cell.
    width: usize,
    steady: usize,
}

impl<'a> Trial<'a> {
    fn new(head: &'a Head, layout: Delimited) -> Trial<'a> {
        let rows = head.rows(&layout);
        let (width, steady) = usual_extent(rows.iter().flatten().filter(|row| row.cells.len() > 1));
        Trial { layout, rows, width, steady }
    }

    /// Whether every row can be read, and has `separator` at most inside quotes.
    fn hides(&self, separator: &str) -> bool {
        let hidden = |row: &Row<'_>| row.cells.iter().all(|cell| cell.quoted || !cell.text.contains(separator));
        self.rows.iter().all(|row| row.as_ref().is_ok_and(hidden))
    }
}

/// The layout that the first rows have. Without evidence for another, that is `expected`.
///
/// Tabs count wherever tabs are expected. Otherwise the separator that gives most rows one width wins, and spaces
/// only where the others are rare.
pub fn find(head: &Head, expected: &Delimited, arity: Option<usize>) -> Result<Delimited, Diagnostic> {
    let own = Trial::new(head, expected.clone());
    if arity.is_some_and(|arity| arity < 2) || (expected.has_tabs() && own.steady > 0) {
        return Ok(own.layout);
    }
    // A separator that cannot read the first row may still fit the lines inside a quoted cell, which is no evidence.
    let own_fits = own.steady == own.rows.len();
    let rival = |separator: &str| {
        let trial = Trial::new(head, expected.cut_at(separator));
        if own_fits && trial.rows.first().is_some_and(Result::is_err) { Trial { steady: 0, ..trial } } else { trial }
    };
    let others = ["\t", ",", ";"].into_iter().filter(|&separator| separator != expected.delimiter);
    let trials: Vec<_> = [own].into_iter().chain(others.map(rival)).collect();
    let is_hidden = |trial: &Trial<'_>| {
        trials
            .iter()
            .any(|other| other.layout.delimiter != trial.layout.delimiter && other.hides(&trial.layout.delimiter))
    };
    let mut open: Vec<_> = trials.iter().filter(|trial| trial.steady > 0 && !is_hidden(trial)).collect();
    open.sort_by_key(|trial| std::cmp::Reverse(trial.steady));
    let spaced = rival(" ");
    let numbers = |row: &Row<'_>| row.cells.iter().all(|cell| canonical_integer(cell.text).is_some());
    let spaces_fit = match arity {
        Some(arity) => spaced.width >= arity,
        None => spaced.rows.last().is_some_and(|row| row.as_ref().is_ok_and(numbers)),
    };
    match open[..] {
        _ if spaces_fit && spaced.steady > 2 * open.first().map_or(0, |best| best.steady) => Ok(spaced.layout),
        [] => Ok(expected.clone()),
        [best, next, ..] if best.steady == next.steady => {
            let settled = best.layout.delimiter == expected.delimiter && arity == Some(best.width);
            let Some(row) = best.rows.iter().flatten().next().filter(|_| !settled || next.width == best.width) else {
                return Ok(best.layout.clone());
            };
            let found = SEPARATORS.iter().find(|(separator, _)| *separator == next.layout.delimiter);
            let both =
                Separators { found: found.map_or("", |&(_, name)| name), expected: plural(&best.layout.delimiter) };
            Err(head.error(Problem::TwoSeparators(both), row))
        }
        [best, ..] => Ok(best.layout.clone()),
    }
}
