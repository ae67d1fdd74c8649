//! Where derived tuples go. Duplicates are removed on the way, so a join's output is never buffered.

use std::collections::VecDeque;
use tercet_model::Value;
use tercet_store::{Index, Set};

/// Facts in order of arrival: the place of each one's relation in the stratum, and its key and last value.
#[derive(Default)]
pub struct Agenda {
    pub relations: VecDeque<u32>,
    pub values: VecDeque<Value>,
}

impl Agenda {
    #[inline]
    pub fn push(&mut self, relation: usize, key: &[Value], value: Value) {
        self.relations.push_back(relation as u32);
        key.iter().for_each(|&value| self.values.push_back(value));
        self.values.push_back(value);
    }
}

pub enum Sink<'a> {
    /// Tuples that are not `known` wait in `pending` for the end of the round.
    Pending { known: Option<&'a Index>, pending: &'a mut Index },
    /// Tuples not yet `seen` join the agenda.
    Agenda { relation: usize, seen: &'a mut Index, agenda: &'a mut Agenda },
}

impl Sink<'_> {
    #[inline]
    pub fn reborrow(&mut self) -> Sink<'_> {
        match self {
            Sink::Pending { known, pending } => Sink::Pending { known: *known, pending },
            Sink::Agenda { relation, seen, agenda } => Sink::Agenda { relation: *relation, seen, agenda },
        }
    }

    #[inline]
    pub(super) fn add_one(&mut self, key: &[Value], value: Value) {
        match self {
            Sink::Pending { known, pending } => {
                if !known.and_then(|known| known.get(key)).is_some_and(|known| known.contains(value)) {
                    pending.insert(key, value);
                }
            }
            Sink::Agenda { relation, seen, agenda } => {
                if seen.insert(key, value) {
                    agenda.push(*relation, key, value);
                }
            }
        }
    }

    /// Adds `value` under each of `keys`, which are of one column.
    #[inline]
    pub(super) fn add_column(&mut self, keys: &Set, value: Value) {
        let lacks = |index: &Index, key: Value| !index.get(&[key]).is_some_and(|set| set.contains(value));
        match self {
            Sink::Pending { known, pending } => keys.each(|key| {
                if known.is_none_or(|known| lacks(known, key)) {
                    pending.insert(&[key], value);
                }
            }),
            Sink::Agenda { relation, seen, agenda } => keys.each(|key| {
                if lacks(seen, key) {
                    seen.insert(&[key], value);
                    agenda.push(*relation, &[key], value);
                }
            }),
        }
    }

    #[inline]
    pub(super) fn add_set(&mut self, key: &[Value], set: &Set) {
        if let Some(few) = set.as_slice().filter(|values| values.len() <= 2) {
            return few.iter().for_each(|&value| self.add_one(key, value));
        }
        match self {
            Sink::Pending { known, pending } => {
                match known.and_then(|known| known.get(key)).map(|known| set.minus(known)) {
                    None => pending.update(key, |pending| pending.union(set)),
                    Some(new) if new.is_empty() => {}
                    Some(new) => pending.update(key, |pending| pending.absorb(new)),
                }
            }
            Sink::Agenda { relation, seen, agenda } => seen.update(key, |seen| {
                let new = set.minus(seen);
                new.each(|value| agenda.push(*relation, key, value));
                seen.absorb(new);
            }),
        }
    }
}
