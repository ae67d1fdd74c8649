//! Sorts plain facts into relations.

use super::Reader;
use super::chunks::{Failure, stream};
use super::facts::PlainFacts;
use super::flaw::Problem;
use super::gathered::Gathered;
use super::source::Source;
use crate::{Facts, Schema};
use std::collections::HashMap;
use tercet_model::{Diagnostic, Notation, Rows, Store};

impl Reader<'_> {
    /// Reads a table that is written as facts. Their name is free, but the same throughout.
    pub(super) fn facts(&mut self) -> Result<Rows, Diagnostic> {
        let (source, schema, store) = (&mut self.source, self.schema, &mut *self.store);
        if self.choices.columns.is_some() {
            let error = Diagnostic::usage(format!("--columns cannot pick from {}, which holds facts", source.name));
            return Err(error.help("name the relation that it is meant for, as in `--columns edge=1,3`"));
        }
        let columns = schema.columns.unwrap_or_default();
        let (mut gathered, size) = (Gathered::new(columns.len()), source.size);
        let mut name = String::new();
        stream(source, &PlainFacts { notation: schema.notation, columns }, store, &mut |parsed, bytes, store| {
            for run in &parsed.runs {
                let place = run.start..run.start + run.name.len();
                if schema.columns.is_some() && run.arity != columns.len() {
                    let (relation, found, needed) = (schema.name.to_owned(), run.arity, columns.len());
                    return Err(Problem::Width { relation, found, needed, separator: None, declared: true }.at(place));
                } else if !gathered.holds {
                    (name, gathered.arity, gathered.holds) = (run.name.to_owned(), run.arity, true);
                } else if run.name != name || run.arity != gathered.arity {
                    return Err(Problem::OtherRelation.at(place));
                }
            }
            parsed.settle(columns, schema, store)?;
            gathered.extend(&parsed.values, bytes, size);
            Ok(())
        })
        .inspect_err(|failure| self.refused_facts = matches!(failure, Failure::Flawed(..)))?;
        Ok(gathered.into_rows())
    }
}

/// The facts of each name and arity, or `None` if the source holds anything but plain facts.
pub fn read_all(
    source: &mut Source,
    notation: &dyn Notation,
    store: &mut Store,
) -> Result<Option<Vec<Facts>>, Diagnostic> {
    let schema = Schema { name: "", columns: None, types: &[], notation };
    let (mut relations, size) = (Vec::<(String, Gathered)>::new(), source.size);
    let mut places = HashMap::<String, Vec<usize>>::new();
    let streamed = stream(source, &PlainFacts { notation, columns: &[] }, store, &mut |parsed, bytes, store| {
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
