//! The steps that compute a value or test one, without a loop.

use super::{Machine, with_tuple};
use std::borrow::Cow;
use tercet_model::Value;
use tercet_plan::join::{Step, Tally};
use tercet_runtime::task::{Aggregate, Halt};
use tercet_store::Set;

impl Machine<'_, '_, '_> {
    /// Returns whether the step succeeded.
    #[inline(never)]
    pub(super) fn compute(&mut self, step: &Step) -> Result<bool, Halt> {
        let Machine { values, task, .. } = self;
        let (target, result) = match *step {
            Step::Copy { from, target } => (target, Some(values[from])),
            Step::Apply { op, ref arguments, target, tentative } => {
                let apply = |given: &[Value]| if tentative { task.try_apply(op, given) } else { task.apply(op, given) };
                (target, with_tuple(values, arguments, apply)?)
            }
            Step::Build { functor, ref fields, target, existing: true } => {
                (target, with_tuple(values, fields, |fields| task.find(functor, fields)))
            }
            Step::Build { functor, ref fields, target, .. } => {
                (target, Some(with_tuple(values, fields, |fields| task.build(functor, fields))?))
            }
            Step::Unpack { whole, functor, ref targets } => {
                let Some(fields) = task.fields(values[whole], functor) else { return Ok(false) };
                targets.iter().zip(fields).for_each(|(&target, &field)| values[target] = field);
                return Ok(fields.len() == targets.len());
            }
            Step::Yields { generator, ref arguments, value } => {
                return with_tuple(values, arguments, |arguments| task.yields(generator, arguments, values[value]));
            }
            Step::Differ { ref left, ref right } => {
                return Ok(left.iter().zip(right).any(|(&left, &right)| values[left] != values[right]));
            }
            Step::Single { value, set } => {
                self.sets[set] = Cow::Owned(Set::single(values[value]));
                return Ok(true);
            }
            Step::Aggregate(ref tally) => (tally.target, self.aggregate(tally)?),
            Step::Contribute { value, ref distinct } => {
                match distinct {
                    Some(tuple) => with_tuple(values, tuple, |tuple| task.contribute(values[value], Some(tuple)))?,
                    None => task.contribute(values[value], None)?,
                }
                return Ok(true);
            }
            _ => return Ok(false),
        };
        Ok(result.map(|value| self.values[target] = value).is_some())
    }

    fn aggregate(&mut self, tally: &Tally) -> Result<Option<Value>, Halt> {
        let aggregate = Aggregate { fold: tally.fold, empty: tally.empty, memo: tally.memo() };
        if let Some(known) = with_tuple(self.values, &tally.outer, |outer| self.task.open_aggregate(aggregate, outer)) {
            return Ok(known);
        }
        let ran = self.run(&tally.steps).map(|met| self.task.count(if tally.counts() { met } else { 0 }));
        with_tuple(self.values, &tally.outer, |outer| self.task.close_aggregate(aggregate, outer, ran))
    }
}
