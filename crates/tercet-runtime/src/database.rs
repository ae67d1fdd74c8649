//! The relations of one evaluation, and the life of each.
//!
//! A relation starts as its facts. During its stratum, derived tuples wait in the workers' pending indexes until the
//! round ends; then they are *committed*: they become the delta, and join the full relation. So the full relation
//! always includes its delta, and neither changes while rules read them. After its last reader it is released.

use crate::closure;
use crate::equivalence::Classes;
use crate::notes::Notary;
use foldhash::HashMap;
use rayon::prelude::*;
use std::cell::RefCell;
use tercet_model::{Diagnostic, Program, RelationId, Rows, Stop, Value};
use tercet_store::closure::Closure;
use tercet_store::{Index, Keys, Relation, Sample, Shape, Source, Spread, Statistics, Tuple};

/// Building indexes over fewer tuples than this is not worth another thread.
const PARALLEL_INDEXING: u64 = 1 << 13;

#[derive(Debug)]
pub struct Stored {
    pub name: String,
    pub auxiliary: bool,
    /// How many columns the program gives it. Without any, it is stored with one.
    pub columns: usize,
    pub facts: Rows,
    /// Its stratum stops once it has this many tuples.
    pub size_limit: Option<u64>,
    pub full: Relation,
    pub delta: Relation,
    closure: Option<Closure>,
    classes: Option<Box<Classes>>,
    /// For each key of the relation, its columns and the values that are taken.
    keys: Vec<(Vec<usize>, Keys)>,
    size: Option<u64>,
}

#[derive(Debug)]
pub struct Database {
    relations: Vec<Stored>,
    samples: RefCell<HashMap<Source, Sampled>>,
    /// Once a stop is requested, closures and indexes may be left half built.
    pub stop: Stop,
}

#[derive(Debug)]
struct Sampled {
    sample: Sample,
    spreads: HashMap<Vec<usize>, Spread>,
}

impl Stored {
    pub fn lay_out(&mut self, set_column: usize) {
        self.full = Relation::new(self.columns.max(1), set_column);
        self.delta = self.full.clone();
    }

    #[inline]
    pub fn version(&self, delta: bool) -> &Relation {
        if delta { &self.delta } else { &self.full }
    }

    pub fn rows(&self, delta: bool) -> Rows {
        let mut rows = Rows::new(self.columns);
        self.version(delta).each(|tuple| rows.push(&tuple[..self.columns]));
        rows
    }

    /// Some tuple, if it has any.
    pub fn first(&self) -> Option<Vec<Value>> {
        let (key, value) = self.full.primary().iter().find_map(|(key, set)| Some((key, set.try_each(Err).err()?)))?;
        let mut tuple = key.to_vec();
        tuple.insert(self.full.set_column(), value);
        tuple.truncate(self.columns);
        Some(tuple)
    }

    /// Whether every tuple derived for it is simply added.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.classes.is_none() && self.keys.is_empty()
    }

    /// Makes the delta of `pending`, which has none of the relation's tuples, and leaves `pending` empty.
    #[inline]
    pub fn commit(&mut self, pending: &mut Index) {
        if !self.keys.is_empty() {
            *pending = self.respect_keys(pending);
        }
        if let Some(classes) = &mut self.classes {
            let (changed, gained) = classes.unite(pending);
            self.full.replace_symmetric(&changed);
            *pending = gained;
            self.delta.exchange(pending);
        } else {
            self.delta.exchange(pending);
            self.full.add(&self.delta);
        }
        pending.clear();
    }

    fn respect_keys(&mut self, pending: &mut Index) -> Index {
        let (set_column, mut admitted) = (self.full.set_column(), Rows::new(self.full.arity()));
        // Tuples are taken in the order of their keys, so that the choice does not depend on the plans.
        let candidates = Index::unite_sorted(pending.keys().width(), vec![std::mem::take(pending)]);
        Relation::of_index(candidates, set_column).each(|tuple| {
            let key = |columns: &[usize]| columns.iter().map(|&column| tuple[column]).collect::<Tuple>();
            if self.keys.iter().all(|(columns, taken)| taken.find(&key(columns)).is_none()) {
                self.keys.iter_mut().for_each(|(columns, taken)| _ = taken.push(&key(columns)));
                admitted.push(tuple);
            }
        });
        Relation::index_of(&admitted, set_column)
    }
}

impl Database {
    pub fn new(program: &mut Program, closures: Vec<Closure>, stop: Stop) -> Database {
        let mut database = Database { relations: Vec::new(), samples: RefCell::default(), stop };
        database.extend(program);
        for closure in closures {
            let relation = closure.relation;
            database[relation].closure = Some(closure);
        }
        database
    }

    /// Takes in the relations that the program has gained, with their facts.
    pub fn extend(&mut self, program: &mut Program) {
        let store = |relation: &mut tercet_model::Relation| {
            let empty = Relation::new(relation.arity().max(1), relation.arity().max(1) - 1);
            Stored {
                name: relation.name.clone(),
                auxiliary: relation.auxiliary,
                columns: relation.arity(),
                facts: relation.take_facts(),
                size_limit: relation.size_limit,
                full: empty.clone(),
                delta: empty,
                closure: None,
                classes: relation.equivalence.then(Box::default),
                keys: relation.keys.iter().map(|columns| (columns.clone(), Keys::new(columns.len()))).collect(),
                size: None,
            }
        };
        self.relations.extend(program.relations.iter_mut().skip(self.relations.len()).map(store));
    }

    pub fn size(&self, relation: RelationId) -> Option<u64> {
        self[relation].size
    }

    /// Computes the stratum of `relations`, which has this `number` of so many, and then releases the `expired`
    /// relations. Unless it is a closure, it is left to `by_rules`.
    pub fn compute(
        &mut self,
        relations: &[RelationId],
        number: (usize, usize),
        expired: &[RelationId],
        by_rules: impl FnOnce(&mut Database) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut notary = Notary::new(relations);
        let mut note = |database: &Database| {
            let notes = &mut database.stop.notes();
            (notes.stratum, notes.rule) = (Some(number), None);
            notary.write(notes, database, |_| 0, std::iter::empty());
        };
        note(self);
        if self.close(relations[0]) {
            note(self)
        } else {
            by_rules(self)?
        }
        self.stop.check()?;
        relations.iter().for_each(|&relation| self.complete(relation));
        expired.iter().for_each(|&relation| self.release(relation));
        Ok(())
    }

    /// Computes the relation by the closure operator, if that is how it is defined.
    fn close(&mut self, relation: RelationId) -> bool {
        let Some(definition) = self[relation].closure.clone() else { return false };
        // Results are written from sets of the last column, so that one is tried first.
        let mut columns = (0..self[relation].columns).rev();
        if let Some((index, column)) = columns.find_map(|c| Some((closure::compute(&definition, c, self)?, c))) {
            self[relation].full = Relation::of_index(index, column);
        }
        true
    }

    /// Marks the end of a relation's stratum.
    fn complete(&mut self, relation: RelationId) {
        let stored = &mut self[relation];
        stored.size = Some(stored.full.len());
        stored.delta = Relation::new(stored.full.arity(), stored.full.set_column());
        stored.keys = Vec::new();
        self.resample_delta(relation);
    }

    pub fn resample_delta(&mut self, relation: RelationId) {
        self.samples.get_mut().remove(&Source { relation, delta: true });
    }

    pub fn release(&mut self, relation: RelationId) {
        let stored = &mut self[relation];
        stored.full = stored.delta.clone();
        stored.closure = None;
        self.samples.get_mut().remove(&Source { relation, delta: false });
    }

    /// The set column of a whole index that can be made without listing the relation's tuples.
    fn shortcut(&self, source: Source, shape: &Shape) -> Option<usize> {
        let stored = &self[source.relation];
        let (Shape::Values { column, .. } | Shape::Rows { column, .. }) = *shape;
        let whole = matches!(shape, Shape::Rows { .. }) || *shape == Shape::whole(stored.full.arity(), column);
        (whole && !source.delta && (stored.classes.is_some() || stored.closure.is_some())).then_some(column)
    }

    /// The index of a closure or an equivalence whose sets hold its last column, unless that is the primary one or
    /// would have to be listed.
    pub fn by_last_unexpanded(&mut self, relation: RelationId) -> Option<Index> {
        let Stored { full, closure, classes, .. } = &self[relation];
        let last = Some(full.arity() - 1).filter(|&last| last != full.set_column())?;
        match closure.clone() {
            Some(definition) => closure::compute(&definition, last, self),
            None => classes.as_ref().map(|_| full.primary().clone()),
        }
    }

    /// Builds whichever of these indexes are missing.
    pub fn ensure<'a>(&mut self, wanted: impl Iterator<Item = &'a (Source, Shape)>) {
        let mut missing: Vec<_> =
            wanted.filter(|(source, shape)| self.relation(*source).slot(shape).is_none()).collect();
        for (source, shape) in &missing {
            let Some(column) = self.shortcut(*source, shape) else { continue };
            let whole = Shape::whole(self[source.relation].full.arity(), column);
            if self.relation(*source).slot(&whole).is_none() {
                let index = match self[source.relation].closure.clone() {
                    Some(definition) => closure::compute(&definition, column, self),
                    None => Some(self.relation(*source).primary().clone()),
                };
                index.into_iter().for_each(|index| _ = self[source.relation].full.provide(&whole, index));
            }
        }
        missing.sort_by_key(|(source, _)| source.relation);
        let tuples: u64 = missing.iter().map(|(source, _)| self.relation(*source).len()).sum();
        let (mut relations, mut passed, mut work) = (self.relations.iter_mut(), 0, Vec::new());
        for requests in missing.chunk_by(|a, b| a.0.relation == b.0.relation) {
            let place = requests[0].0.relation.index();
            work.extend(relations.nth(place - passed).map(|stored| (stored, requests)));
            passed = place + 1;
        }
        let build = |(stored, requests): (&mut Stored, &[&(Source, Shape)])| {
            for (source, shape) in requests {
                if source.delta { &mut stored.delta } else { &mut stored.full }.ensure_unless(shape, Some(&self.stop));
            }
        };
        if tuples < PARALLEL_INDEXING { work.into_iter().for_each(build) } else { work.into_par_iter().for_each(build) }
    }

    /// The index of all columns whose sets hold `column`.
    pub fn whole_index(&mut self, relation: RelationId, column: usize) -> tercet_store::Slot {
        let shape = Shape::whole(self[relation].full.arity(), column);
        self.ensure([&(Source { relation, delta: false }, shape.clone())].into_iter());
        self[relation].full.ensure(&shape)
    }

    #[inline]
    pub fn relation(&self, source: Source) -> &Relation {
        self[source.relation].version(source.delta)
    }

    #[inline]
    pub fn relations(&self) -> &[Stored] {
        &self.relations
    }

    pub fn relations_mut(&mut self) -> &mut [Stored] {
        &mut self.relations
    }
}

impl std::ops::Index<RelationId> for Database {
    type Output = Stored;

    #[inline]
    fn index(&self, relation: RelationId) -> &Stored {
        &self.relations[relation.index()]
    }
}

impl std::ops::IndexMut<RelationId> for Database {
    #[inline]
    fn index_mut(&mut self, relation: RelationId) -> &mut Stored {
        &mut self.relations[relation.index()]
    }
}

impl Statistics for Database {
    fn len(&self, source: Source) -> u64 {
        self.relation(source).len()
    }

    fn spread(&self, source: Source, columns: &[usize]) -> Spread {
        let (relation, mut samples) = (self.relation(source), self.samples.borrow_mut());
        let len = relation.len().max(1) as f64;
        if columns.len() == relation.arity() {
            return Spread { distinct: len, crowding: 1.0 };
        }
        let take = || Sampled { sample: Sample::of(relation), spreads: HashMap::default() };
        let sampled = samples.entry(source).or_insert_with(take);
        if !(0.67..1.5).contains(&(len / sampled.sample.population().max(1) as f64)) {
            *sampled = take();
        }
        if let Some(&known) = sampled.spreads.get(columns) {
            return known;
        }
        let spread = sampled.sample.spread(columns);
        sampled.spreads.insert(columns.to_vec(), spread);
        spread
    }

    fn set_column(&self, relation: RelationId) -> usize {
        self[relation].full.set_column()
    }

    fn has_index(&self, source: Source, shape: &Shape) -> bool {
        self.relation(source).slot(shape).is_some() || self.shortcut(source, shape).is_some()
    }
}
