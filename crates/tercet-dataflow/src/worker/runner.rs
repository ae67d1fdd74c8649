//! Runs an action on one row after another.

use super::{Context, halt};
use crate::action::{Action, FAULT, Failure, Instruction, NO_FAULT, Step};
use crate::circuit::NodeId;
use crate::row::{Count, Row, UNKNOWN};
use std::cmp::Ordering;
use std::rc::Rc;
use tercet_model::ops::Scalar;
use tercet_model::{Access, Diagnostic, Fault, Generator, Store, Term, Value};
use tercet_store::Tuple;

/// What an action emits: a row, or a key and a value.
pub(super) trait Tail: Ord + Clone + std::fmt::Debug + 'static {
    fn pick(registers: &[Value], places: &[usize]) -> Self;
}

impl Tail for () {
    #[inline]
    fn pick(_: &[Value], _: &[usize]) {}
}

impl Tail for Row {
    #[inline]
    fn pick(registers: &[Value], places: &[usize]) -> Row {
        Row::pick(registers, places)
    }
}

pub(super) struct Runner {
    action: Action,
    /// The node that it works for.
    node: NodeId,
    machine: Machine,
}

struct Machine {
    context: Rc<Context>,
    registers: Vec<Value>,
    drops: bool,
}

impl Runner {
    pub fn new(action: &Action, node: NodeId, context: &Rc<Context>) -> Runner {
        let machine = Machine { context: context.clone(), registers: action.registers.clone(), drops: action.drops };
        Runner { action: action.clone(), node, machine }
    }

    #[inline]
    pub fn run<T: Tail>(&mut self, rows: &[&Row], count: Count, mut emit: impl FnMut((Row, T), Count)) {
        let Runner { action, node, machine } = self;
        machine.context.poll();
        machine.context.working_on(*node);
        machine.registers[FAULT] = NO_FAULT;
        for (row, places) in rows.iter().zip(&action.inputs) {
            places.iter().zip(row.values()).for_each(|(&place, &value)| machine.registers[place] = value);
        }
        let count = if action.negated { count.times(Count(-1)) } else { count };
        let mut finish = |machine: &Machine| {
            let [head, tail] = &action.outputs;
            machine.context.count(action.counter, count);
            emit((Row::pick(&machine.registers, head), T::pick(&machine.registers, tail)), count);
        };
        if action.steps.is_empty() { finish(machine) } else { machine.run(&action.steps, &mut finish) }
    }
}

impl Machine {
    fn run(&mut self, mut steps: &[Step], finish: &mut dyn FnMut(&Machine)) {
        while let Some((step, rest)) = steps.split_first() {
            steps = rest;
            let read: Tuple = step.reads.iter().map(|&place| self.registers[place]).collect();
            let goes_on = match step.instruction {
                Instruction::Known => !read.contains(&UNKNOWN),
                _ if self.registers[FAULT] != NO_FAULT && read.contains(&UNKNOWN) => self.unknown(step),
                Instruction::Try { steps: tried, faulty } => {
                    let (tried, mut succeeded) = (rest.split_at(tried), false);
                    self.run(tried.0, &mut |machine| succeeded |= !faulty || machine.registers[FAULT] != NO_FAULT);
                    (steps, self.registers[FAULT]) = (tried.1, NO_FAULT);
                    succeeded
                }
                Instruction::Generate(generator, failure) => {
                    match self.generate(generator, &read, step, rest, finish) {
                        Ok(()) => return,
                        Err(fault) => self.fail(fault, failure, step),
                    }
                }
                _ => self.compute(step, &read),
            };
            if !goes_on {
                return;
            }
        }
        finish(self);
    }

    fn generate(
        &mut self,
        generator: Generator,
        arguments: &[Value],
        step: &Step,
        rest: &[Step],
        finish: &mut dyn FnMut(&Machine),
    ) -> Result<(), Fault> {
        let (context, fault) = (self.context.clone(), self.registers[FAULT]);
        let mut sequence = context.operate(arguments, |access| generator.sequence(arguments, access.store()))?;
        let inline = generator != Generator::Range(Scalar::Float) && arguments.iter().all(|it| it.index().is_none());
        loop {
            context.poll();
            self.registers[FAULT] = fault;
            let next = match inline {
                true => sequence.next_value(&mut Access::Shared(&context.blank)),
                false => context.shared.values.write(|store| sequence.next_value(&mut Access::Exclusive(store))),
            };
            let Some(value) = next? else { return Ok(()) };
            self.write(step, &[value]);
            self.run(rest, finish);
        }
    }

    /// Returns whether a step without a loop succeeds.
    fn compute(&mut self, step: &Step, read: &[Value]) -> bool {
        let context = &*self.context;
        let (failure, outcome) = match step.instruction {
            Instruction::Compare(comparison)
                if comparison.holds(Ordering::Less) == comparison.holds(Ordering::Greater) =>
            {
                return comparison.holds(read[0].cmp(&read[1]));
            }
            Instruction::Compare(comparison) => return comparison.holds(context.compare(read[0], read[1])),
            Instruction::Differ => return read[..read.len() / 2] != read[read.len() / 2..],
            Instruction::Unpack(functor) => {
                let fields = context.shared.values.read(|store| match store.term(read[0]) {
                    Term::Compound(found, fields) if found == functor => Some(Tuple::from_slice(fields)),
                    _ => None,
                });
                return fields.is_some_and(|fields| fields.len() == step.writes.len() && self.write(step, &fields));
            }
            Instruction::Yields(generator, failure) => {
                let (arguments, value) = (&read[..read.len() - 1], read[read.len() - 1]);
                let yields = context.operate(read, |access| generator.yields(arguments, value, access));
                return yields.unwrap_or_else(|fault| self.fail(fault, failure, step));
            }
            Instruction::Adopt(failure) => return read[0] == NO_FAULT || self.carry(read[0], failure, step),
            Instruction::Apply(op, failure) => (failure, context.operate(read, |access| op.apply(read, access))),
            Instruction::Build(functor) => {
                (Failure::Halt, context.operate(&[functor], |access| access.intern(Term::Compound(functor, read))))
            }
            Instruction::Copy => (Failure::Halt, Ok(read[0])),
            Instruction::Known | Instruction::Try { .. } | Instruction::Generate(..) => return false,
        };
        match outcome {
            Ok(value) => self.write(step, &[value]),
            Err(fault) => self.fail(fault, failure, step),
        }
    }

    fn write(&mut self, step: &Step, values: &[Value]) -> bool {
        step.writes.iter().zip(values).for_each(|(&place, &value)| self.registers[place] = value);
        true
    }

    fn unknown(&mut self, step: &Step) -> bool {
        step.writes.iter().for_each(|&place| self.registers[place] = UNKNOWN);
        true
    }

    #[cold]
    fn fail(&mut self, fault: Fault, failure: Failure, step: &Step) -> bool {
        let dropped = failure == Failure::Drop || (self.drops && fault != Fault::Overflow);
        !dropped && self.carry(self.context.message(fault), failure, step)
    }

    #[cold]
    fn carry(&mut self, message: Value, failure: Failure, step: &Step) -> bool {
        if failure == Failure::Halt {
            halt(Some(explain(&self.context.shared.values.read(|store| store.describe(message)))));
        }
        if self.registers[FAULT] == NO_FAULT {
            self.registers[FAULT] = message;
        }
        self.unknown(step)
    }
}

impl Context {
    /// Runs an operation on `arguments` with as little of the store as it needs.
    pub(super) fn operate<T>(
        &self,
        arguments: &[Value],
        mut operation: impl FnMut(&mut Access<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let inline = arguments.iter().all(|argument| argument.index().is_none());
        match inline.then(|| operation(&mut Access::Shared(&self.blank))) {
            None | Some(Err(Fault::SharedStore)) => self.operate_on_store(operation),
            Some(outcome) => outcome,
        }
    }

    /// Runs an operation, and once more with the store to itself if it makes a new value.
    pub(super) fn operate_on_store<T>(
        &self,
        mut operation: impl FnMut(&mut Access<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        match self.shared.values.read(|store| operation(&mut Access::Shared(store))) {
            Err(Fault::SharedStore) => self.shared.values.write(|store| operation(&mut Access::Exclusive(store))),
            outcome => outcome,
        }
    }

    pub(super) fn compare(&self, left: Value, right: Value) -> Ordering {
        match left.index().or(right.index()) {
            None => left.cmp(&right),
            Some(_) => self.shared.values.read(|store| store.compare(left, right)),
        }
    }

    /// A fault as a value.
    pub(super) fn message(&self, fault: Fault) -> Value {
        self.shared.values.write(|store| {
            let message = fault.describe(store);
            store.symbol(message.message())
        })
    }
}

/// The error for a fault's message.
pub(crate) fn explain(message: &str) -> Diagnostic {
    let with_cure = [Fault::DivisionByZero, Fault::Overflow].map(|fault| fault.describe(&Store::default()));
    with_cure.into_iter().find(|error| error.message() == message).unwrap_or_else(|| Diagnostic::fault(message))
}
