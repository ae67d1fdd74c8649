//! One run of a plan on one thread: its state, and all that a step can do besides looping.
//!
//! The machine of `run` calls these as it meets steps, and compiled programs call them directly.

mod aggregate;
mod compute;
mod sets;
mod sink;

pub use aggregate::Aggregate;
pub use compute::Doubtful;
pub use sets::{Candidates, rows, rows_among, within};
pub use sink::{Agenda, Sink};

use crate::{Rule, Variant};
use aggregate::{Memos, Open};
use std::ops::Range;
use tercet_model::{Access, Fault, OnFault, Stop};
use tercet_store::Accumulator;

/// How many loop iterations pass between two looks at the stop flag.
const POLLING: u64 = 1 << 10;

/// Which part of a plan's shared loop a run takes.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub part: usize,
    pub parts: usize,
    /// The run is given up soon after this much effort.
    pub budget: u64,
}

impl Share {
    pub const WHOLE: Share = Share { part: 0, parts: 1, budget: u64::MAX };
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    pub combinations: u64,
    /// Loop iterations, and their like in operations on sets.
    pub effort: u64,
    pub seconds: f64,
}

impl std::ops::Add for Run {
    type Output = Run;

    fn add(self, other: Run) -> Run {
        let combinations = self.combinations.saturating_add(other.combinations);
        Run { combinations, effort: self.effort + other.effort, seconds: self.seconds + other.seconds }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Fault(Fault),
    Stopped,
}

/// The run is over, and its task knows why. It is empty, so that results stay in registers.
pub struct Halt;

/// What a thread keeps from one run to the next.
#[derive(Default)]
pub(crate) struct Scratch {
    accumulators: Vec<Accumulator>,
    /// Empty accumulators for the next aggregate.
    spare: Vec<Vec<Accumulator>>,
    memos: Memos,
    /// The aggregates in the making, the innermost last.
    open: Vec<Open>,
}

pub struct Task<'a> {
    scratch: &'a mut Scratch,
    sink: Sink<'a>,
    access: Access<'a>,
    stop: &'a Stop,
    share: Share,
    on_fault: OnFault,
    serial: usize,
    effort: u64,
    /// The effort at which the budget and the stop flag are next looked at.
    next_poll: u64,
    failure: Failure,
}

impl<'a> Task<'a> {
    #[inline]
    pub(crate) fn new<R: Rule>(
        variant: &Variant<R>,
        share: Share,
        scratch: &'a mut Scratch,
        sink: Sink<'a>,
        access: Access<'a>,
        stop: &'a Stop,
    ) -> Task<'a> {
        let (on_fault, serial) = (variant.rule.on_fault(), variant.serial);
        Task {
            scratch,
            sink,
            access,
            stop,
            share,
            on_fault,
            serial,
            effort: 0,
            next_poll: 0,
            failure: Failure::Stopped,
        }
    }

    /// Ends the run, which has `met` so many combinations.
    #[inline]
    pub fn finish(&mut self, met: Result<u64, Halt>) -> Result<Run, Failure> {
        let Ok(combinations) = met else {
            self.scratch.accumulators.clear();
            return Err(self.failure);
        };
        Ok(Run { combinations, effort: self.effort, seconds: 0.0 })
    }

    /// Counts one iteration of a loop.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<(), Halt> {
        self.effort += 1;
        if self.effort >= self.next_poll { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&mut self) -> Result<(), Halt> {
        self.next_poll = self.effort + POLLING;
        if self.effort > self.share.budget || self.stop.is_requested() { Err(Halt) } else { Ok(()) }
    }

    /// This task's part of a shared loop of `len` iterations.
    #[inline]
    pub fn share(&self, len: usize) -> Range<usize> {
        let Share { part, parts, .. } = self.share;
        if parts == 1 { 0..len } else { len * part / parts..len * (part + 1) / parts }
    }

    /// Ends the run, unless the rule drops the instances in which an operation fails.
    #[cold]
    fn fail<T>(&mut self, fault: Fault) -> Result<Option<T>, Halt> {
        if self.on_fault == OnFault::Drop && !matches!(fault, Fault::Overflow | Fault::SharedStore) {
            return Ok(None);
        }
        Err(self.raise(Some(fault)))
    }

    /// Takes back a halt that came from a fault in the rules, so that tests can still rule the instance out.
    pub fn take_fault(&mut self) -> Option<Fault> {
        let Failure::Fault(fault) = self.failure else { return None };
        (fault != Fault::SharedStore).then(|| {
            self.failure = Failure::Stopped;
            fault
        })
    }

    /// The outcome of an operation with its result made unknown, if that failed. The `first` such fault is kept.
    pub fn defer<T>(
        &mut self,
        outcome: Result<Option<T>, Halt>,
        first: &mut Option<Fault>,
    ) -> Result<Option<Option<T>>, Halt> {
        let Ok(result) = outcome else {
            first.get_or_insert(self.take_fault().ok_or(Halt)?);
            return Ok(Some(None));
        };
        Ok(result.map(Some))
    }

    #[cold]
    pub fn raise(&mut self, fault: Option<Fault>) -> Halt {
        self.failure = fault.map_or(self.failure, Failure::Fault);
        Halt
    }
}
