//! Aggregates. They read only complete relations, so an outcome is kept for as long as the plan is.

use super::{Halt, Machine, with_tuple};
use foldhash::HashMap;
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::{Access, Fault, Fold, Op, Term, Value};
use tercet_plan::join::{Register, Step, Tally};
use tercet_store::Keys;

/// For each plan and aggregate: the outer values met so far, and the outcome for each.
pub(super) type Memos = HashMap<(usize, usize), (Keys, Vec<Option<Value>>)>;

/// An aggregate in the making. Sums are kept outside the value store, which would keep every partial one.
pub(super) struct Partial {
    fold: Fold,
    seen: Option<Keys>,
    count: u64,
    best: Option<Value>,
    integers: i128,
    floats: Option<f64>,
}

impl Partial {
    fn add(&mut self, value: Value, access: &mut Access<'_>) -> Result<(), Fault> {
        let store = access.store();
        match (self.fold, self.best) {
            (Fold::Count, _) => {}
            (Fold::Sum(Op::Arithmetic(Arithmetic::Add, _)) | Fold::Mean, _) => match store.term(value) {
                Term::Int(number) => self.integers += i128::from(number),
                Term::Unsigned(number) => self.integers += i128::from(number),
                Term::Float(number) => self.floats = Some(self.floats.unwrap_or(0.0) + number),
                _ => return Err(Fault::Needs("a number", value)),
            },
            (_, None) => self.best = Some(value),
            (Fold::Sum(op), Some(sum)) => self.best = Some(op.apply(&[sum, value], access)?),
            (fold, Some(best)) if store.compare(value, best).is_lt() == (fold == Fold::Min) => self.best = Some(value),
            _ => {}
        }
        self.count += 1;
        Ok(())
    }

    fn outcome(self, access: &mut Access<'_>) -> Result<Option<Value>, Fault> {
        let float = self.integers as f64 + self.floats.unwrap_or(0.0);
        let term = match self.fold {
            _ if self.count == 0 => return Ok(None),
            Fold::Count => Term::Unsigned(self.count),
            Fold::Mean => Term::Float(float / self.count as f64),
            Fold::Sum(Op::Arithmetic(Arithmetic::Add, domain)) => match domain {
                _ if self.floats.is_some() => Term::Float(float),
                Domain::Float => Term::Float(float),
                Domain::Wrapping => Term::Int(self.integers as i64),
                Domain::Unsigned => Term::Unsigned(self.integers as u64),
                Domain::Checked | Domain::Mixed => Term::Int(self.integers.try_into().map_err(|_| Fault::Overflow)?),
            },
            Fold::Sum(_) | Fold::Min | Fold::Max => return Ok(self.best),
        };
        access.intern(term).map(Some)
    }
}

impl Machine<'_, '_, '_, '_> {
    pub(super) fn aggregate(&mut self, tally: &Tally) -> Result<Option<Value>, Halt> {
        // One probe costs no more than looking its outcome up.
        let (name, memoised) =
            ((self.serial, tally.number), !matches!(tally.steps[..], [Step::Probe { .. }, _, Step::Count(_)]));
        if let Some((keys, outcomes)) = self.scratch.memos.get(&name)
            && let Some(known) = with_tuple(self.values, &tally.outer, |key| keys.find(key))
        {
            return Ok(outcomes[known as usize]);
        }
        let effort = self.effort;
        self.scratch.partials.push(Partial {
            fold: tally.fold,
            seen: None,
            count: 0,
            best: None,
            integers: 0,
            floats: None,
        });
        let met = self.run(&tally.steps)?;
        // Which thread has met an aggregate before must not show in the effort, by which work is cut into tasks.
        (self.effort, self.next_poll) = (effort, effort);
        let mut partial = self.scratch.partials.pop().ok_or(Halt)?;
        if let Some(Step::Count(_)) = tally.steps.last() {
            partial.count = met;
        }
        let outcome = match partial.outcome(&mut self.access) {
            Ok(outcome) => outcome.or(tally.empty),
            Err(fault) => return self.fail(fault).map(|_| None),
        };
        if memoised {
            let (keys, outcomes) =
                self.scratch.memos.entry(name).or_insert_with(|| (Keys::new(tally.outer.len()), Vec::new()));
            with_tuple(self.values, &tally.outer, |key| keys.push(key));
            outcomes.push(outcome);
        }
        Ok(outcome)
    }

    pub(super) fn contribute(&mut self, value: Register, distinct: Option<&[Register]>) -> Result<bool, Halt> {
        let partial = self.scratch.partials.last_mut().ok_or(Halt)?;
        if let Some(tuple) = distinct {
            let seen = partial.seen.get_or_insert_with(|| Keys::new(tuple.len()));
            if !with_tuple(self.values, tuple, |tuple| seen.intern(tuple).1) {
                return Ok(true);
            }
        }
        partial.add(self.values[value], &mut self.access).map_or_else(|fault| self.fail(fault), |()| Ok(true))
    }
}
