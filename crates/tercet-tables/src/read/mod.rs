//! Reading: bytes → text ([`source`]) → chunks of rows ([`chunks`]) → cells → values.

mod cell;
mod chunks;
mod delimited;
mod facts;
mod flaw;
mod head;
mod record;
mod source;
mod split;

pub(crate) use cell::untyped;
pub(crate) use delimited::is_quoted_integer;
pub(crate) use facts::looks_like_fact;
pub(crate) use head::is_all_quoted;
pub(crate) use split::{BYTE_ORDER_MARK, has_comment_mark};

use crate::layout::{Delimited, Format};
use crate::{Facts, Layout, Schema};
use chunks::{Failure, stream};
use facts::PlainFacts;
use flaw::{Problem, header_cure};
use head::FirstRow;
use source::Source;
use std::collections::HashMap;
use std::path::Path;
use tercet_model::{Diagnostic, Location, Notation, Rows, Store, Value};

/// Values on their way to becoming [`Rows`].
#[derive(Default)]
struct Gathered {
    arity: usize,
    values: Vec<Value>,
    holds: bool,
}

impl Gathered {
    /// Appends values that took `bytes` of a file of `size`. The first ones tell how much room the rest will need.
    fn extend(&mut self, values: &[Value], bytes: usize, size: usize) {
        if self.values.is_empty() && size > bytes {
            // An estimate that cannot be met is no error: the vector then grows as it goes.
            let _ = self.values.try_reserve_exact(values.len().saturating_mul(size / bytes + 1));
        }
        self.values.extend_from_slice(values);
    }

    fn into_rows(self) -> Rows {
        if self.arity > 0 {
            return Rows::from_values(self.arity, self.values);
        }
        let mut rows = Rows::new(0);
        if self.holds {
            rows.push(&[]);
        }
        rows
    }
}

/// Reads one relation's tuples, in the order of their file.
pub fn read_table(
    location: &Location,
    layout: &Layout,
    schema: Schema<'_>,
    store: &mut Store,
) -> Result<Rows, Diagnostic> {
    let mut source = Source::open(location)?;
    match &layout.format {
        Format::Delimited(layout) => read_delimited(&mut source, layout, schema, store),
        Format::Facts | Format::Atoms => read_one_relation(&mut source, schema, store),
    }
}

fn read_delimited(
    source: &mut Source,
    layout: &Delimited,
    schema: Schema<'_>,
    store: &mut Store,
) -> Result<Rows, Diagnostic> {
    layout.check(schema)?;
    let first = FirstRow::find(source, layout)?;
    let starts_like_facts = |row: &FirstRow| looks_like_fact(row.text()) || row.text().starts_with("/* ");
    if !layout.declared && !layout.quoted && first.as_ref().is_some_and(starts_like_facts) {
        return read_one_relation(source, schema, store);
    }
    let all_quoted =
        |row: &FirstRow| !layout.declared && is_all_quoted(row.text().trim_end_matches(['\r', '\n']).split('\t'));
    let layout = &Delimited { quoted: layout.quoted || first.as_ref().is_some_and(all_quoted), ..layout.clone() };
    let columns = match (schema.columns, &first) {
        (Some(columns), _) => columns.to_vec(),
        (None, Some(first)) => first.columns(layout, &source.name)?,
        (None, None) => return Ok(Rows::new(0)),
    };
    if layout.headers {
        source.pending.drain(..split::line_end(&source.pending, 0));
    }
    let first = first.filter(|_| !layout.headers);
    let parser = delimited::Table::new(layout, schema, &columns);
    let (mut gathered, size) = (Gathered { arity: columns.len(), ..Gathered::default() }, source.size);
    let streamed = stream(source, 1 + usize::from(layout.headers), &parser, store, |parsed, bytes, store| {
        parsed.settle(&columns, schema, store)?;
        gathered.extend(&parsed.values, bytes, size);
        gathered.holds |= parsed.holds;
        Ok(())
    });
    match (streamed.map(|()| gathered.into_rows()), first) {
        (Err(Failure::Flawed(error, Some(line))), Some(first))
            if line == first.number && first.text().contains(char::is_alphabetic) =>
        {
            Err(error.help(header_cure(layout.declared)))
        }
        (Err(failure), _) => Err(failure.into()),
        (Ok(rows), Some(first)) if head::starts_with_header(&rows, &columns, layout.declared, store) => {
            Err(first.fail(Problem::Header { declared: layout.declared }, &source.name))
        }
        (Ok(rows), _) => Ok(rows),
    }
}

/// Reads a table that is written as facts. Their name is free, but the same throughout.
fn read_one_relation(source: &mut Source, schema: Schema<'_>, store: &mut Store) -> Result<Rows, Diagnostic> {
    let columns = schema.columns.unwrap_or_default();
    let (mut gathered, size) = (Gathered { arity: columns.len(), ..Gathered::default() }, source.size);
    let mut name = String::new();
    stream(source, 1, &PlainFacts { notation: schema.notation, columns }, store, |parsed, bytes, store| {
        for run in &parsed.runs {
            let place = run.start..run.start + run.name.len();
            if schema.columns.is_some() && run.arity != columns.len() {
                let (relation, found, needed) = (schema.name.to_owned(), run.arity, columns.len());
                return Err(Problem::Width { relation, found, needed, separator: None }.at(place));
            } else if !gathered.holds {
                (name, gathered.arity, gathered.holds) = (run.name.to_owned(), run.arity, true);
            } else if run.name != name || run.arity != gathered.arity {
                return Err(Problem::OtherRelation.at(place));
            }
        }
        parsed.settle(columns, schema, store)?;
        gathered.extend(&parsed.values, bytes, size);
        Ok(())
    })?;
    Ok(gathered.into_rows())
}

/// Reads a file of plain facts. `None` means that it holds anything else, and is for the dialect's parser.
pub fn read_facts(path: &Path, notation: &dyn Notation, store: &mut Store) -> Result<Option<Vec<Facts>>, Diagnostic> {
    // What is read from a pipe would be lost to the parser.
    if !path.is_file() {
        return Ok(None);
    }
    let mut source = Source::open(&Location::File(path.to_owned()))?;
    let schema = Schema { name: "", columns: None, types: &[], notation };
    let (mut relations, size) = (Vec::<(String, Gathered)>::new(), source.size);
    let mut places = HashMap::<String, Vec<usize>>::new();
    let streamed = stream(&mut source, 1, &PlainFacts { notation, columns: &[] }, store, |parsed, bytes, store| {
        parsed.settle(&[], schema, store)?;
        let mut values = &parsed.values[..];
        for run in &parsed.runs {
            let namesakes = places.get(run.name).into_iter().flatten();
            let place = namesakes.copied().find(|&place| relations[place].1.arity == run.arity).unwrap_or_else(|| {
                places.entry(run.name.to_owned()).or_default().push(relations.len());
                relations.push((run.name.to_owned(), Gathered { arity: run.arity, values: Vec::new(), holds: true }));
                relations.len() - 1
            });
            let (these, rest) = values.split_at(run.arity * run.facts);
            let size = if relations.len() == 1 { size } else { 0 };
            relations[place].1.extend(these, bytes, size);
            values = rest;
        }
        Ok(())
    });
    match streamed {
        Ok(()) => Ok(Some(relations.into_iter().map(|(name, rows)| Facts { name, rows: rows.into_rows() }).collect())),
        Err(Failure::Flawed(..)) => Ok(None),
        Err(Failure::Unreadable(error)) => Err(error),
    }
}
