//! Well-founded negation.
//!
//! A negation of an incomplete subgoal waits until its component has nothing else to do. If the subgoal is not true by
//! then, the negation is delayed: the clause goes on, and its answer is conditional. When the component is complete,
//! the well-founded model of its conditional answers says which are true, false and undefined.

use super::residual::Residual;
use super::{TableId, Tables, Truth, Waiter};
use crate::compile::code::{Address, FAIL, PROCEED};
use crate::heap::{Cell, internal_name};
use crate::machine::{Flow, Machine};
use foldhash::HashMap;
use tercet_model::Value;

/// The functor of the list of delays on the heap.
pub const DELAY: Cell = Cell::functor(internal_name(4), 3);

/// A literal whose truth is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Delay {
    /// One that rests on a complete table, and so stays undefined.
    Undefined,
    Answer(TableId, usize),
    NoAnswer(TableId),
}

/// One derivation of an answer.
pub struct Conditional {
    table: TableId,
    answer: usize,
    delays: Vec<Delay>,
}

impl Machine<'_> {
    /// Succeeds if `table` has no answer.
    pub(super) fn negate(&mut self, table: TableId) -> Flow<Address> {
        match (self.tables[table].answers.any(), self.tables.place(table)) {
            (Truth::True, _) => return Ok(FAIL),
            (Truth::False, None) => {}
            (Truth::Undefined, None) => self.delay_undefined(),
            (_, Some(place)) => {
                self.template.clear();
                let record = self.suspend(table)?;
                self.tables.depend_on(place);
                self.tables.waiters.push(Waiter { table, record, rule: self.rule });
                return Ok(FAIL);
            }
        }
        Ok(PROCEED)
    }

    /// Delays the newest negation that waits in the leader's component and has not failed meanwhile.
    pub(super) fn resume_waiter(&mut self, leader: usize) -> Option<Address> {
        while self.tables.waiters.len() > self.tables.stack[leader].marks[1] {
            let Waiter { table, record, rule } = self.tables.waiters.pop()?;
            if self.tables[table].answers.any() != Truth::True {
                let base = self.heap.restore(&record);
                self.reinstate(base, 0);
                self.rule = rule;
                self.delay(Delay::NoAnswer(table));
                return Some(PROCEED);
            }
        }
        None
    }

    /// Makes the current derivation undefined at best.
    pub fn delay_undefined(&mut self) {
        self.delay(Delay::Undefined);
    }

    pub(super) fn delay(&mut self, delay: Delay) {
        let [table, answer] = match delay {
            Delay::Undefined => [Cell::NONE; 2],
            Delay::Answer(table, answer) => [Cell::count(table.0 as usize), Cell::count(answer)],
            Delay::NoAnswer(table) => [Cell::count(table.0 as usize), Cell::NONE],
        };
        self.delays = self.heap.structure(DELAY.name(), &[self.delays, table, answer]);
    }

    #[inline]
    pub(super) fn delay_list(&self) -> Vec<Delay> {
        let (mut delays, mut rest) = (Vec::new(), self.delays);
        while rest != Cell::NONE {
            let [earlier, table, answer] = [0, 1, 2].map(|place| self.heap.argument(rest, place));
            delays.push(match (table, answer) {
                (Cell::NONE, _) => Delay::Undefined,
                (_, Cell::NONE) => Delay::NoAnswer(TableId(table.index() as u32)),
                _ => Delay::Answer(TableId(table.index() as u32), answer.index()),
            });
            rest = earlier;
        }
        delays
    }
}

impl Tables {
    /// What a derivation that uses an answer not known to be true rests on.
    pub(super) fn delay_on_answer(&self, table: TableId, answer: usize) -> Delay {
        if self.place(table).is_some() { Delay::Answer(table, answer) } else { Delay::Undefined }
    }

    /// Adds an answer that is conditional, or that may have been so far.
    pub(super) fn add_among_conditionals(&mut self, place: usize, row: &[Value], delays: Vec<Delay>) {
        let mut conditional = None;
        self.grow(place, |subgoal, answers| {
            let next = answers.len();
            subgoal.set.insert_row(row, answers);
            if delays.is_empty() {
                subgoal.special.remove(row).inspect(|known| answers.set_truth(known[0] as usize, Truth::True));
                return;
            }
            if answers.len() > next {
                answers.set_truth(next, Truth::Undefined);
                subgoal.special.insert(row.into(), [next as u32].into_iter().collect());
            }
            let table = subgoal.table;
            conditional =
                subgoal.special.get(row).map(|known| Conditional { table, answer: known[0] as usize, delays });
        });
        self.conditionals.extend(conditional);
    }

    /// Gives each conditional answer of a finished component its truth in the well-founded model.
    pub(super) fn resolve_conditionals(&mut self, conditionals: &[Conditional]) {
        let mut program = Translation { tables: self, residual: Residual::default(), atoms: HashMap::default() };
        let mut heads = Vec::new();
        for Conditional { table, answer, delays } in conditionals {
            let mut literal = |&delay| match delay {
                Delay::Undefined => None,
                Delay::Answer(table, answer) => Some((program.answer(table, answer), true)),
                Delay::NoAnswer(table) => Some((program.some_answer(table), false)),
            };
            let body: Vec<(usize, bool)> = delays.iter().filter_map(&mut literal).collect();
            let head = program.answer(*table, *answer);
            program.residual.add_rule(head, &body, body.len() < delays.len());
            heads.push(head);
        }
        let truths = program.residual.solve();
        for (conditional, head) in conditionals.iter().zip(heads) {
            self[conditional.table].answers.set_truth(conditional.answer, truths[head]);
        }
    }
}

struct Translation<'t> {
    tables: &'t Tables,
    residual: Residual,
    /// The atom for one answer of a table, or for its having any.
    atoms: HashMap<(TableId, Option<usize>), usize>,
}

impl Translation<'_> {
    fn answer(&mut self, table: TableId, answer: usize) -> usize {
        *self.atoms.entry((table, Some(answer))).or_insert_with(|| {
            let atom = self.residual.add_atom();
            if self.tables[table].answers.truth(answer) == Truth::True {
                self.residual.add_rule(atom, &[], false);
            }
            atom
        })
    }

    fn some_answer(&mut self, table: TableId) -> usize {
        if let Some(&atom) = self.atoms.get(&(table, None)) {
            return atom;
        }
        let atom = self.residual.add_atom();
        self.atoms.insert((table, None), atom);
        for answer in 0..self.tables[table].answers.len() {
            let answer = self.answer(table, answer);
            self.residual.add_rule(atom, &[(answer, true)], false);
        }
        atom
    }
}
