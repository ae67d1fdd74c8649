//! The closure operator.
//!
//! Every closure comes down to one problem: given a graph with some values at each node, find for each node the values
//! that it can reach. The nodes of a strong component share one answer, and components are solved sinks first, each
//! as the union of its successors' answers (Purdom). Values are numbered in the order of a depth-first search, which
//! makes most answers a few runs of numbers (Agrawal, Borgida and Jagadish).

use crate::database::Database;
use tercet_model::{Graph, Stop, Value};
use tercet_store::closure::{Closing, Closure, Step, View};
use tercet_store::{FamilyBuilder, Index, Keys, Relation, Set, Tuple, pick};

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
    keys: Keys,
    column: usize,
    stop: &'a Stop,
}

impl<'a> Base<'a> {
    fn new(view: &View, column: usize, index: &'a Index, stop: &'a Stop) -> Base<'a> {
        let in_key =
            |&own: &usize| (own != view.columns[column]).then(|| own - usize::from(own > view.columns[column]));
        let places: Vec<usize> = view.columns.iter().filter_map(in_key).collect();
        let (mut keys, mut key) = (Keys::new(places.len()), Vec::new());
        index.iter().for_each(|(own, _)| _ = keys.push(pick(&mut key, own, &places)));
        Base { index, keys, column, stop }
    }

    /// The place in a key of a column other than the set's.
    fn place(&self, column: usize) -> usize {
        column - usize::from(column > self.column)
    }

    fn set(&self, row: u32) -> &Set {
        if (row as usize) < self.index.rows() { self.index.row(row).1 } else { const { &Set::EMPTY } }
    }
}

/// The base is its own step. A row leads to the rows that have one of its values in column `start`.
fn transitive(base: &Base<'_>, start: usize) -> Option<Index> {
    let (place, all) = (base.place(start), (0..base.keys.width()).collect::<Vec<_>>());
    let (mut edges, mut key) = (Vec::new(), Vec::new());
    for row in 0..base.keys.len() as u32 {
        base.stop.check().ok()?;
        pick(&mut key, base.keys.get(row), &all);
        base.set(row).each(|value| {
            key[place] = value;
            if let Some(next) = base.keys.find(&key) {
                edges.push((row, next));
            }
        });
    }
    let sets =
        reach(base.keys.len(), edges, 0..base.keys.len(), base.stop, |row, builder| builder.add_set(base.set(row)))?;
    Some(Index::of_rows(base.keys.clone(), sets))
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
    let (mut keys, mut edges, mut row) = (base.keys.clone(), Vec::new(), 0);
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
    let sets = reach(keys.len(), edges, 0..keys.len(), base.stop, |row, builder| builder.add_set(base.set(row)))?;
    Some(Index::of_rows(keys, sets))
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
    let all = nodes.len() + base.keys.len();
    let sets =
        reach(all, edges, nodes.len()..all, base.stop, |node, builder| match node.checked_sub(nodes.len() as u32) {
            Some(row) => builder.add_set(base.set(row)),
            None => builder.add_value(nodes.get(node)[changing]),
        })?;
    Some(Index::of_rows(base.keys.clone(), sets))
}

/// For each `wanted` node, the values that `own` adds for it and for the nodes that it reaches.
fn reach(
    nodes: usize,
    mut edges: Vec<(u32, u32)>,
    wanted: std::ops::Range<usize>,
    stop: &Stop,
    own: impl Fn(u32, &mut FamilyBuilder),
) -> Option<Vec<Set>> {
    // Node 0 is added as a root above the sources, so that the search starts from them and its subtrees are whole.
    let mut is_source = vec![true; nodes];
    for (from, to) in &mut edges {
        is_source[*to as usize] = false;
        (*from, *to) = (*from + 1, *to + 1);
    }
    edges.extend(wanted.clone().filter(|&node| is_source[node]).map(|node| (0, node as u32 + 1)));
    let graph = Graph::new(nodes + 1, &edges);
    drop(edges);
    let component = graph.components();
    let members = Graph::new(nodes + 1, &component.iter().copied().zip(0..).skip(1).collect::<Vec<_>>());

    let count = component.iter().max().map_or(0, |&highest| highest + 1);
    let mut needed = vec![wanted.len() == nodes; count as usize];
    if wanted.len() < nodes {
        wanted.clone().for_each(|node| needed[component[node + 1] as usize] = true);
        for current in (0..count).rev() {
            for &next in members.of(current).iter().flat_map(|&node| graph.of(node)) {
                needed[component[next as usize] as usize] |= needed[current as usize];
            }
        }
    }
    let (mut builder, mut answer) = (FamilyBuilder::default(), vec![0; count as usize]);
    let mut added_to = vec![u32::MAX; count as usize];
    for current in (0..count).filter(|&current| needed[current as usize]) {
        stop.check().ok()?;
        added_to[current as usize] = current;
        for &node in members.of(current) {
            for next in graph.of(node).iter().map(|&next| component[next as usize] as usize) {
                if std::mem::replace(&mut added_to[next], current) != current {
                    builder.add_member(answer[next]);
                }
            }
            own(node - 1, &mut builder);
        }
        answer[current as usize] = builder.finish_member();
    }
    let family = builder.finish();
    Some(wanted.map(|node| family.member(answer[component[node + 1] as usize])).collect())
}
