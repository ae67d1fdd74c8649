//! The steps that compute a value or test one, without a loop.

use super::{Halt, Machine, with_tuple};
use std::borrow::Cow;
use tercet_model::{Fault, Term};
use tercet_plan::join::Step;
use tercet_store::Set;

impl Machine<'_, '_, '_, '_> {
    /// Returns whether the step succeeded.
    #[inline(never)]
    pub(super) fn compute(&mut self, step: &Step) -> Result<bool, Halt> {
        let (target, outcome) = match step {
            Step::Copy { from, target } => (*target, Ok(self.values[*from])),
            Step::Apply { op, arguments, target, tentative } => {
                match with_tuple(self.values, arguments, |arguments| op.apply(arguments, &mut self.access)) {
                    Err(fault) if *tentative && fault != Fault::SharedStore => return Ok(false),
                    outcome => (*target, outcome),
                }
            }
            Step::Build { functor, fields, target, existing } => {
                let built = with_tuple(self.values, fields, |fields| match Term::Compound(*functor, fields) {
                    term if *existing => self.access.store().find(term).map(Ok),
                    term => Some(self.access.intern(term)),
                });
                let Some(outcome) = built else { return Ok(false) };
                (*target, outcome)
            }
            Step::Unpack { whole, functor, targets } => {
                let Term::Compound(found, fields) = self.access.store().term(self.values[*whole]) else {
                    return Ok(false);
                };
                targets.iter().zip(fields).for_each(|(&target, &field)| self.values[target] = field);
                return Ok(found == *functor && fields.len() == targets.len());
            }
            Step::Yields { generator, arguments, value } => {
                let value = self.values[*value];
                let yields = with_tuple(self.values, arguments, |arguments| {
                    generator.yields(arguments, value, &mut self.access)
                });
                return yields.or_else(|fault| self.fail(fault));
            }
            Step::Differ { left, right } => {
                return Ok(left.iter().zip(right).any(|(&left, &right)| self.values[left] != self.values[right]));
            }
            Step::Single { value, set } => {
                self.sets[*set] = Cow::Owned(Set::single(self.values[*value]));
                return Ok(true);
            }
            Step::Aggregate(tally) => match self.aggregate(tally)? {
                Some(value) => (tally.target, Ok(value)),
                None => return Ok(false),
            },
            Step::Contribute { value, distinct } => return self.contribute(*value, distinct.as_deref()),
            _ => return Ok(false),
        };
        outcome.map(|value| self.values[target] = value).map_or_else(|fault| self.fail(fault), |()| Ok(true))
    }
}
