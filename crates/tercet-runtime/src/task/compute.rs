//! Operations on values. One that gives `None` has ruled the instance out.

use super::{Halt, Task};
use tercet_model::ops::Sequence;
use tercet_model::{Comparison, Fault, Generator, Op, Term, Value};

/// A loop over a generator while a fault waits. If the results are unknown, it runs once, with an unknown value.
pub struct Doubtful {
    sequence: Option<Sequence>,
    ended: bool,
}

impl Doubtful {
    pub fn new(sequence: Option<Sequence>) -> Doubtful {
        Doubtful { sequence, ended: false }
    }
}

impl Task<'_> {
    #[inline(always)]
    pub fn holds(&self, left: Value, comparison: Comparison, right: Value) -> bool {
        comparison.holds(self.access.store().compare(left, right))
    }

    #[inline(always)]
    pub fn apply(&mut self, op: Op, arguments: &[Value]) -> Result<Option<Value>, Halt> {
        op.apply_inline(arguments).map_or_else(|| self.apply_in_store(op, arguments, false), |value| Ok(Some(value)))
    }

    /// As [`Task::apply`], where a fault only means that there is no such value.
    #[inline(always)]
    pub fn try_apply(&mut self, op: Op, arguments: &[Value]) -> Result<Option<Value>, Halt> {
        op.apply_inline(arguments).map_or_else(|| self.apply_in_store(op, arguments, true), |value| Ok(Some(value)))
    }

    fn apply_in_store(&mut self, op: Op, arguments: &[Value], tentative: bool) -> Result<Option<Value>, Halt> {
        match op.apply(arguments, &mut self.access) {
            Ok(value) => Ok(Some(value)),
            Err(fault) if tentative && fault != Fault::SharedStore => Ok(None),
            Err(fault) => self.fail(fault),
        }
    }

    pub fn build(&mut self, functor: Value, fields: &[Value]) -> Result<Value, Halt> {
        self.access.intern(Term::Compound(functor, fields)).map_err(|fault| self.raise(Some(fault)))
    }

    /// The compound term, if it has been made before.
    pub fn find(&self, functor: Value, fields: &[Value]) -> Option<Value> {
        self.access.store().find(Term::Compound(functor, fields))
    }

    /// The fields of a compound term, if it has this functor.
    pub fn fields(&self, whole: Value, functor: Value) -> Option<&[Value]> {
        match self.access.store().term(whole) {
            Term::Compound(found, fields) if found == functor => Some(fields),
            _ => None,
        }
    }

    pub fn yields(&mut self, generator: Generator, arguments: &[Value], value: Value) -> Result<bool, Halt> {
        generator.yields(arguments, value, &mut self.access).or_else(|fault| self.fail::<()>(fault).map(|_| false))
    }

    /// The generator's results, or this task's part of them if the loop is `shared`.
    pub fn generate(
        &mut self,
        generator: Generator,
        arguments: &[Value],
        shared: bool,
    ) -> Result<Option<Sequence>, Halt> {
        match generator.sequence(arguments, self.access.store()) {
            Ok(sequence) if shared => Ok(Some(sequence.part(self.share.part, self.share.parts))),
            Ok(sequence) => Ok(Some(sequence)),
            Err(fault) => self.fail(fault),
        }
    }

    #[inline]
    pub fn next_of(&mut self, sequence: &mut Sequence) -> Result<Option<Value>, Halt> {
        sequence.next_value(&mut self.access).or_else(|fault| self.fail(fault))
    }

    /// The loop's next value, which is `None` if it is unknown. The `first` fault is kept.
    pub fn next_doubtful(
        &mut self,
        values: &mut Doubtful,
        first: &mut Option<Fault>,
    ) -> Result<Option<Option<Value>>, Halt> {
        let next = match &mut values.sequence {
            _ if values.ended => None,
            Some(sequence) => {
                let outcome = self.next_of(sequence);
                self.defer(outcome, first)?
            }
            None => Some(None),
        };
        values.ended = !matches!(next, Some(Some(_)));
        Ok(next)
    }
}
