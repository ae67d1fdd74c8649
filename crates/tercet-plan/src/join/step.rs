//! The instructions that a plan consists of.
//!
//! A list of steps is a nest of loops: each step runs the steps after it once for each way in which it succeeds.
//! Running a list yields the number of combinations that it met.

use super::Source;
use smallvec::SmallVec;
use tercet_model::{Comparison, Fold, Generator, Op, Value};
use tercet_store::Shape;

/// The place of a value in the running plan. Sets have registers of their own, and so have accumulators.
pub type Register = usize;

pub type Registers = SmallVec<[Register; 2]>;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub steps: Vec<Step>,
    /// What the value registers hold at the start: the constants are in place.
    pub registers: Vec<Value>,
    /// Where a given tuple goes: its key in the primary index, and then its last value.
    pub inputs: Vec<Register>,
    pub set_registers: usize,
    /// It has a loop that threads can share.
    pub divisible: bool,
    /// The indexes that steps refer to by their place here.
    pub indexes: Vec<(Source, Shape)>,
}

/// The values that a final step takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Members {
    /// The value in a register, which is one combination.
    One(Register),
    /// The values in a set register, each a combination.
    Set(Register),
    /// The values in a set register, whose combinations [`Step::Gather`] has counted.
    Gathered(Register),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Fetches the set of a key. If that is empty, it goes on only when `optional`.
    Probe {
        index: usize,
        key: Registers,
        set: Register,
        optional: bool,
    },
    /// Loops over the rows of an index, or over those whose numbers are in the set register `among`. It puts the
    /// key's columns into registers, as pairs of a place in the key and a register, and the set into `set`.
    Rows {
        index: usize,
        among: Option<Register>,
        outputs: Vec<(usize, Register)>,
        set: Register,
        mode: Loop,
    },
    /// Loops over a set. It may skip the values that fail one of the comparisons in `bounds`.
    Each {
        set: Register,
        target: Register,
        bounds: Vec<(Comparison, Register)>,
        mode: Loop,
    },
    /// A loop over `set` that adds the set of each value's key to an accumulator: one row of a sparse matrix product.
    UniteRows {
        set: Register,
        target: Register,
        index: usize,
        key: Registers,
        accumulator: Register,
        mode: Loop,
    },
    /// Intersects sets, takes others away, and goes on if anything is left.
    Combine {
        plus: Registers,
        minus: Registers,
        set: Register,
    },
    /// Makes the set of one value.
    Single {
        value: Register,
        set: Register,
    },
    Member {
        set: Register,
        value: Register,
        expected: bool,
    },
    Compare {
        comparison: Comparison,
        left: Register,
        right: Register,
    },
    /// Goes on if the two tuples differ.
    Differ {
        left: Registers,
        right: Registers,
    },
    Copy {
        from: Register,
        target: Register,
    },
    /// When `tentative`, a fault only means that there is no such value.
    Apply {
        op: Op,
        arguments: Registers,
        target: Register,
        tentative: bool,
    },
    /// When `existing`, only a term that has been made before will do.
    Build {
        functor: Value,
        fields: Registers,
        target: Register,
        existing: bool,
    },
    Unpack {
        whole: Register,
        functor: Value,
        targets: Registers,
    },
    Generate {
        generator: Generator,
        arguments: Registers,
        target: Register,
        mode: Loop,
    },
    Yields {
        generator: Generator,
        arguments: Registers,
        value: Register,
    },
    Aggregate(Box<Tally>),
    /// Goes on once if `steps` meet any combination; the counts multiply.
    Exists {
        steps: Vec<Step>,
    },
    /// Runs `steps`, which fill the accumulator numbered like `set`, and goes on once with the union in `set`.
    /// When `counted`, the counts multiply.
    Gather {
        steps: Vec<Step>,
        set: Register,
        counted: bool,
    },
    /// Final: only counts.
    Count(Members),
    /// Final: adds to an accumulator.
    Collect {
        members: Members,
        accumulator: Register,
    },
    /// Final: hands a value to the innermost aggregate, unless the tuple `distinct` was met before.
    Contribute {
        value: Register,
        distinct: Option<Registers>,
    },
    /// Final: derives tuples of the head, laid out as in its primary index.
    Derive {
        key: Registers,
        members: Members,
    },
}

impl Step {
    /// Whether well-typed values can give it a fault.
    pub fn can_fail(&self) -> bool {
        match self {
            Step::Apply { op, tentative, .. } => !tentative && op.can_fail(),
            Step::Generate { .. } | Step::Yields { .. } => true,
            Step::Aggregate(tally) => {
                matches!(tally.fold, Fold::Sum(op) if op.can_fail()) || tally.steps.iter().any(Step::can_fail)
            }
            Step::Exists { steps } | Step::Gather { steps, .. } => steps.iter().any(Step::can_fail),
            _ => false,
        }
    }

    /// The value registers that it reads and writes, if it is a plain test or computation.
    pub fn registers(&self) -> Option<(Vec<Register>, Vec<Register>)> {
        Some(match self {
            Step::Probe { key, .. } => (key.to_vec(), vec![]),
            Step::Member { value, .. } => (vec![*value], vec![]),
            Step::Compare { left, right, .. } => (vec![*left, *right], vec![]),
            Step::Copy { from, target } => (vec![*from], vec![*target]),
            Step::Apply { arguments, target, .. } | Step::Build { fields: arguments, target, .. } => {
                (arguments.to_vec(), vec![*target])
            }
            Step::Unpack { whole, targets, .. } => (vec![*whole], targets.to_vec()),
            Step::Yields { arguments, value, .. } => ([&arguments[..], &[*value]].concat(), vec![]),
            Step::Aggregate(tally) => (tally.outer.to_vec(), vec![tally.target]),
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Loop {
    /// Threads may each take a part of this loop. A plan has at most one such loop, and runs it at most once.
    pub shared: bool,
    /// It ends with the first combination.
    pub first_only: bool,
}

/// An aggregate. Its outcome depends only on the registers `outer`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    /// Numbers the plan's aggregates.
    pub number: usize,
    pub steps: Vec<Step>,
    pub fold: Fold,
    pub empty: Option<Value>,
    pub outer: Registers,
    pub target: Register,
}

impl Tally {
    /// Whether its outcome is the number of combinations that its steps meet.
    pub fn counts(&self) -> bool {
        matches!(self.steps.last(), Some(Step::Count(_)))
    }

    /// The number under which outcomes are kept. One probe costs no more than looking its outcome up.
    pub fn memo(&self) -> Option<usize> {
        (!matches!(self.steps[..], [Step::Probe { .. }, _, Step::Count(_)])).then_some(self.number)
    }
}
