//! The folds of aggregates.

use super::{Arithmetic, Domain};
use crate::{Access, Fault, Fold, Op, Term, Value};

/// An aggregate in the making. Sums are kept outside the value store, which would keep every partial one.
#[derive(Clone, Debug)]
pub struct Partial {
    fold: Fold,
    count: u64,
    best: Option<Value>,
    integers: i128,
    floats: Option<f64>,
}

impl Partial {
    pub fn new(fold: Fold) -> Partial {
        Partial { fold, count: 0, best: None, integers: 0, floats: None }
    }

    /// Counts `times` more tuples, for a fold that does not look at their values.
    #[inline]
    pub fn count(&mut self, times: u64) {
        self.count = self.count.saturating_add(times);
    }

    /// Takes `times` tuples that have `value`. That must be at least one.
    #[inline]
    pub fn add(&mut self, value: Value, times: u64, access: &mut Access<'_>) -> Result<(), Fault> {
        let store = access.store();
        match (self.fold, self.best) {
            (Fold::Count, _) => {}
            (Fold::Sum(Op::Arithmetic(Arithmetic::Add, _)) | Fold::Mean, _) => match store.term(value) {
                Term::Int(number) => self.add_integer(number.into(), times),
                Term::Unsigned(number) => self.add_integer(number.into(), times),
                Term::Float(number) => self.floats = Some(self.floats.unwrap_or(0.0) + number * times as f64),
                _ => return Err(Fault::Needs("a number", value)),
            },
            (Fold::Sum(op), _) => {
                for _ in 0..times {
                    self.best = Some(self.best.map_or(Ok(value), |sum| op.apply(&[sum, value], access))?);
                }
            }
            (_, None) => self.best = Some(value),
            (fold, Some(best)) if store.compare(value, best).is_lt() == (fold == Fold::Min) => self.best = Some(value),
            _ => {}
        }
        self.count(times);
        Ok(())
    }

    fn add_integer(&mut self, number: i128, times: u64) {
        self.integers = self.integers.wrapping_add(number.wrapping_mul(times.into()));
    }

    /// `None` if it has had no tuple.
    pub fn outcome(self, access: &mut Access<'_>) -> Result<Option<Value>, Fault> {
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
