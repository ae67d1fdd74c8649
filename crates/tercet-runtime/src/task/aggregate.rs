//! Aggregates. They read only complete relations, so an outcome is kept for as long as the plan is.

use super::{Halt, Task};
use foldhash::HashMap;
use tercet_model::ops::Partial;
use tercet_model::{Fold, Value};
use tercet_store::{Accumulator, Keys};

/// For each plan and aggregate: the outer values met so far, and the outcome for each.
pub(super) type Memos = HashMap<(usize, usize), (Keys, Vec<Option<Value>>)>;

#[derive(Clone, Copy)]
pub struct Aggregate {
    pub fold: Fold,
    /// The outcome over no tuples.
    pub empty: Option<Value>,
    /// Its number in the plan, if its outcomes are worth keeping.
    pub memo: Option<usize>,
}

/// An aggregate in the making.
pub(super) struct Open {
    partial: Partial,
    seen: Option<Keys>,
    /// The task's effort when it was opened.
    effort: u64,
    /// The accumulators of the steps around it, which a fault inside it must not spoil.
    outside: Vec<Accumulator>,
}

impl Task<'_> {
    /// The outcome for the `outer` values, where `body` counts or contributes the tuples.
    pub fn aggregate(
        &mut self,
        aggregate: Aggregate,
        outer: &[Value],
        body: &mut dyn FnMut(&mut Self) -> Result<(), Halt>,
    ) -> Result<Option<Value>, Halt> {
        if let Some(known) = self.open_aggregate(aggregate, outer) {
            return Ok(known);
        }
        let ran = body(self);
        self.close_aggregate(aggregate, outer, ran)
    }

    /// Starts an aggregate, unless its outcome is known.
    pub fn open_aggregate(&mut self, aggregate: Aggregate, outer: &[Value]) -> Option<Option<Value>> {
        if let Some((keys, outcomes)) = aggregate.memo.and_then(|number| self.scratch.memos.get(&(self.serial, number)))
            && let Some(known) = keys.find(outer)
        {
            return Some(outcomes[known as usize]);
        }
        let fresh = self.scratch.spare.pop().unwrap_or_default();
        let outside = std::mem::replace(&mut self.scratch.accumulators, fresh);
        self.scratch.open.push(Open {
            partial: Partial::new(aggregate.fold),
            seen: None,
            effort: self.effort,
            outside,
        });
        None
    }

    /// Ends the innermost aggregate, whose body `ran` with this outcome.
    pub fn close_aggregate(
        &mut self,
        aggregate: Aggregate,
        outer: &[Value],
        ran: Result<(), Halt>,
    ) -> Result<Option<Value>, Halt> {
        let Open { partial, effort, outside, .. } = self.scratch.open.pop().ok_or(Halt)?;
        let own = std::mem::replace(&mut self.scratch.accumulators, outside);
        // Which thread has met an aggregate before must not show in the effort, by which work is cut into tasks.
        (self.effort, self.next_poll) = (effort, effort);
        ran?;
        self.scratch.spare.push(own);
        let outcome = match partial.outcome(&mut self.access) {
            Ok(outcome) => outcome.or(aggregate.empty),
            Err(fault) => return self.fail(fault),
        };
        if let Some(number) = aggregate.memo {
            let (keys, outcomes) =
                self.scratch.memos.entry((self.serial, number)).or_insert_with(|| (Keys::new(outer.len()), Vec::new()));
            keys.push(outer);
            outcomes.push(outcome);
        }
        Ok(outcome)
    }

    /// Counts tuples for the innermost aggregate.
    #[inline]
    pub fn count(&mut self, tuples: u64) {
        self.scratch.open.last_mut().into_iter().for_each(|open| open.partial.count(tuples));
    }

    /// Hands a value to the innermost aggregate, unless the tuple `distinct` was met before.
    pub fn contribute(&mut self, value: Value, distinct: Option<&[Value]>) -> Result<(), Halt> {
        let Open { partial, seen, .. } = self.scratch.open.last_mut().ok_or(Halt)?;
        if distinct.is_some_and(|tuple| !seen.get_or_insert_with(|| Keys::new(tuple.len())).intern(tuple).1) {
            return Ok(());
        }
        partial.add(value, 1, &mut self.access).or_else(|fault| self.fail::<()>(fault).map(drop))
    }
}
