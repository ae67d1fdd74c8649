//! A relation that has left its evaluation, to be read for as long as the caller likes.

use std::sync::OnceLock;
use tercet_model::{RelationId, Rows, Value};
use tercet_runtime::Database;
use tercet_store::{Degrees, Index, Relation, Set, Tuple};

/// Closures and equivalences keep their shared sets here, so they are not expanded.
#[derive(Debug)]
pub struct Tuples {
    arity: usize,
    index: Index,
    set_column: usize,
    /// The rows, ascending by the words of their keys.
    ascending: OnceLock<Vec<u32>>,
    /// For each value of the set column, the numbers of the rows that have it.
    holders: OnceLock<Index>,
}

impl Tuples {
    fn new(arity: usize, index: Index, set_column: usize) -> Tuples {
        Tuples { arity, index, set_column, ascending: OnceLock::new(), holders: OnceLock::new() }
    }

    pub fn of_rows(rows: &Rows) -> Tuples {
        let last = rows.arity().max(1) - 1;
        Tuples::new(rows.arity(), Relation::index_of(rows, last), last)
    }

    pub(crate) fn take(database: &mut Database, relations: &[RelationId]) -> Vec<Tuples> {
        // A closure's other indexes are made from other relations, so these come before any is taken.
        let shortcuts: Vec<_> = relations.iter().map(|&relation| database.by_last_unexpanded(relation)).collect();
        let take = |(&relation, shortcut): (&RelationId, Option<Index>)| {
            let stored = &mut database[relation];
            let (last, set_column) = (stored.full.arity() - 1, stored.full.set_column());
            if let Some(index) = shortcut {
                return Tuples::new(stored.columns, index, last);
            }
            let mut index = Index::new(last);
            stored.full.keep_only(|_| false);
            stored.full.exchange(&mut index);
            Tuples::new(stored.columns, index, set_column)
        };
        relations.iter().zip(shortcuts).map(take).collect()
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> u64 {
        self.index.tuples()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, tuple: &[Value]) -> bool {
        if tuple.len() != self.arity || tuple.is_empty() {
            return tuple.len() == self.arity && !self.is_empty();
        }
        let mut key = Tuple::from_slice(tuple);
        let value = key.remove(self.set_column);
        self.index.get(&key).is_some_and(|set| set.contains(value))
    }

    /// The tuples as rows, and the column that their sets hold. Without columns, the one tuple is a zero.
    pub fn index(&self) -> (&Index, usize) {
        (&self.index, self.set_column)
    }

    /// The numbers of the rows with tuples that start with `prefix`, and the value that this fixes in the set column.
    pub fn starting_with(&self, prefix: &[Value]) -> (Vec<u32>, Option<Value>) {
        let mut key = Tuple::from_slice(prefix);
        let fixed = (self.set_column < key.len()).then(|| key.remove(self.set_column));
        let mut rows = Vec::new();
        match fixed {
            Some(value) if key.is_empty() && !self.is_shared() => {
                self.holders().get(&[value]).into_iter().for_each(|set| set.each(|row| rows.push(row.word())));
            }
            _ => {
                rows = self.rows_starting_with(&key);
                rows.retain(|&row| fixed.is_none_or(|value| self.index.row(row).1.contains(value)));
            }
        }
        (rows, fixed)
    }

    fn is_shared(&self) -> bool {
        self.index.iter().next().map(|(_, set)| set).is_some_and(Set::is_shared)
    }

    fn holders(&self) -> &Index {
        self.holders.get_or_init(|| {
            let mut holders = Index::new(1);
            for (row, (_, set)) in (0..).zip(self.index.iter()) {
                set.each(|value| _ = holders.insert(&[value], Value::from_word(row)));
            }
            holders
        })
    }

    fn rows_starting_with(&self, prefix: &[Value]) -> Vec<u32> {
        let keys = self.index.keys();
        if prefix.len() == keys.width() {
            return keys.find(prefix).into_iter().collect();
        }
        let ascending = self.ascending.get_or_init(|| {
            let mut rows: Vec<u32> = (0..keys.len() as u32).collect();
            rows.sort_by_key(|&row| keys.get(row));
            rows
        });
        let from = &ascending[ascending.partition_point(|&row| keys.get(row) < prefix)..];
        from[..from.partition_point(|&row| keys.get(row).starts_with(prefix))].to_vec()
    }

    /// As [`Tuples::each_value`], but quicker, and it may visit other values too.
    pub fn each_possible_value(&self, column: usize, mut visit: impl FnMut(Value)) {
        if column != self.set_column {
            let (keys, place) = (self.index.keys(), column - usize::from(column > self.set_column));
            return keys.values().iter().skip(place).step_by(keys.width()).for_each(|&value| visit(value));
        }
        let mut families = Vec::<&[Value]>::new();
        for (_, set) in self.index.iter() {
            match set.family_values() {
                Some(values) if families.iter().rev().any(|&seen| std::ptr::eq(seen, values)) => {}
                Some(values) => families.push(values),
                None => set.each(&mut visit),
            }
        }
        families.into_iter().flatten().for_each(|&value| visit(value));
    }

    /// Visits every value of a column at least once.
    pub fn each_value(&self, column: usize, mut visit: impl FnMut(Value)) {
        let rows = self.index.iter().filter(|(_, set)| !set.is_empty());
        if column != self.set_column {
            return rows.for_each(|(key, _)| visit(key[column - usize::from(column > self.set_column)]));
        }
        if !self.is_shared() {
            return rows.for_each(|(_, set)| set.each(&mut visit));
        }
        let degrees = Degrees::of_values(&self.index);
        let counted = degrees.keys.values().iter().zip(&degrees.counts);
        counted.filter(|&(_, &count)| count > 0).for_each(|(&value, _)| visit(value));
    }
}
