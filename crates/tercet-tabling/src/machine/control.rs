//! The built-ins that call goals or leave choice points.

use super::{Alternative, Flow, Machine, Purpose};
use crate::compile::code::{Address, EXIT_CATCH, FAIL, PROCEED, RUN_GOAL};
use crate::database::{Kind, PredicateId};
use crate::heap::{Cell, Record, Tag, View};
use smallvec::SmallVec;
use tercet_model::clause::Indicator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    Call,
    /// A conjunction, disjunction or if-then-else that was not known when its clause was compiled.
    Construct,
    Catch,
    /// `tnot`, whose goal must be ground.
    Negate,
    /// The negation of a tabled goal for all values of its variables.
    NoAnswer,
    Clause,
    Retract,
}

pub const CONTROLS: [(&str, &[usize], Control); 10] = [
    ("call", &[1, 2, 3, 4, 5, 6, 7, 8], Control::Call),
    (",", &[2], Control::Construct),
    (";", &[2], Control::Construct),
    ("->", &[2], Control::Construct),
    ("*->", &[2], Control::Construct),
    ("catch", &[3], Control::Catch),
    ("tnot", &[1], Control::Negate),
    ("$no_answer", &[1], Control::NoAnswer),
    ("clause", &[2], Control::Clause),
    ("$erase", &[2], Control::Retract),
];

impl Machine<'_> {
    pub(super) fn control(&mut self, control: Control, predicate: PredicateId) -> Flow<Address> {
        let Indicator { name, arity } = self.database[predicate].indicator;
        let arguments = SmallVec::<[Cell; 8]>::from_slice(&self.registers[..arity]);
        match control {
            Control::Call => self.call_goal(arguments[0], &arguments[1..]),
            Control::Construct => {
                let goal = self.heap.structure(name, &arguments);
                let barrier =
                    if self.has_cut(goal) { Cell::new(Tag::Barrier, self.choices.len()) } else { self.heap.nil };
                self.registers[..2].copy_from_slice(&[goal, barrier]);
                let name = self.heap.store.symbol("$interpret");
                let interpreter = self.database.library(Indicator { name, arity: 2 });
                self.resolve(interpreter)
            }
            Control::Catch => {
                let (exited, barrier) = (self.heap.variable(), Cell::new(Tag::Barrier, self.choices.len()));
                self.push_choice(Alternative::Catch);
                self.saved.extend([arguments[1], arguments[2], exited]);
                self.continuation = Machine::frame(&mut self.heap, EXIT_CATCH, self.continuation, &[barrier, exited]);
                Ok(self.call_next(arguments[0]))
            }
            Control::Negate | Control::NoAnswer => {
                let named = self.load_goal(arguments[0], &[])?;
                let negated = self.database.original(named);
                if control == Control::Negate && !self.heap.is_ground(arguments[0]) {
                    let goal = self.quote(arguments[0]);
                    return Err(self.miscellaneous_error(&format!(
                        "`tnot` flounders: its goal `{goal}` is not ground\n\
                         bind its variables first, or use `not_exists` to ask for no answer at all"
                    )));
                }
                if let Kind::Tabled = self.database[negated].kind {
                    return self.call_tabled(negated, true);
                }
                let goal = self.heap.term("not_exists", &arguments);
                Ok(self.call_next(goal))
            }
            Control::Clause => self.match_clauses(arguments[0], arguments[1], Purpose::Inspect),
            Control::Retract => self.match_clauses(arguments[0], arguments[1], Purpose::Retract),
        }
    }

    /// Whether a `!` in `goal` would cut the goal's own alternatives. It may say yes of a very large goal.
    fn has_cut(&self, goal: Cell) -> bool {
        let mut pending = vec![goal];
        for _ in 0..1 << 24 {
            let Some(goal) = pending.pop() else { return false };
            match self.heap.spelling(goal) {
                Some(("!", 0)) => break,
                Some(("," | ";", 2)) => pending.extend([0, 1].map(|place| self.heap.argument(goal, place))),
                Some(("->" | "*->", 2)) => pending.push(self.heap.argument(goal, 1)),
                _ => {}
            }
        }
        true
    }

    /// The predicate of a goal or head, without any module before it, and that term.
    pub fn callable(&mut self, term: Cell) -> Flow<(Indicator, Cell)> {
        let mut term = self.heap.deref(term);
        for _ in 0..64 {
            match self.heap.view(term) {
                View::Compound(name, 2) if self.heap.store.text(name) == Some(":") => {
                    term = self.heap.argument(term, 1)
                }
                View::Compound(name, arity) => return Ok((Indicator { name, arity }, term)),
                View::Atom(name) => return Ok((Indicator { name, arity: 0 }, term)),
                _ => break,
            }
        }
        Err(self.type_error("callable", term))
    }

    /// Puts the arguments of `goal` and then `extra` into the registers, and gives the predicate to call.
    fn load_goal(&mut self, goal: Cell, extra: &[Cell]) -> Flow<PredicateId> {
        let (Indicator { name, arity }, goal) = self.callable(goal)?;
        self.reserve_registers(arity + extra.len() + 1);
        if arity > 0 {
            self.registers[..arity].copy_from_slice(&self.heap.parts(goal)[1..]);
        }
        self.registers[arity..][..extra.len()].copy_from_slice(extra);
        Ok(self.database.user(Indicator { name, arity: arity + extra.len() }))
    }

    pub(super) fn call_goal(&mut self, goal: Cell, extra: &[Cell]) -> Flow<Address> {
        let predicate = self.load_goal(goal, extra)?;
        let arity = self.database[predicate].indicator.arity;
        // A nest of `call` is unwound by the instruction loop, not on the native stack.
        if let Kind::Control(Control::Call) = self.database[self.database.original(predicate)].kind {
            let inner = match self.callable(self.registers[0])? {
                (Indicator { arity: 0, name }, _) => self.heap.structure(name, &self.registers[1..arity]),
                (Indicator { name, .. }, term) => {
                    let arguments = [&self.heap.parts(term)[1..], &self.registers[1..arity]].concat();
                    self.heap.structure(name, &arguments)
                }
            };
            return Ok(self.call_next(inner));
        }
        self.call(predicate)
    }

    /// Makes `goal` the first thing that the continuation does, and gives the address that goes on with that.
    fn call_next(&mut self, goal: Cell) -> Address {
        self.continuation = Machine::frame(&mut self.heap, RUN_GOAL, self.continuation, &[goal]);
        RUN_GOAL
    }

    /// Puts a goal in front of the continuation.
    pub fn push_goal(&mut self, name: &str, arguments: &[Cell]) {
        let goal = self.heap.term(name, arguments);
        self.call_next(goal);
    }

    pub(super) fn run_goal(&mut self) -> Flow<Address> {
        self.poll()?;
        let goal = self.heap.argument(self.continuation, 2);
        self.continuation = self.heap.argument(self.continuation, 1);
        self.call_goal(goal, &[])
    }

    pub(super) fn exit_catch(&mut self) -> Address {
        let [next, barrier, exited] = [1, 2, 3].map(|place| self.heap.argument(self.continuation, place));
        if barrier.index() + 1 == self.choices.len() {
            self.pop_choice();
        } else {
            self.heap.unify(exited, self.heap.nil);
        }
        self.continuation = next;
        PROCEED
    }

    /// Returns to the newest running `catch` whose catcher unifies with `ball`, and gives its recovery goal. If there
    /// is none, gives the ball as an error.
    pub(super) fn unwind(&mut self, ball: Cell) -> Result<Cell, Cell> {
        let (mut record, mut ball) = (Record::default(), ball);
        self.heap.record(&[ball], &mut record);
        loop {
            let is_running = |choice: &super::Choice| {
                matches!(choice.alternative, Alternative::Catch)
                    && self.heap.deref(self.saved[choice.saved + 2]).is(Tag::Ref)
            };
            let height = self.choices.iter().rposition(is_running).ok_or(ball)?;
            self.discard_choices(height + 1);
            self.restore_context();
            let [catcher, recovery] = [0, 1].map(|place| self.saved[self.choices[height].saved + place]);
            self.pop_choice();
            let base = self.heap.restore(&record);
            ball = self.heap.at(base);
            if self.heap.tentatively(|heap| heap.unify(catcher, ball)) {
                self.heap.unify(catcher, ball);
                return Ok(recovery);
            }
        }
    }

    fn match_clauses(&mut self, head: Cell, body: Cell, purpose: Purpose) -> Flow<Address> {
        let predicate = self.load_goal(head, &[])?;
        let definition = &self.database[predicate];
        let arity = definition.indicator.arity;
        match definition.kind {
            Kind::Unknown | Kind::Alias(_) if !self.is_reserved(definition.indicator) => return Ok(FAIL),
            Kind::Clauses | Kind::Tabled if definition.dynamic || purpose == Purpose::Inspect => {}
            _ => {
                return Err(
                    self.static_predicate(if purpose == Purpose::Inspect { "access" } else { "modify" }, predicate)
                );
            }
        }
        self.drop_erased(predicate);
        self.registers[arity] = body;
        let cursor = self.database[predicate].clauses.select(&self.registers[..arity], &mut self.heap);
        if !cursor.is_done() {
            self.push_clauses(predicate, cursor, purpose, arity + 1);
        }
        Ok(FAIL)
    }

    /// Frees a predicate's erased clauses once they are many, unless a call still walks among them.
    pub fn drop_erased(&mut self, id: PredicateId) {
        let predicate = &mut self.database[id];
        let erased = predicate.clauses.erased();
        if erased <= predicate.erased_allowance.max(64 + predicate.clauses.alive() + self.choices.len() / 4) {
            return;
        }
        let walks = |choice: &super::Choice| match choice.alternative {
            Alternative::Clauses { predicate, .. } => predicate == id,
            _ => false,
        };
        if self.choices.iter().any(walks) {
            predicate.erased_allowance = 2 * erased;
        } else {
            (predicate.clauses, predicate.erased_allowance) = (predicate.clauses.compacted(&mut self.heap), 0);
        }
    }
}
