//! A relation's tuples as groups, for writing.

use crate::database::Database;
use rayon::prelude::*;
use std::cmp::Ordering;
use tercet_model::{Groups, RelationId, Store, Value};
use tercet_store::{Index, Set};

pub struct Listing<'a> {
    index: &'a Index,
    arity: usize,
    /// The rows that are not empty, in the order in which they are listed.
    rows: Vec<u32>,
    sorted_by: Option<&'a Store>,
}

impl<'a> Listing<'a> {
    /// Given a store, the tuples come in the order of values.
    pub fn new(database: &'a mut Database, relation: RelationId, sorted_by: Option<&'a Store>) -> Listing<'a> {
        let arity = database[relation].columns;
        let slot = database.whole_index(relation, arity.max(1) - 1);
        let index = database[relation].full.at(slot);
        let mut rows: Vec<u32> = (0..index.rows() as u32).filter(|&row| !index.row(row).1.is_empty()).collect();
        if let Some(store) = sorted_by {
            rows.par_sort_unstable_by(|&a, &b| {
                let mut columns = index.row(a).0.iter().zip(index.row(b).0).map(|(&a, &b)| store.compare(a, b));
                columns.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
            });
        }
        Listing { index, arity, rows, sorted_by }
    }

    fn group(&self, group: usize) -> (&[Value], &Set) {
        self.index.row(self.rows[group])
    }
}

impl Groups for Listing<'_> {
    fn arity(&self) -> usize {
        self.arity
    }

    fn group_count(&self) -> usize {
        self.rows.len()
    }

    fn group_len(&self, group: usize) -> usize {
        self.group(group).1.len()
    }

    fn read_group(&self, group: usize, prefix: &mut Vec<Value>, last: &mut Vec<Value>) {
        let (key, set) = self.group(group);
        prefix.clear();
        prefix.extend_from_slice(key);
        last.clear();
        if self.arity > 0 {
            set.append_to(last);
        }
        if let Some(store) = self.sorted_by {
            last.sort_unstable_by(|&a, &b| store.compare(a, b));
        }
    }
}
