//! The tight path for the last goal of a tabled clause.
//!
//! When all that remains after a goal is to add an answer, and the goal's solutions are rows of ground values, each
//! solution only selects some columns. Those go into the table in batches, with no binding and no backtracking. The
//! answers and their order are those that the general path gives.

use super::{Status, TableId, Tables};
use crate::compile::code::ANSWER;
use crate::database::{Cursor, PredicateId};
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
#[derive(Clone, Debug)]
pub struct Projection {
    pub(super) target: TableId,
    sources: SmallVec<[Source; 2]>,
    /// The constants before the last source, if all those are constants.
    prefix: SmallVec<[Value; 4]>,
}

impl Default for Projection {
    fn default() -> Projection {
        Projection { target: TableId(0), sources: SmallVec::new(), prefix: SmallVec::new() }
    }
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
        self.sources.clear();
        self.prefix.clear();
        for (place, &term) in terms.iter().enumerate() {
            let term = heap.deref(term);
            if let Some(value) = heap.ready_value(term) {
                self.sources.push(Source::Constant(value));
                if place + 1 < terms.len() {
                    self.prefix.push(value);
                }
            } else if let Some(column) = columns.iter().position(|&column| column == term) {
                self.sources.push(Source::Column(column as u32));
            } else {
                return false;
            }
        }
        true
    }

    /// The one column that varies, if it is the last.
    #[inline(always)]
    fn only_column(&self) -> Option<usize> {
        match self.sources[self.prefix.len()..] {
            [Source::Column(column)] if self.prefix.len() + 1 == self.sources.len() => Some(column as usize),
            _ => None,
        }
    }

    #[inline(always)]
    fn gather(&self, row: &[Value], batch: &mut Vec<Value>) {
        batch.extend(self.sources.iter().map(|source| match *source {
            Source::Constant(value) => value,
            Source::Column(column) => row[column as usize],
        }));
    }
}

impl Tables {
    /// Adds a batch: the values of the projection's [only column](Projection::only_column), or else whole rows.
    #[inline(always)]
    fn add_batch(&mut self, projection: &Projection, batch: &[Value]) {
        let (width, prefix) = (projection.sources.len(), projection.only_column().map(|_| &projection.prefix[..]));
        match (self[projection.target].status, prefix) {
            _ if batch.is_empty() => {}
            (Status::Incomplete(place), Some(prefix)) => {
                self.grow(place as usize, |subgoal, answers| subgoal.set.insert(prefix, batch, answers));
            }
            (Status::Incomplete(place), None) => self.grow(place as usize, |subgoal, answers| {
                batch.chunks_exact(width).for_each(|row| subgoal.set.insert_row(row, answers));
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
        let term = |source: &Source| match *source {
            Source::Constant(value) => self.heap.image(value),
            Source::Column(column) => self.template[column as usize],
        };
        let terms: Vec<Cell> = self.projection.sources.iter().map(term).collect();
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
            match projection.only_column() {
                Some(_) if source.width == 1 => batch.extend_from_slice(values),
                Some(column) => batch.extend(values.chunks_exact(source.width).map(|row| row[column])),
                None => (answers.start..end).for_each(|answer| projection.gather(source.row(answer), batch)),
            }
            tables.add_batch(projection, batch);
            answers.start = end;
        }
    }

    /// Projects the ground facts that match the argument registers, if the continuation allows, and says whether it did.
    #[inline]
    pub fn forward_facts(&mut self, predicate: PredicateId, mut cursor: Cursor) -> bool {
        let Machine { tables, projection, batch, heap, database, .. } = self;
        if self.delays != Cell::NONE || heap.at(self.continuation.index() + 1) != Cell::count(ANSWER as usize) {
            return false;
        }
        let definition = &database[predicate];
        let arguments = &mut self.registers[..definition.indicator.arity];
        let mut known = SmallVec::<[(usize, Value); 4]>::new();
        for column in 0..arguments.len() {
            let argument = heap.deref(arguments[column]);
            arguments[column] = argument;
            match heap.ready_value(argument) {
                Some(value) => known.push((column, value)),
                None if argument.is(Tag::Ref) && !arguments[..column].contains(&argument) => {}
                None => return false,
            }
        }
        if !projection.of(self.continuation, arguments, heap, tables) {
            return false;
        }
        let (known, only_column, mut matches) = (&known[..], projection.only_column(), 0);
        while !cursor.is_done() {
            batch.clear();
            while !cursor.is_done() && batch.len() < BATCH {
                let row = definition.clauses.head(definition.clauses.advance(&mut cursor));
                if known.iter().all(|&(column, value)| row[column] == value) {
                    matches += 1;
                    match only_column {
                        Some(column) => batch.push(row[column]),
                        None => projection.gather(row, batch),
                    }
                }
            }
            tables.add_batch(projection, batch);
        }
        self.combinations[self.rule as usize] += matches;
        true
    }
}
