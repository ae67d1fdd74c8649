//! Minimum increment: one new fact at a time (Liu and Stoller, TOPLAS 2009).
//!
//! A derived fact is either in the agenda or in its relation, and `seen` holds both. Taking a fact from the agenda adds
//! it to its relation and joins it with the facts there. A combination is thus met exactly once, when the last of its
//! facts is taken, and indexes make each cost constant time.

use crate::fixpoint::Fixpoint;
use crate::machine::Sink;
use std::collections::VecDeque;
use tercet_model::{Diagnostic, Value};
use tercet_store::{Index, Tuple};

/// Facts in order of arrival, each as the place of its relation in the stratum, its key, and its last value.
#[derive(Default)]
pub(crate) struct Agenda(VecDeque<Value>);

impl Agenda {
    #[inline]
    pub fn push(&mut self, relation: usize, key: &[Value], value: Value) {
        self.0.push_back(Value::from_word(relation as u32));
        key.iter().for_each(|&value| self.0.push_back(value));
        self.0.push_back(value);
    }
}

pub(crate) fn run(fixpoint: &mut Fixpoint<'_>) -> Result<(), Diagnostic> {
    let (relations, mut agenda) = (fixpoint.runner.relations, Agenda::default());
    let take = |pending: &mut Index| std::mem::replace(pending, Index::new(pending.keys().width()));
    let mut seen: Vec<Index> = fixpoint.runner.pending().0.iter_mut().map(take).collect();
    for (place, facts) in seen.iter().enumerate() {
        facts.iter().for_each(|(key, set)| set.each(|value| agenda.push(place, key, value)));
    }
    let mut readers = vec![Vec::new(); relations.len()];
    for &variant in &fixpoint.recursive {
        let read = fixpoint.runner.variants[variant].delta.map(|(_, relation)| relation);
        relations
            .iter()
            .position(|&relation| Some(relation) == read)
            .into_iter()
            .for_each(|at| readers[at].push(variant));
    }

    let (mut fact, mut previous) = (Tuple::new(), 0);
    while let Some(place) = agenda.0.pop_front().map(|place| place.word() as usize) {
        let (pending, database) = fixpoint.runner.pending();
        if previous != place {
            database[relations[previous]].commit(&mut pending[previous]);
            previous = place;
        }
        let (stored, width) = (&mut database[relations[place]], seen[place].keys().width());
        fact.clear();
        (0..=width).for_each(|_| fact.extend(agenda.0.pop_front()));
        pending[place].insert(&fact[..width], fact[width]);
        stored.commit(&mut pending[place]);
        fixpoint.subsume()?;
        if fixpoint.is_at_limit() {
            break;
        }
        for &variant in &readers[place] {
            let (head, runner) = (fixpoint.runner.variants[variant].head, &mut fixpoint.runner);
            if runner.variants[variant].can_fire(runner.database) {
                runner.run_one(variant, Sink::Agenda { relation: head, seen: &mut seen[head], agenda: &mut agenda })?;
            }
        }
    }
    Ok(())
}
