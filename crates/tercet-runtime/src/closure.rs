//! The closure operator. Each kind of closure is put as a graph for [`reach`].

use crate::database::Database;
use crate::reach::{Own, reach};
use std::borrow::Cow;
use tercet_model::{Graph, Stop, Value, prefetch};
use tercet_store::closure::{Closing, Closure, Step, View};
use tercet_store::{FamilyBuilder, Index, Keys, Relation, Set, Tuple, pick};

/// How many rows ahead a look-up is prepared.
const AHEAD: u32 = 24;

/// The closure as an index whose sets hold `column`, if the operator has a cheap way to that one and is not
/// asked to stop.
pub(crate) fn compute(closure: &Closure, column: usize, database: &mut Database) -> Option<Index> {
    let possible = match &closure.closing {
        Closing::Transitive(a, b) => column == *a || column == *b,
        Closing::Along(step) => {
            let changing = (0..step.moving.len()).filter(|&at| step.from[at] != step.to[at]);
            !step.moving.contains(&column) || changing.map(|at| step.moving[at]).eq([column])
        }
    };
    if !possible {
        return None;
    }
    let slot = database.whole_index(closure.base.relation, closure.base.columns[column]);
    let base = Base::new(&closure.base, column, database[closure.base.relation].full.at(slot), &database.stop);
    database.stop.check().ok()?;
    match &closure.closing {
        Closing::Transitive(a, b) => transitive(&base, a + b - column),
        Closing::Along(step) if step.moving.contains(&column) => {
            spread_values(&base, step, &database[step.relation].full, database[closure.relation].full.len())
        }
        Closing::Along(step) => move_keys(&base, step, &database[step.relation].full),
    }
}

/// The base relation as rows, with keys in the closure's order of columns.
struct Base<'a> {
    index: &'a Index,
    keys: Cow<'a, Keys>,
    column: usize,
    stop: &'a Stop,
}

impl<'a> Base<'a> {
    fn new(view: &View, column: usize, index: &'a Index, stop: &'a Stop) -> Base<'a> {
        let in_key =
            |&own: &usize| (own != view.columns[column]).then(|| own - usize::from(own > view.columns[column]));
        let places: Vec<usize> = view.columns.iter().filter_map(in_key).collect();
        if places.is_sorted() {
            return Base { index, keys: Cow::Borrowed(index.keys()), column, stop };
        }
        let (mut keys, mut key) = (Keys::new(places.len()), Vec::new());
        index.iter().for_each(|(own, _)| _ = keys.push(pick(&mut key, own, &places)));
        Base { index, keys: Cow::Owned(keys), column, stop }
    }

    /// The place in a key of a column other than the set's.
    fn place(&self, column: usize) -> usize {
        column - usize::from(column > self.column)
    }

    fn set(&self, row: u32) -> &Set {
        if (row as usize) < self.index.rows() { self.index.row(row).1 } else { const { &Set::EMPTY } }
    }
}

impl Own for Base<'_> {
    #[inline]
    fn add(&self, row: u32, builder: &mut FamilyBuilder) {
        builder.add_set(self.set(row));
    }

    #[inline]
    fn prefetch(&self, row: u32) {
        self.index.prefetch_row(row);
    }

    #[inline]
    fn first(&self, row: u32) -> Option<Value> {
        self.set(row).as_slice()?.first().copied()
    }
}

/// The base is its own step. A row leads to the rows that have one of its values in column `start`.
fn transitive(base: &Base<'_>, start: usize) -> Option<Index> {
    let (place, keys) = (base.place(start), &*base.keys);
    let (mut edges, mut key) = (Vec::with_capacity(keys.len()), vec![Value::ZERO; keys.width()]);
    for row in 0..keys.len() as u32 {
        base.stop.check().ok()?;
        if key.len() > 1 {
            key.copy_from_slice(keys.get(row));
        }
        if let (Some(later), 1) = (base.first(row + AHEAD), key.len()) {
            keys.prefetch(later);
        }
        base.set(row).each(|value| {
            key[place] = value;
            if let Some(next) = keys.find(&key) {
                edges.push((row, next));
            }
        });
    }
    reach(keys, 0, edges, base, base.stop)
}

/// A step relation as a graph on tuples of the moving columns.
fn step_graph(step: &Step, relation: &Relation, stop: &Stop) -> Option<(Keys, Vec<(u32, u32)>)> {
    let (mut nodes, mut edges, mut key) = (Keys::new(step.moving.len()), Vec::new(), Vec::new());
    let listed = relation.try_each(|tuple| {
        let mut node = |columns: &[usize]| nodes.intern(pick(&mut key, tuple, columns)).0;
        edges.push((node(&step.from), node(&step.to)));
        stop.check()
    });
    listed.ok().map(|()| (nodes, edges))
}

/// The sets hold a carried column. Each key gets the base's sets of the keys from which steps lead to it.
fn move_keys(base: &Base<'_>, step: &Step, relation: &Relation) -> Option<Index> {
    let (nodes, steps) = step_graph(step, relation, base.stop)?;
    let steps = Graph::new(nodes.len(), &steps);
    let places: Vec<usize> = step.moving.iter().map(|&column| base.place(column)).collect();
    let (mut keys, mut edges, mut row) = (Keys::clone(&base.keys), Vec::new(), 0);
    let (all, mut key, mut moving) = ((0..keys.width()).collect::<Vec<_>>(), Vec::new(), Vec::new());
    while (row as usize) < keys.len() {
        base.stop.check().ok()?;
        pick(&mut key, keys.get(row), &all);
        let node = nodes.find(pick(&mut moving, &key, &places));
        for &next in node.map_or(&[][..], |node| steps.of(node)) {
            places.iter().zip(nodes.get(next)).for_each(|(&place, &value)| key[place] = value);
            edges.push((keys.intern(&key).0, row));
        }
        row += 1;
    }
    reach(&keys, 0, edges, base, base.stop)
}

/// The sets hold the one column that changes. Each row gets all that steps lead to from its values. That closes the
/// whole step relation, which pays only if there are many rows, or if the closure is known to have many `pairs`.
fn spread_values(base: &Base<'_>, step: &Step, relation: &Relation, pairs: u64) -> Option<Index> {
    const NODES_PER_ROW: usize = 16;
    const PAIRS_PER_NODE: u64 = 256;
    let (nodes, mut edges) = step_graph(step, relation, base.stop)?;
    if nodes.len() > NODES_PER_ROW * base.keys.len() && pairs < PAIRS_PER_NODE * nodes.len() as u64 {
        return None;
    }
    let changing = step.moving.iter().position(|&column| column == base.column)?;
    for row in 0..base.keys.len() as u32 {
        base.stop.check().ok()?;
        let label = |&column: &usize| base.keys.get(row).get(base.place(column)).copied().unwrap_or(Value::ZERO);
        let mut node: Tuple = step.moving.iter().map(label).collect();
        base.set(row).each(|value| {
            node[changing] = value;
            edges.extend(nodes.find(&node).map(|next| (nodes.len() as u32 + row, next)));
        });
    }
    reach(&base.keys, nodes.len(), edges, &Spread { base, nodes: &nodes, changing }, base.stop)
}

/// The nodes of a step relation, each with its changing value, and after them the base's rows.
struct Spread<'a> {
    base: &'a Base<'a>,
    nodes: &'a Keys,
    changing: usize,
}

impl Own for Spread<'_> {
    fn add(&self, node: u32, builder: &mut FamilyBuilder) {
        match node.checked_sub(self.nodes.len() as u32) {
            Some(row) => self.base.add(row, builder),
            None => builder.add_value(self.nodes.get(node)[self.changing]),
        }
    }

    fn prefetch(&self, node: u32) {
        match node.checked_sub(self.nodes.len() as u32) {
            Some(row) => self.base.prefetch(row),
            None => prefetch(self.nodes.get(node), self.changing),
        }
    }

    fn first(&self, node: u32) -> Option<Value> {
        match node.checked_sub(self.nodes.len() as u32) {
            Some(row) => self.base.first(row),
            None => Some(self.nodes.get(node)[self.changing]),
        }
    }
}
