//! Subsumptive tabling: a subgoal that is an instance of one with a table runs no clause.
//!
//! It gets a table of its own, which is fed the general table's matching answers through an index on the variables
//! that it binds.

use super::{Action, Status, TableId, Truth};
use crate::database::{PredicateId, extend_key};
use crate::heap::{Cell, Cyclic, Heap, Record, Tag};
use crate::machine::{Flow, Machine};
use foldhash::HashMap;
use std::ops::Range;
use tercet_model::Value;

/// The subgoals of one predicate that ran its clauses and have variables.
#[derive(Default)]
pub struct Generals {
    /// For those whose arguments are each ground or a variable of its own: which are ground. They are found by hashing.
    shapes: Vec<Vec<bool>>,
    others: Vec<TableId>,
}

/// How the answers of a general table become those of a specific one.
#[derive(Clone)]
pub struct Specialisation {
    target: TableId,
    /// What the general subgoal's variables stand for in the specific one, then that one's variables.
    terms: Record,
    /// Which of the former are ground, and their key.
    columns: Vec<usize>,
    key: u64,
}

/// The answers of a table by some of their columns.
pub struct Selector {
    columns: Vec<usize>,
    indexed: usize,
    by_key: HashMap<u64, Vec<usize>>,
    /// The answers with variables in those columns.
    open: Vec<usize>,
}

fn key_of(values: impl Iterator<Item = Value>) -> u64 {
    values.fold(0, |key, value| extend_key(key, value.word().into()))
}

impl Machine<'_> {
    pub(super) fn note_general(&mut self, table: TableId) {
        let (heap, subgoal) = (&mut self.heap, &self.tables[table]);
        let images: Vec<Cell> = subgoal.arguments.iter().map(|&value| heap.image(value)).collect();
        let shape: Vec<bool> = images.iter().map(|image| !image.has_slots()).collect();
        let variables = images.iter().filter(|image| image.is(Tag::Slot)).count();
        let simple = variables == subgoal.answers.width && !images.iter().any(|image| image.is(Tag::Open));
        let generals = self.tables.generals.entry(subgoal.predicate).or_default();
        if !simple {
            generals.others.push(table);
        } else if variables > 0 && !generals.shapes.contains(&shape) {
            generals.shapes.push(shape);
        }
    }

    /// The tables whose subgoals may be more general than the one in the row.
    fn candidates(&mut self, predicate: PredicateId) -> Vec<TableId> {
        let Some(generals) = self.tables.generals.get(&predicate) else { return Vec::new() };
        let with_shape = |shape: &Vec<bool>| {
            let mut arguments = self.row.clone();
            let free = arguments.iter_mut().zip(shape).filter(|(_, ground)| !**ground);
            free.enumerate().for_each(|(number, (value, _))| *value = self.heap.marker(number));
            self.tables.find(predicate, &arguments)
        };
        let others = generals.others.iter().copied().filter(|&table| self.tables[table].status != Status::Dropped);
        generals.shapes.iter().filter_map(with_shape).chain(others).collect()
    }

    /// Opens a table for the subgoal in the row and registers, if a more general one can feed it.
    pub(super) fn specialise(&mut self, predicate: PredicateId) -> Flow<Option<TableId>> {
        for general in self.candidates(predicate) {
            let (arguments, template) = (&self.registers[..self.row.len()], &self.template);
            let pattern = &self.tables[general].arguments;
            let Some(mut feed) = self.heap.tentatively(|heap| instance_of(pattern, arguments, template, heap))? else {
                continue;
            };
            let table = self.tables.open(predicate, &self.row, self.template.len(), usize::MAX);
            feed.target = table;
            match self.tables.place(general) {
                Some(place) => self.tables.add_consumer(place, Action::Specialise(Box::new(feed)), 0),
                None => {
                    self.feed(general, 0..self.tables[general].answers.len(), &feed)?;
                    self.tables.complete(self.tables.stack.len() - 1);
                }
            }
            return Ok(Some(table));
        }
        Ok(None)
    }

    /// Those of these answers that can match a specialisation, in their order.
    fn select(&mut self, general: TableId, range: Range<usize>, feed: &Specialisation) -> Vec<usize> {
        let answers = &self.tables.tables[general.0 as usize].answers;
        let selectors = self.tables.selectors.entry(general).or_default();
        let place = selectors.iter().position(|selector| selector.columns == feed.columns).unwrap_or_else(|| {
            let columns = feed.columns.clone();
            selectors.push(Selector { columns, indexed: 0, by_key: HashMap::default(), open: Vec::new() });
            selectors.len() - 1
        });
        let selector = &mut selectors[place];
        for answer in std::mem::replace(&mut selector.indexed, answers.len())..answers.len() {
            let values = selector.columns.iter().map(|&column| answers.row(answer)[column]);
            match values.clone().any(|value| self.heap.image(value).has_slots()) {
                true => selector.open.push(answer),
                false => selector.by_key.entry(key_of(values)).or_default().push(answer),
            }
        }
        let mut selected = Vec::new();
        for list in selector.by_key.get(&feed.key).into_iter().chain([&selector.open]) {
            let [start, end] = [range.start, range.end].map(|bound| list.partition_point(|&answer| answer < bound));
            selected.extend_from_slice(&list[start..end]);
        }
        selected.sort_unstable();
        selected
    }

    pub(super) fn feed(&mut self, general: TableId, range: Range<usize>, feed: &Specialisation) -> Flow<()> {
        let selected = self.select(general, range, feed);
        let Machine { heap, tables, row, .. } = self;
        let widths = [general, feed.target].map(|table| tables[table].answers.width);
        Ok(heap.tentatively(|heap| {
            let base = heap.restore(&feed.terms);
            let terms: Vec<Cell> = (base..base + widths[0] + widths[1]).map(|address| heap.at(address)).collect();
            let (bindings, variables) = terms.split_at(widths[0]);
            for answer in selected {
                let answers = &tables[general].answers;
                let undefined = answers.truth(answer) == Truth::Undefined;
                let matching = |heap: &mut Heap<'_>| {
                    heap.unify_row(bindings, answers.row(answer)).then(|| heap.intern_row(variables, row)).transpose()
                };
                if heap.tentatively(matching)?.is_some() {
                    let delays = Vec::from_iter(undefined.then(|| tables.delay_on_answer(general, answer)));
                    tables.add_answer(feed.target, row, !heap.numbered.is_empty(), delays);
                }
            }
            Ok::<(), Cyclic>(())
        })?)
    }
}

/// How `arguments`, whose variables are `template`, specialise `pattern`, if they are an instance of it.
fn instance_of(
    pattern: &[Value],
    arguments: &[Cell],
    template: &[Cell],
    heap: &mut Heap<'_>,
) -> Result<Option<Specialisation>, Cyclic> {
    let (general, variables) = heap.instantiate_row(pattern);
    let unifies = general.iter().zip(arguments).all(|(&general, &specific)| heap.unify(general, specific));
    if !unifies || template.iter().any(|&variable| heap.deref(variable) != variable) {
        return Ok(None);
    }
    let (mut terms, mut values) = (Record::default(), Vec::new());
    heap.record(&[&variables, template].concat(), &mut terms);
    heap.intern_row(&variables, &mut values)?;
    let columns: Vec<usize> = (0..values.len()).filter(|&column| !heap.image(values[column]).has_slots()).collect();
    let key = key_of(columns.iter().map(|&column| values[column]));
    Ok(Some(Specialisation { target: TableId(0), terms, columns, key }))
}
