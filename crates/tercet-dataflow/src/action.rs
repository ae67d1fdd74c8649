//! What an operator does with one row, or with one pair of joined rows: load registers, test, compute, emit.
//!
//! A fault is data. It travels in the register [`FAULT`] as its message, what the failed operation should have given
//! is [`UNKNOWN`](crate::row::UNKNOWN), and a step that reads an unknown value succeeds with unknown results. So a
//! fault reaches the end of a rule exactly if all that does not depend on it holds, and it is retracted like any row.

use tercet_model::{Comparison, Generator, OnFault, Op, Value};

pub(crate) type Register = usize;

pub(crate) const FAULT: Register = 0;
pub(crate) const NO_FAULT: Value = Value::ZERO;

/// A place among a worker's counters: one for each relation, and then one for each rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Counter(pub usize);

/// What a step does with a fault that its rule does not drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Failure {
    Carry,
    /// Another branch of the circuit looks into it.
    Drop,
    /// No well-typed value gives one, so nothing is there to carry it.
    Halt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Instruction {
    Compare(Comparison),
    /// The first half of what it reads differs from the second.
    Differ,
    /// Nothing that it reads is unknown.
    Known,
    Copy,
    Build(Value),
    Unpack(Value),
    Apply(Op, Failure),
    Generate(Generator, Failure),
    /// The generator yields the last of what it reads, given the rest.
    Yields(Generator, Failure),
    /// Takes over the fault of an aggregate.
    Adopt(Failure),
    /// Tries the next `steps` steps, and goes on after them if they succeed; with `faulty`, if they do with a fault.
    Try {
        steps: usize,
        faulty: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub instruction: Instruction,
    pub reads: Vec<Register>,
    pub writes: Vec<Register>,
}

impl Step {
    pub fn test(instruction: Instruction, reads: &[Register]) -> Step {
        Step { instruction, reads: reads.to_vec(), writes: Vec::new() }
    }

    pub fn equal(left: Register, right: Register) -> Step {
        Step::test(Instruction::Compare(Comparison::Equal), &[left, right])
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Action {
    /// What the registers hold at the start: the constants are in place.
    pub registers: Vec<Value>,
    /// Where a row is loaded; in a join, the key, the left value and the right value.
    pub inputs: [Vec<Register>; 3],
    pub steps: Vec<Step>,
    /// The row that it emits; for an index, the key and the value.
    pub outputs: [Vec<Register>; 2],
    /// Its rule drops the instances in which an operation fails, but for overflow.
    pub drops: bool,
    /// It removes what it emits.
    pub negated: bool,
    pub counter: Option<Counter>,
}

impl Action {
    /// Numbers registers in order of first use, so that equal actions of different rules look equal.
    pub fn new(
        mut inputs: [Vec<Register>; 3],
        mut steps: Vec<Step>,
        mut outputs: [Vec<Register>; 2],
        constants: &[Option<Value>],
        on_fault: OnFault,
    ) -> Action {
        let mut used = vec![FAULT];
        let in_steps = steps.iter_mut().flat_map(|step| [&mut step.reads, &mut step.writes]);
        for register in inputs.iter_mut().chain(in_steps).chain(&mut outputs).flatten() {
            *register = used.iter().position(|known| known == register).unwrap_or_else(|| {
                used.push(*register);
                used.len() - 1
            });
        }
        let registers = used.iter().map(|&old| constants.get(old).copied().flatten().unwrap_or(NO_FAULT)).collect();
        Action { registers, inputs, steps, outputs, drops: on_fault == OnFault::Drop, negated: false, counter: None }
    }

    /// Hands on rows of this arity.
    pub fn identity(arity: usize) -> Action {
        let columns: Vec<Register> = (1..=arity).collect();
        Action::new([columns.clone(), vec![], vec![]], vec![], [columns, vec![]], &[], OnFault::Stop)
    }

    pub fn is_identity(&self) -> bool {
        self.steps.is_empty() && !self.negated && self.counter.is_none() && self.inputs[..2] == self.outputs
    }
}
