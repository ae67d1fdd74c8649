//! The instructions of the register machine.
//!
//! Every variable of a clause lives in a register. A call that is not the last saves the registers still needed in an
//! immutable frame on the heap, so the rest of a computation is an ordinary term: the collector trims it, and a
//! table suspends it by copying it.

use crate::builtin::{Builtin, FunctionId};
use crate::database::PredicateId;
use crate::heap::Cell;
use tercet_model::{Comparison, Span};

/// A place in [`Code::instructions`].
pub type Address = u32;
pub type Register = u32;

/// A constant, a register to read (a slot), or a register that gets a new variable (an open cell).
pub type Operand = Cell;

/// A range of [`Code::operands`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Operands {
    start: u32,
    len: u32,
}

impl Operands {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Var,
    Nonvar,
    Atom,
    Number,
    Integer,
    Float,
    Atomic,
    Compound,
    Callable,
    NotUnifiable,
    /// A comparison in the standard order.
    Order(Comparison),
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Fail,
    /// Goes on with the continuation.
    Proceed,
    /// Adds the terms of the continuation's frame to its table, and fails.
    Answer,
    /// Calls the goal in the continuation's frame.
    RunGoal,
    ExitCatch,
    /// Ends a run with success.
    Done,
    /// Ends a run with failure.
    Exhausted,
    /// Starts a rule of a tabled predicate, to which the answers that follow are counted.
    Enter(u32),
    Set(Register, Operand),
    Unify(Operand, Operand),
    /// Unifies a term with a structure.
    Match {
        term: Operand,
        functor: Cell,
        arguments: Operands,
    },
    Build {
        target: Register,
        functor: Cell,
        arguments: Operands,
    },
    /// Pushes a frame that holds these registers and goes on at `resume`.
    Save {
        resume: Address,
        registers: Operands,
    },
    /// Pops a frame into these registers.
    Resume(Operands),
    Call {
        predicate: PredicateId,
        arguments: Operands,
        by_user: bool,
    },
    Builtin(Builtin, Operands),
    Compute {
        function: FunctionId,
        target: Register,
        left: Operand,
        right: Operand,
    },
    Compare {
        comparison: Comparison,
        left: Operand,
        right: Operand,
        otherwise: Address,
    },
    Test {
        test: Test,
        left: Operand,
        right: Operand,
        otherwise: Address,
    },
    /// Pushes a choice point that holds these registers.
    Try {
        otherwise: Address,
        registers: Operands,
    },
    Jump(Address),
    /// Notes how many choice points there were when the predicate was called.
    EntryBarrier(Register),
    /// Notes how many choice points there are.
    Barrier(Register),
    Cut(Operand),
    /// Disables the one choice point at the barrier.
    SoftCut(Operand),
}

pub const FAIL: Address = 0;
pub const PROCEED: Address = 1;
pub const ANSWER: Address = 2;
pub const RUN_GOAL: Address = 3;
pub const EXIT_CATCH: Address = 4;
pub const DONE: Address = 5;
pub const EXHAUSTED: Address = 6;

pub struct Code {
    pub instructions: Vec<Instruction>,
    pub operands: Vec<Operand>,
    /// For each instruction, the user's goal that it comes from.
    pub spans: Vec<Option<Span>>,
}

impl Default for Code {
    fn default() -> Code {
        use Instruction::*;
        let instructions = vec![Fail, Proceed, Answer, RunGoal, ExitCatch, Done, Exhausted];
        Code { spans: vec![None; instructions.len()], instructions, operands: Vec::new() }
    }
}

impl Code {
    pub fn end(&self) -> Address {
        self.instructions.len() as Address
    }

    pub fn emit(&mut self, instruction: Instruction, span: Option<Span>) -> Address {
        self.instructions.push(instruction);
        self.spans.push(span);
        self.end() - 1
    }

    pub fn list(&mut self, operands: impl IntoIterator<Item = Operand>) -> Operands {
        let start = self.operands.len();
        self.operands.extend(operands);
        Operands { start: start as u32, len: (self.operands.len() - start) as u32 }
    }
}
