//! A map from keys to sets. Each key with its set is a row; a row stands for one tuple for each value in the set.

use crate::keys::same;
use crate::{Degrees, Keys, Set, Tuple};
use rayon::prelude::*;
use std::ops::Range;
use tercet_model::{Stop, Value, prefetch};

/// Work on fewer tuples than this is not worth another thread.
pub(crate) const PARALLEL_TUPLES: u64 = 1 << 15;

/// Rows are never removed or renumbered, so a row's set may be empty.
#[derive(Clone, Debug, Default)]
pub struct Index {
    keys: Keys,
    sets: Vec<Set>,
    tuples: u64,
}

impl Index {
    pub fn new(key_width: usize) -> Index {
        Index { keys: Keys::new(key_width), sets: Vec::new(), tuples: 0 }
    }

    /// The index in which key number `i` has `sets[i]`.
    pub fn of_rows(keys: Keys, sets: Vec<Set>) -> Index {
        Index { tuples: sets.iter().map(|set| set.len() as u64).sum(), keys, sets }
    }

    #[inline]
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.sets.len()
    }

    #[inline]
    pub fn tuples(&self) -> u64 {
        self.tuples
    }

    #[inline]
    pub fn row(&self, number: u32) -> (&[Value], &Set) {
        (self.keys.get(number), &self.sets[number as usize])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[Value], &Set)> {
        (0..self.rows() as u32).map(|number| self.row(number))
    }

    #[inline(always)]
    pub fn get(&self, key: &[Value]) -> Option<&Set> {
        self.keys.find(key).map(|number| &self.sets[number as usize])
    }

    /// The set of `key`, which is empty if the key is absent.
    #[inline(always)]
    pub fn at(&self, key: &[Value]) -> &Set {
        self.get(key).unwrap_or(const { &Set::EMPTY })
    }

    #[inline(always)]
    pub fn prefetch_row(&self, number: u32) {
        prefetch(&self.sets, number as usize);
    }

    /// Changes the set of `key`, which is empty if the key is new.
    #[inline(always)]
    pub fn update<T>(&mut self, key: &[Value], change: impl FnOnce(&mut Set) -> T) -> T {
        let number = self.row_number(key);
        let set = &mut self.sets[number];
        let before = set.len();
        let result = change(set);
        self.tuples = self.tuples - before as u64 + set.len() as u64;
        result
    }

    #[inline(always)]
    fn row_number(&mut self, key: &[Value]) -> usize {
        // Tuples tend to come in order, so the newest row is worth a look before the directory.
        if let Some(newest) = self.sets.len().checked_sub(1)
            && same(self.keys.get(newest as u32), key)
        {
            return newest;
        }
        let (number, new) = self.keys.intern(key);
        if new {
            self.sets.push(Set::EMPTY);
        }
        number as usize
    }

    /// Returns whether the tuple is new.
    #[inline]
    pub fn insert(&mut self, key: &[Value], value: Value) -> bool {
        let number = self.row_number(key);
        let new = self.sets[number].insert(value);
        self.tuples += u64::from(new);
        new
    }

    /// As [`Index::insert`], for a key of one value that is unlikely to be the newest.
    #[inline(always)]
    pub(crate) fn insert_in_column(&mut self, key: Value, value: Value) {
        let (number, new) = self.keys.intern(&[key]);
        if new {
            self.sets.push(Set::EMPTY);
        }
        self.tuples += u64::from(self.sets[number as usize].insert(value));
    }

    #[inline]
    pub fn clear(&mut self) {
        self.keys.clear();
        self.sets.clear();
        self.tuples = 0;
    }

    /// Adds the tuples of an index with the same columns.
    pub fn union(&mut self, other: &Index) {
        if other.tuples < PARALLEL_TUPLES || other.tuples < 3 * other.rows() as u64 {
            return other.iter().for_each(|(key, set)| self.update(key, |own| own.union(set)));
        }
        let mut taken: Vec<_> = (other.iter())
            .map(|(key, set)| {
                let number = self.row_number(key);
                self.tuples -= self.sets[number].len() as u64;
                (number, std::mem::take(&mut self.sets[number]), set)
            })
            .collect();
        taken.par_iter_mut().for_each(|(_, own, set)| own.union(set));
        for (number, own, _) in taken {
            self.tuples += own.len() as u64;
            self.sets[number] = own;
        }
    }

    /// Adds `source`'s tuples with their columns rearranged. A place is a position in `source`'s key, or the key's
    /// width for its set. A request to `stop` leaves the work half done.
    pub fn project(&mut self, source: &Index, key_places: &[usize], value_place: usize, stop: Option<&Stop>) {
        let set_place = source.keys.width();
        if key_places.is_empty() && value_place == set_place && source.sets.first().is_some_and(Set::is_shared) {
            // A closure's sets may hold far too many values in all to be listed.
            let degrees = Degrees::of_values(source);
            let present = degrees.keys.values().iter().zip(&degrees.counts).filter(|&(_, &count)| count > 0);
            return self.update(&[], |own| own.absorb(present.map(|(&value, _)| value).collect()));
        }
        let threads = if source.is_large_and_dense() && key_places.contains(&set_place) {
            rayon::current_num_threads()
        } else {
            1
        };
        if threads == 1 {
            return self.project_rows(source, 0..source.rows(), key_places, value_place, stop);
        }
        // Parts are added in the order of their rows, so keys are numbered as one thread would number them.
        let part = |part: usize| {
            let mut index = Index::new(key_places.len());
            index.project_rows(
                source,
                source.row_at(part, threads)..source.row_at(part + 1, threads),
                key_places,
                value_place,
                stop,
            );
            index
        };
        for index in (0..threads).into_par_iter().map(part).collect::<Vec<_>>() {
            if self.sets.is_empty() { *self = index } else { self.union(&index) }
        }
    }

    fn is_large_and_dense(&self) -> bool {
        self.tuples >= PARALLEL_TUPLES && self.tuples >= 8 * self.rows() as u64
    }

    /// The first row of part number `part`, if the tuples are cut into `parts` of about equal size.
    fn row_at(&self, part: usize, parts: usize) -> usize {
        let (mut passed, goal) = (0, u128::from(self.tuples) * part as u128 / parts as u128);
        let reaches = |set: &Set| {
            passed += set.len() as u128;
            passed > goal
        };
        self.sets.iter().position(reaches).unwrap_or(self.rows())
    }

    fn project_rows(
        &mut self,
        source: &Index,
        rows: Range<usize>,
        key_places: &[usize],
        value_place: usize,
        stop: Option<&Stop>,
    ) {
        let set_place = source.keys.width();
        let moved = key_places.iter().position(|&place| place == set_place);
        let mut key: Tuple = key_places.iter().map(|_| Value::ZERO).collect();
        for (source_key, set) in rows.map(|row| source.row(row as u32)).filter(|(_, set)| !set.is_empty()) {
            if stop.is_some_and(Stop::is_requested) {
                return;
            }
            for (slot, &place) in key.iter_mut().zip(key_places) {
                *slot = source_key.get(place).copied().unwrap_or_default();
            }
            match moved {
                Some(_) if key.len() == 1 => {
                    let last = source_key[value_place];
                    set.each(|value| self.insert_in_column(value, last));
                }
                Some(moved) => set.each(|value| {
                    key[moved] = value;
                    self.insert(&key, source_key[value_place]);
                }),
                None if value_place == set_place => self.update(&key, |own| own.union(set)),
                None => _ = self.insert(&key, source_key[value_place]),
            }
        }
    }

    /// Unites indexes of the same columns into one whose rows ascend by key, so that the outcome does not depend on
    /// how the tuples were shared out among the parts.
    pub fn unite_sorted(key_width: usize, mut parts: Vec<Index>) -> Index {
        let order = sort_rows(&parts);
        let (mut keys, mut sets) = (Keys::new(key_width), Vec::<Set>::with_capacity(order.len()));
        let mut repeated = Vec::new();
        for (_, part, row) in order {
            let part = &mut parts[part as usize];
            let (key, set) = (part.keys.get(row), std::mem::take(&mut part.sets[row as usize]));
            if !sets.is_empty() && same(keys.get(sets.len() as u32 - 1), key) {
                repeated.push((sets.len() - 1, set));
            } else {
                keys.push(key);
                sets.push(set);
            }
        }
        let groups = repeated.chunk_by_mut(|a, b| a.0 == b.0);
        let mut work: Vec<_> = groups.map(|group| (std::mem::take(&mut sets[group[0].0]), group)).collect();
        work.par_iter_mut().with_min_len(64).for_each(|(united, group)| {
            group.iter_mut().for_each(|(_, set)| united.absorb(std::mem::take(set)));
        });
        work.into_iter().for_each(|(united, group)| sets[group[0].0] = united);
        Index::of_rows(keys, sets)
    }
}

/// The rows of all parts as (the key's first two words, part, row), ascending by key.
fn sort_rows(parts: &[Index]) -> Vec<(u64, u32, u32)> {
    let mut order = Vec::with_capacity(parts.iter().map(Index::rows).sum());
    for (part, index) in (0..).zip(parts) {
        let word = |key: &[Value], place: usize| key.get(place).map_or(0, |value| u64::from(value.word()));
        order.extend((0..).zip(index.iter()).map(|(row, (key, _))| (word(key, 0) << 32 | word(key, 1), part, row)));
    }
    let key = |&(_, part, row): &(u64, u32, u32)| parts[part as usize].keys.get(row);
    let ascending = |a: &(u64, u32, u32), b: &(u64, u32, u32)| a.0.cmp(&b.0).then_with(|| key(a).cmp(key(b)));
    // Stable sorts make use of the long ascending stretches that rows come in.
    if (order.len() as u64) < 4 * PARALLEL_TUPLES {
        order.sort_by(ascending)
    } else {
        order.par_sort_by(ascending)
    }
    order
}
