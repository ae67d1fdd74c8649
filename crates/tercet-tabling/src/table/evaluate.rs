//! The machine's steps on tables: calling, suspending, resuming, and adding and returning answers.
//!
//! Between these steps, [`Machine::template`] holds the terms that an answer of the table in hand is unified with.

use super::negation::Delay;
use super::{Action, Status, TableId, Truth};
use crate::compile::code::{ANSWER, Address, FAIL, PROCEED};
use crate::database::PredicateId;
use crate::heap::{Cell, Record};
use crate::machine::{Alternative, Flow, Machine};
use std::ops::Range;

impl Machine<'_> {
    /// Calls a tabled predicate on the argument registers. If `negated`, succeeds when it has no answer.
    pub fn call_tabled(&mut self, predicate: PredicateId, negated: bool) -> Flow<Address> {
        let definition = &self.database[predicate];
        let (arity, subsumptive) = (definition.indicator.arity, definition.tabling.subsumptive);
        if !definition.tabling.modes.is_empty() {
            return self.call_with_modes(predicate, negated);
        }
        self.intern_subgoal(arity)?;
        if let Some(table) = self.tables.find(predicate, &self.row) {
            return self.consume(table, negated);
        }
        if subsumptive && let Some(table) = self.specialise(predicate)? {
            return self.consume(table, negated);
        }
        let table = self.open_generator(predicate, negated);
        if subsumptive {
            self.note_general(table);
        }
        self.resolve(predicate)
    }

    /// Puts the first `arity` registers into the row, and their variables into the template.
    #[inline]
    pub(super) fn intern_subgoal(&mut self, arity: usize) -> Flow<()> {
        self.heap.intern_row(&self.registers[..arity], &mut self.row)?;
        std::mem::swap(&mut self.template, &mut self.heap.numbered);
        Ok(())
    }

    /// Opens a table for the subgoal in the row, and makes adding to it the continuation.
    pub(super) fn open_generator(&mut self, predicate: PredicateId, negated: bool) -> TableId {
        let table = self.tables.open(predicate, &self.row, self.template.len(), self.choices.len());
        self.push_choice(Alternative::Generator { table, negated });
        self.saved.extend_from_slice(&self.template);
        // Clauses work on the stored form of ground arguments, whose parts need no interning when they are passed on.
        for (register, &value) in self.registers.iter_mut().zip(&self.row) {
            let image = self.heap.image(value);
            if !image.has_slots() {
                *register = image;
            }
        }
        self.continuation = Machine::frame(&mut self.heap, ANSWER, Cell::count(table.0 as usize), &self.template);
        (self.delays, self.rule) = (Cell::NONE, 0);
        table
    }

    /// Goes on with the answers of `table`: now if it is complete, and else when its leader hands them out.
    #[inline]
    pub(super) fn consume(&mut self, table: TableId, negated: bool) -> Flow<Address> {
        if negated {
            return self.negate(table);
        }
        let answers = &self.tables[table].answers;
        match self.tables.place(table) {
            None => Ok(self.return_answers(table, 0..answers.len())),
            Some(_) if answers.width == 0 && answers.any() == Truth::True => Ok(PROCEED),
            Some(place) => {
                let action = match self.project_template() {
                    true => Action::Forward(self.projection.clone()),
                    false => Action::Resume(self.suspend(table)?),
                };
                self.tables.add_consumer(place, action, self.rule);
                Ok(FAIL)
            }
        }
    }

    /// Copies the continuation, its delays and the template.
    pub(super) fn suspend(&mut self, table: TableId) -> Flow<Record> {
        let mut record = Record::default();
        self.template.splice(0..0, [self.continuation, self.delays]);
        self.heap.record(&self.template, &mut record);
        if record.has_barrier() {
            let name = self.describe(self.tables[table].predicate);
            return Err(self.miscellaneous_error(&format!(
                "`{name}` is called within its own recursion under a cut, `\\+`, a condition, `findall` or `catch`\n\
                 its table is still incomplete there; for recursion through negation, use `tnot`"
            )));
        }
        Ok(record)
    }

    /// Takes up a suspended continuation that was restored at `base`.
    pub(super) fn reinstate(&mut self, base: usize, width: usize) {
        (self.continuation, self.delays) = (self.heap.at(base), self.heap.at(base + 1));
        self.template.clear();
        self.template.extend((base + 2..base + 2 + width).map(|address| self.heap.at(address)));
    }

    #[inline]
    fn return_answers(&mut self, table: TableId, answers: Range<usize>) -> Address {
        if answers.is_empty() {
            return FAIL;
        }
        if self.tables.is_flat(table) && self.project_template() {
            self.forward_answers(table, answers);
        } else {
            self.push_choice(Alternative::Answers { table, next: answers.start, end: answers.end });
            self.saved.extend_from_slice(&self.template);
        }
        FAIL
    }

    /// Unifies an answer with the template, which is saved from `start` on.
    #[inline(always)]
    pub fn take_answer(&mut self, id: TableId, answer: usize, start: usize) -> bool {
        let table = &self.tables[id];
        let truth = table.answers.truth(answer);
        if truth == Truth::False || !self.heap.unify_row(&self.saved[start..], table.answers.row(answer)) {
            return false;
        }
        if truth == Truth::Undefined {
            self.delay(self.tables.delay_on_answer(id, answer));
        }
        true
    }

    /// Adds the terms in the continuation's frame to its table.
    pub fn add_answer(&mut self) -> Flow<Address> {
        let parts = self.heap.parts(self.continuation);
        let table = TableId(parts[2].index() as u32);
        self.template.clear();
        self.template.extend_from_slice(&parts[3..]);
        self.heap.intern_row(&self.template, &mut self.row)?;
        let delays: Vec<Delay> = self.delay_list();
        let certain = delays.is_empty();
        self.tables.add_answer(table, &self.row, !self.heap.numbered.is_empty(), delays);
        self.combinations[self.rule as usize] += 1;
        // A ground subgoal has only one answer to find, so its other clauses can go if no other table needs them.
        if self.row.is_empty()
            && certain
            && let Some(place) = self.tables.leading(table)
            && place + 1 == self.tables.stack.len()
        {
            self.cut(self.tables.stack[place].choice + 1);
            self.tables.complete(place);
        }
        Ok(FAIL)
    }

    /// Backtracks into the generator of `table`, whose template is saved from `start` on.
    pub fn retry_generator(&mut self, table: TableId, negated: bool, start: usize) -> Flow<Address> {
        if let Some(leader) = self.tables.leading(table) {
            if let Some(address) = self.schedule(leader)? {
                return Ok(address);
            }
            self.tables.complete(leader);
        }
        self.template.clear();
        self.template.extend_from_slice(&self.saved[start..]);
        self.restore_context();
        self.pop_choice();
        self.consume(table, negated)
    }

    /// Does the component's work until some of it needs the machine, and gives where that starts.
    fn schedule(&mut self, leader: usize) -> Flow<Option<Address>> {
        while let Some((place, number, answers)) = self.tables.next_consumer(leader) {
            self.poll()?;
            let subgoal = &self.tables.stack[place];
            let (table, consumer) = (subgoal.table, &subgoal.consumers[number]);
            let width = self.tables[table].answers.width;
            self.rule = consumer.rule;
            match &consumer.action {
                Action::Resume(record) => {
                    let base = self.heap.restore(record);
                    self.reinstate(base, width);
                    // Answer modes need the oldest answers first, or they would improve one value again and again.
                    if self.database[self.tables[table].predicate].tabling.modes.is_empty() {
                        let (consumer, next, end) = (number as u32, answers.start, answers.end);
                        self.push_choice(Alternative::Consumer { table, consumer, next, end });
                        self.saved.extend_from_slice(&self.template);
                        return Ok(Some(FAIL));
                    }
                }
                Action::Forward(projection) => {
                    self.projection.clone_from(projection);
                    if self.tables.is_flat(table) && self.tables.takes_batches(self.projection.target) {
                        self.forward_answers(table, answers);
                        continue;
                    }
                    self.expand_projection(width);
                }
                Action::Specialise(specialisation) => {
                    self.feed(table, answers, &specialisation.clone())?;
                    continue;
                }
            }
            return Ok(Some(self.return_answers(table, answers)));
        }
        Ok(self.resume_waiter(leader))
    }
}

impl super::Tables {
    /// Whether all answers of `table` are ground and true.
    #[inline(always)]
    fn is_flat(&self, table: TableId) -> bool {
        self[table].answers.all_true() && !self[table].answers.open
    }

    /// Whether true, ground answers can be added to `table` with no look at each.
    #[inline(always)]
    pub(super) fn takes_batches(&self, table: TableId) -> bool {
        let table = &self[table];
        table.answers.width > 0 && table.answers.all_true() && table.status != Status::Dropped
    }
}
