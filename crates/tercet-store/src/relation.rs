//! A relation: one index that holds its tuples, and any others that readers have asked for.
//!
//! Every change goes to all the indexes, so they always agree. The one exception is that an index over only some of
//! the columns keeps what has been removed; [`Relation::keep_only`] gets rid of such indexes.

use crate::index::PARALLEL_TUPLES;
use crate::keys::same;
use crate::{Index, Keys, Set, pick};
use rayon::prelude::*;
use tercet_model::{Rows, Stop, Value};

/// From this many values on, sorting them beats inserting each.
const STRETCH: usize = 16;

/// The index of this many rows outgrows the cache, and what a row needs is fetched so many rows ahead.
const UNCACHED_ROWS: usize = 1 << 17;
const AHEAD: usize = 16;

/// What an index maps from and to. Key columns ascend.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// From the key to the values of one more column. Columns that are in neither are projected away.
    Values { key: Vec<usize>, column: usize },
    /// From the key to the numbers of the rows that have it, in the index of all columns that ends in `column`.
    Rows { key: Vec<usize>, column: usize },
}

impl Shape {
    /// The index of all `arity` columns whose sets hold `column`.
    pub fn whole(arity: usize, column: usize) -> Shape {
        Shape::Values { key: (0..arity).filter(|&other| other != column).collect(), column }
    }

    pub fn key(&self) -> &[usize] {
        let (Shape::Values { key, .. } | Shape::Rows { key, .. }) = self;
        key
    }
}

/// The place of an index in its relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(u32);

impl Slot {
    pub const PRIMARY: Slot = Slot(0);
}

#[derive(Clone, Debug)]
struct Entry {
    shape: Shape,
    /// Where the key's columns are in the index that this one is made from.
    places: Vec<usize>,
    source: Source,
    index: Index,
    /// Its slot is kept, but it is empty and not kept up to date.
    dormant: bool,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    /// The primary index, with the place in it of this one's set column.
    Tuples(usize),
    /// The rows of another index, of which this many have been entered.
    RowsOf(Slot, u32),
}

#[derive(Clone, Debug)]
pub struct Relation {
    arity: usize,
    set_column: usize,
    entries: Vec<Entry>,
    /// Room for a key, to spare an allocation for each tuple.
    key: Vec<Value>,
}

/// The place of `column` in the index of all `arity` columns whose sets hold `set_column`.
fn place(arity: usize, set_column: usize, column: usize) -> usize {
    if column == set_column { arity - 1 } else { column - usize::from(column > set_column) }
}

/// Whether the values in `column` mostly lie far from the one before, by a sample.
fn is_scattered(rows: &Rows, column: usize) -> bool {
    const SAMPLE: usize = 64;
    let jumps = |&row: &usize| rows.row(row)[column].word().abs_diff(rows.row(row - 1)[column].word()) > 64;
    (1..rows.len()).step_by(rows.len().div_ceil(SAMPLE)).filter(jumps).count() > SAMPLE / 4
}

impl Relation {
    /// An empty relation of at least one column, whose primary index has sets of `set_column`.
    pub fn new(arity: usize, set_column: usize) -> Relation {
        Relation::of_index(Index::new(arity - 1), set_column)
    }

    pub fn of_index(index: Index, set_column: usize) -> Relation {
        let arity = index.keys().width() + 1;
        let (shape, source) = (Shape::whole(arity, set_column), Source::Tuples(arity - 1));
        let primary = Entry { shape, places: (0..arity - 1).collect(), source, index, dormant: false };
        Relation { arity, set_column, entries: vec![primary], key: Vec::new() }
    }

    /// The distinct `rows`, as an index whose sets hold `set_column`. A row of no columns is taken as a zero.
    pub fn index_of(rows: &Rows, set_column: usize) -> Index {
        let mut index = match rows.arity() {
            2 => Index::of_rows(
                Keys::ready_for(rows.values().chunks_exact(2).map(|row| row[1 - set_column])),
                Vec::new(),
            ),
            arity => Index::new(arity.max(1) - 1),
        };
        if rows.arity() == 0 {
            rows.iter().for_each(|_| _ = index.insert(&[], Value::ZERO));
        } else if rows.arity() == 2 && rows.len() >= UNCACHED_ROWS && is_scattered(rows, 1 - set_column) {
            let (pairs, _) = rows.values().as_chunks::<2>();
            let key = |place: usize| pairs.get(place).map_or(Value::ZERO, |pair| pair[1 - set_column]);
            for (place, pair) in pairs.iter().enumerate() {
                index.keys().prefetch(key(place + 2 * AHEAD));
                index.keys().find(&[key(place + AHEAD)]).into_iter().for_each(|row| index.prefetch_row(row));
                index.insert_in_column(key(place), pair[set_column]);
            }
        } else if set_column + 1 == rows.arity() {
            // Tables often come sorted, and a stretch of rows with one key makes a set at once.
            let (mut rest, arity) = (rows.values(), rows.arity());
            while let Some(key) = rest.get(..set_column).filter(|_| !rest.is_empty()) {
                let stretch = rest.chunks_exact(arity).take_while(|row| same(row, key)).count();
                let values = rest.chunks_exact(arity).take(stretch).map(|row| row[set_column]);
                if stretch < STRETCH {
                    values.for_each(|value| _ = index.insert(key, value));
                } else {
                    index.update(key, |set| set.absorb(values.collect()));
                }
                rest = &rest[stretch * arity..];
            }
        } else {
            let (shape, mut key) = (Shape::whole(rows.arity(), set_column), Vec::new());
            rows.iter().for_each(|row| _ = index.insert(pick(&mut key, row, shape.key()), row[set_column]));
        }
        index
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn set_column(&self) -> usize {
        self.set_column
    }

    #[inline]
    pub fn len(&self) -> u64 {
        self.primary().tuples()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn primary(&self) -> &Index {
        self.at(Slot::PRIMARY)
    }

    #[inline]
    pub fn at(&self, slot: Slot) -> &Index {
        &self.entries[slot.0 as usize].index
    }

    /// Visits every tuple, with its columns in their own order.
    pub fn each(&self, mut visit: impl FnMut(&[Value])) {
        let Ok(()) = self.try_each::<std::convert::Infallible>(|tuple| {
            visit(tuple);
            Ok(())
        });
    }

    pub fn try_each<E>(&self, mut visit: impl FnMut(&[Value]) -> Result<(), E>) -> Result<(), E> {
        let mut tuple = vec![Value::ZERO; self.arity];
        self.primary().iter().try_for_each(|(key, set)| {
            for (place, &value) in key.iter().enumerate() {
                tuple[place + usize::from(place >= self.set_column)] = value;
            }
            set.try_each(|value| {
                tuple[self.set_column] = value;
                visit(&tuple)
            })
        })
    }

    pub fn slot(&self, shape: &Shape) -> Option<Slot> {
        self.entries.iter().position(|entry| entry.shape == *shape && !entry.dormant).map(|place| Slot(place as u32))
    }

    /// The slot of the index of this shape, which is built if it is missing.
    pub fn ensure(&mut self, shape: &Shape) -> Slot {
        self.ensure_unless(shape, None)
    }

    /// As [`Relation::ensure`], but a request to `stop` leaves the index half built.
    pub fn ensure_unless(&mut self, shape: &Shape, stop: Option<&Stop>) -> Slot {
        self.slot(shape).unwrap_or_else(|| {
            if let Shape::Rows { column, .. } = *shape {
                self.ensure_unless(&Shape::whole(self.arity, column), stop);
            }
            let slot = self.provide(shape, Index::new(shape.key().len()));
            let (primary, others) = self.entries.split_at_mut(1);
            others[slot.0 as usize - 1].add(&primary[0].index, stop);
            self.enter_rows();
            slot
        })
    }

    /// Takes `index`, which was made by other means, as the missing index of this shape.
    pub fn provide(&mut self, shape: &Shape, index: Index) -> Slot {
        let (base, source) = match *shape {
            Shape::Values { column, .. } => {
                (self.set_column, Source::Tuples(place(self.arity, self.set_column, column)))
            }
            Shape::Rows { column, .. } => (column, Source::RowsOf(self.ensure(&Shape::whole(self.arity, column)), 0)),
        };
        let places = shape.key().iter().map(|&column| place(self.arity, base, column)).collect();
        let entry = Entry { shape: shape.clone(), places, source, index, dormant: false };
        let at = self.entries.iter().position(|entry| entry.shape == *shape).unwrap_or(self.entries.len());
        self.entries.splice(at..self.entries.len().min(at + 1), [entry]);
        Slot(at as u32)
    }

    /// Frees the indexes that are not wanted, other than the primary one. The others keep their slots.
    pub fn keep_only(&mut self, wanted: impl Fn(&Shape) -> bool) {
        let mut keep: Vec<bool> = self.entries.iter().map(|entry| !entry.dormant && wanted(&entry.shape)).collect();
        for (place, entry) in self.entries.iter().enumerate() {
            if let Source::RowsOf(base, _) = entry.source {
                keep[base.0 as usize] |= keep[place];
            }
        }
        for (entry, _) in self.entries.iter_mut().zip(keep).skip(1).filter(|(_, keep)| !keep) {
            entry.index = Index::default();
            entry.dormant = true;
        }
    }

    /// Adds the tuples of a relation with the same set column. Where both have an index, its sets are added whole.
    #[inline]
    pub fn add(&mut self, other: &Relation) {
        if let [only] = &mut self.entries[..] {
            return only.index.union(other.primary());
        }
        let add = |entry: &mut Entry| match (entry.source, other.slot(&entry.shape)) {
            (Source::Tuples(_), Some(slot)) if !entry.dormant => entry.index.union(other.at(slot)),
            _ => entry.add(other.primary(), None),
        };
        if other.len() < PARALLEL_TUPLES / 8 {
            self.entries.iter_mut().for_each(add);
        } else {
            self.entries.par_iter_mut().for_each(add);
        }
        self.enter_rows();
    }

    /// Adds one tuple, given as its key and its value in the primary index.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value]) {
        let mut numbers_rows = false;
        for entry in self.entries.iter_mut().filter(|entry| !entry.dormant) {
            match entry.source {
                Source::Tuples(place) => {
                    _ = entry.index.insert(pick(&mut self.key, tuple, &entry.places), tuple[place])
                }
                Source::RowsOf(..) => numbers_rows = true,
            }
        }
        if numbers_rows {
            self.enter_rows();
        }
    }

    /// Makes `tuples`, laid out as in the primary index, the whole relation, and leaves it the former tuples.
    #[inline]
    pub fn exchange(&mut self, tuples: &mut Index) {
        let (primary, others) = self.entries.split_at_mut(1);
        std::mem::swap(&mut primary[0].index, tuples);
        if others.is_empty() {
            return;
        }
        let tuples = &primary[0].index;
        let rebuild = |entry: &mut Entry| {
            entry.index.clear();
            if let Source::RowsOf(_, entered) = &mut entry.source {
                *entered = 0;
            }
            entry.add(tuples, None);
        };
        if tuples.tuples() < PARALLEL_TUPLES / 8 {
            others.iter_mut().for_each(rebuild);
        } else {
            others.par_iter_mut().for_each(rebuild);
        }
        self.enter_rows();
    }

    /// Gives keys new, larger sets in a symmetric relation of two columns, where both whole indexes are alike.
    pub fn replace_symmetric(&mut self, rows: &Index) {
        for entry in self.entries.iter_mut().filter(|entry| !entry.dormant) {
            match entry.shape {
                Shape::Values { ref key, .. } if key.len() == 1 => {
                    rows.iter().for_each(|(key, set)| entry.index.update(key, |own| own.clone_from(set)));
                }
                Shape::Values { .. } => rows.iter().for_each(|(key, _)| _ = entry.index.insert(&[], key[0])),
                Shape::Rows { .. } => {}
            }
        }
        self.enter_rows();
    }

    /// Removes tuples that are laid out as in the primary index.
    pub fn remove(&mut self, tuples: &Index) {
        for entry in self.entries.iter_mut().filter(|entry| !entry.dormant && entry.places.len() + 1 == self.arity) {
            let Source::Tuples(value_place) = entry.source else { continue };
            let mut rearranged = Index::new(entry.places.len());
            rearranged.project(tuples, &entry.places, value_place, None);
            for (key, gone) in rearranged.iter() {
                entry.index.update(key, |set: &mut Set| gone.each(|value| _ = set.remove(value)));
            }
        }
    }

    /// Brings the indexes of row numbers up to date.
    fn enter_rows(&mut self) {
        for place in 1..self.entries.len() {
            let Entry { source: Source::RowsOf(base, entered), dormant: false, .. } = self.entries[place] else {
                continue;
            };
            let Ok([entry, base_entry]) = self.entries.get_disjoint_mut([place, base.0 as usize]) else { continue };
            let rows = base_entry.index.rows() as u32;
            for number in entered..rows {
                entry.index.insert(
                    pick(&mut self.key, base_entry.index.keys().get(number), &entry.places),
                    Value::from_word(number),
                );
            }
            entry.source = Source::RowsOf(base, rows);
        }
    }
}

impl Entry {
    fn add(&mut self, tuples: &Index, stop: Option<&Stop>) {
        if let (Source::Tuples(value_place), false) = (self.source, self.dormant) {
            self.index.project(tuples, &self.places, value_place, stop);
        }
    }
}
