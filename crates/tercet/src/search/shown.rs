//! The text of the shown atoms, made once for all models.

use crate::job::Job;
use tercet_asp::Extent;
use tercet_model::{RelationId, Store, Value};
use tercet_syntax::Dialect;

pub struct Shown {
    /// Each atom follows a separator.
    text: String,
    separator: &'static str,
    /// Where each piece of the text ends, and which uncertain atom it is. Any other piece holds facts.
    pieces: Vec<(usize, Option<usize>)>,
    pub facts: usize,
}

/// A tuple as an atom, or as the term that it holds if the relation is that of the shown terms.
pub fn atom_text(job: &Job<'_>, relation: RelationId, row: &[Value]) -> String {
    let is_atom = Some(relation) != job.program.search.shown_terms;
    write_atom(is_atom.then_some(&job.program[relation].name), row, &job.context.store, job.dialect)
}

/// Without a name, the row is one term.
pub fn write_atom(name: Option<&str>, row: &[Value], store: &Store, dialect: Dialect) -> String {
    let (notation, mut out) = (dialect.notation(), Vec::with_capacity(32));
    let parenthesised = name.is_some() && (!row.is_empty() || notation.empty_parentheses());
    if let Some(name) = name {
        notation.write_name(name, &mut out);
    }
    out.extend(parenthesised.then_some(b'('));
    for (place, &value) in row.iter().enumerate() {
        out.extend((place > 0).then_some(b','));
        notation.write_term(value, store, &mut out);
    }
    out.extend(parenthesised.then_some(b')'));
    String::from_utf8(out).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

impl Shown {
    /// Uncertain atoms are numbered through all the extents.
    pub fn new(job: &Job<'_>, relations: &[RelationId], extents: &[Extent], json: bool) -> Shown {
        let separator = if json { ", " } else { " " };
        let (mut shown, mut first) = (Shown { text: String::new(), separator, pieces: Vec::new(), facts: 0 }, 0);
        for (&relation, extent) in relations.iter().zip(extents) {
            let uncertain = extent.uncertain.iter().zip((first..).map(Some));
            let mut rows: Vec<_> = extent.facts.iter().map(|row| (row, None)).chain(uncertain).collect();
            if job.request.output.sort {
                rows.sort_unstable_by(|(left, _), (right, _)| {
                    let difference = left.iter().zip(*right).find(|(a, b)| a != b);
                    difference.map_or(std::cmp::Ordering::Equal, |(&a, &b)| job.context.store.compare(a, b))
                });
            }
            for (row, atom) in rows {
                let text = atom_text(job, relation, row);
                shown.text.push_str(separator);
                shown.text.push_str(&if json { serde_json::Value::String(text).to_string() } else { text });
                shown.pieces.pop_if(|(_, last)| last.is_none() && atom.is_none());
                shown.pieces.push((shown.text.len(), atom));
            }
            first += extent.atoms.len();
            shown.facts += extent.facts.len();
        }
        shown
    }

    /// The facts, and the uncertain atoms that hold.
    pub fn text(&self, holds: &[bool]) -> String {
        let (mut text, mut start) = (String::new(), 0);
        for &(end, atom) in &self.pieces {
            if atom.is_none_or(|atom| holds[atom]) {
                text.push_str(&self.text[start + if text.is_empty() { self.separator.len() } else { 0 }..end]);
            }
            start = end;
        }
        text
    }
}
