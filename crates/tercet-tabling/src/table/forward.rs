//! The tight path for the last goal of a tabled clause.
//!
//! When all that remains after a goal is to add an answer, and the goal's solutions are rows of ground values, each
//! solution only selects some columns. Those go into the table in batches, with no binding and no backtracking. The
//! answers and their order are those that the general path gives.

use super::{Status, TableId, Tables};
use crate::compile::code::ANSWER;
use crate::database::PredicateId;
use crate::heap::{Cell, Heap, Tag};
use crate::machine::Machine;
use smallvec::SmallVec;
use std::ops::Range;
use tercet_model::Value;

/// How many rows are gathered before they are added.
const BATCH: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Constant(Value),
    Column(u32),
}

/// How a goal's solution becomes an answer of another table.
#[derive(Clone, Debug, Default)]
pub struct Projection {
    pub(super) target: TableId,
    /// The constants with which each answer starts. They never include its last column.
    prefix: SmallVec<[Value; 4]>,
    /// The one column of the solution that follows them, or else `rest` does.
    only_column: Option<u32>,
    rest: Vec<Source>,
}

impl Projection {
    /// Sets this to what `continuation` does once `columns` are bound, if that is only to add a ground answer.
    #[inline(always)]
    fn of(&mut self, continuation: Cell, columns: &[Cell], heap: &Heap<'_>, tables: &Tables) -> bool {
        let [_, address, table, terms @ ..] = heap.parts(continuation) else { return false };
        self.target = TableId(table.index() as u32);
        if *address != Cell::count(ANSWER as usize) || !tables.takes_batches(self.target) {
            return false;
        }
        self.prefix.clear();
        self.rest.clear();
        self.only_column = None;
        for (place, &term) in terms.iter().enumerate() {
            let (term, last) = (heap.deref(term), place + 1 == terms.len());
            match heap.ready_value(term) {
                Some(value) if self.rest.is_empty() && !last => self.prefix.push(value),
                Some(value) => self.rest.push(Source::Constant(value)),
                None => match columns.iter().position(|&column| column == term) {
                    Some(column) if self.rest.is_empty() && last => self.only_column = Some(column as u32),
                    Some(column) => self.rest.push(Source::Column(column as u32)),
                    None => return false,
                },
            }
        }
        true
    }

    fn sources(&self) -> impl Iterator<Item = Source> {
        let constants = self.prefix.iter().map(|&value| Source::Constant(value));
        constants.chain(self.only_column.map(Source::Column)).chain(self.rest.iter().copied())
    }

    /// Adds a solution to a batch: the value of the only column, or else a whole answer.
    #[inline(always)]
    fn gather(&self, row: &[Value], batch: &mut Vec<Value>) {
        if let Some(column) = self.only_column {
            return batch.push(row[column as usize]);
        }
        batch.extend(self.prefix.iter().copied());
        batch.extend(self.rest.iter().map(|source| match *source {
            Source::Constant(value) => value,
            Source::Column(column) => row[column as usize],
        }));
    }
}

impl Tables {
    #[inline(always)]
    fn add_batch(&mut self, projection: &Projection, batch: &[Value]) {
        let prefix = projection.only_column.map(|_| &projection.prefix[..]);
        match (self[projection.target].status, prefix) {
            _ if batch.is_empty() => {}
            (Status::Incomplete(place), Some(prefix)) => {
                self.grow(place as usize, |subgoal, answers| subgoal.set.insert(prefix, batch, answers));
            }
            (Status::Incomplete(place), None) => self.grow(place as usize, |subgoal, answers| {
                batch.chunks_exact(answers.width).for_each(|row| subgoal.set.insert_row(row, answers));
            }),
            (_, Some(prefix)) => {
                batch.iter().for_each(|&last| self[projection.target].answers.push(prefix, Some(last)))
            }
            (_, None) => self[projection.target].answers.extend(batch),
        }
    }
}

impl Machine<'_> {
    /// Works out the projection from the template, whose terms are distinct variables, and says whether there is one.
    #[inline]
    pub(super) fn project_template(&mut self) -> bool {
        self.delays == Cell::NONE && self.projection.of(self.continuation, &self.template, &self.heap, &self.tables)
    }

    /// Makes the template and continuation that the projection stands for.
    pub(super) fn expand_projection(&mut self, width: usize) {
        self.template.clear();
        self.template.extend((0..width).map(|_| self.heap.variable()));
        let term = |source| match source {
            Source::Constant(value) => self.heap.image(value),
            Source::Column(column) => self.template[column as usize],
        };
        let terms: Vec<Cell> = self.projection.sources().map(term).collect();
        let table = Cell::count(self.projection.target.0 as usize);
        (self.continuation, self.delays) = (Machine::frame(&mut self.heap, ANSWER, table, &terms), Cell::NONE);
    }

    /// Projects some answers of a flat table.
    pub(super) fn forward_answers(&mut self, table: TableId, mut answers: Range<usize>) {
        let Machine { tables, projection, batch, .. } = self;
        self.combinations[self.rule as usize] += answers.len() as u64;
        while !answers.is_empty() {
            let (source, end) = (&tables[table].answers, answers.end.min(answers.start + BATCH));
            let values = &source.values()[answers.start * source.width..end * source.width];
            batch.clear();
            match projection.only_column {
                Some(_) if source.width == 1 => batch.extend_from_slice(values),
                _ => (answers.start..end).for_each(|answer| projection.gather(source.row(answer), batch)),
            }
            tables.add_batch(projection, batch);
            answers.start = end;
        }
    }

    /// Projects the ground facts that match the argument registers, if it can, and says whether it did.
    pub fn forward_facts(&mut self, predicate: PredicateId) -> bool {
        let Machine { tables, projection, batch, heap, database, known, .. } = self;
        let definition = &mut database[predicate];
        let (clauses, arguments) = (&mut definition.clauses, &mut self.registers[..definition.indicator.arity]);
        known.clear();
        for column in 0..arguments.len() {
            let argument = heap.deref(arguments[column]);
            arguments[column] = argument;
            match heap.ready_value(argument) {
                Some(value) => known.push((column, value)),
                None if argument.is(Tag::Ref) && !arguments[..column].contains(&argument) => {}
                None => return false,
            }
        }
        if self.delays != Cell::NONE || !projection.of(self.continuation, arguments, heap, tables) {
            return false;
        }
        let combinations = &mut self.combinations[self.rule as usize];
        if let (&[(key_column, key)], Some(column)) = (&known[..], projection.only_column)
            && let Some(adjacency) = clauses.adjacency(key_column, column as usize)
        {
            *combinations += adjacency.of(key).len() as u64;
            tables.add_batch(projection, adjacency.of(key));
            return true;
        }
        let mut cursor = clauses.select(arguments, heap);
        while !cursor.is_done() {
            batch.clear();
            while !cursor.is_done() && batch.len() < BATCH {
                let row = clauses.head(clauses.advance(&mut cursor));
                if known.iter().all(|&(column, value)| row[column] == value) {
                    *combinations += 1;
                    projection.gather(row, batch);
                }
            }
            tables.add_batch(projection, batch);
        }
        true
    }
}
