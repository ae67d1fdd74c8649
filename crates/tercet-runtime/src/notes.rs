//! Tells those who watch a run what a stratum has made so far.

use crate::database::Database;
use tercet_model::{Notes, RelationId, Span};

/// The relations of a stratum, and what their rules had cost when notes were last taken.
pub(crate) struct Notary<'a> {
    relations: &'a [RelationId],
    tuples: u64,
    costs: Vec<(u64, f64)>,
}

impl<'a> Notary<'a> {
    pub fn new(relations: &'a [RelationId]) -> Notary<'a> {
        Notary { relations, tuples: 0, costs: Vec::new() }
    }

    /// `pending` gives the tuples that wait to join the relation at a place, and `costs` come in the same order each
    /// time: a rule's place, its combinations and its seconds.
    pub fn write(
        &mut self,
        notes: &mut Notes,
        database: &Database,
        pending: impl Fn(usize) -> u64,
        costs: impl Iterator<Item = (Span, u64, f64)>,
    ) {
        let sizes = self.relations.iter().enumerate().map(|(place, &relation)| {
            let stored = &database[relation];
            (stored, stored.full.len().saturating_add(pending(place)))
        });
        let tuples = sizes.clone().map(|(_, size)| size).fold(0, u64::saturating_add);
        notes.facts = notes.facts.saturating_sub(std::mem::replace(&mut self.tuples, tuples)).saturating_add(tuples);
        let largest = sizes.clone().filter(|(stored, _)| !stored.name.is_empty()).max_by_key(|&(_, size)| size);
        notes.growing = largest.map(|(stored, size)| match size {
            0 => format!("`{}` was being computed", stored.name),
            _ => format!("`{}` was growing, and had {size} tuples", stored.name),
        });
        for (stored, size) in sizes.filter(|(stored, _)| !stored.auxiliary) {
            notes.relations.insert((stored.name.clone(), stored.columns), size);
        }
        for (place, (span, combinations, seconds)) in costs.enumerate() {
            self.costs.resize(self.costs.len().max(place + 1), (0, 0.0));
            let before = std::mem::replace(&mut self.costs[place], (combinations, seconds));
            let noted = notes.rules.entry(span).or_default();
            noted.0 = noted.0.saturating_add(combinations - before.0);
            noted.1 = Some(noted.1.unwrap_or(0.0) + seconds - before.1);
        }
    }
}
