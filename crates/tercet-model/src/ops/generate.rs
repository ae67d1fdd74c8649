//! Operations with many results.

use super::Scalar;
use super::number::{Number, signed};
use crate::{Access, Fault, Stop, Store, Term, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Generator {
    /// The integers from the first argument to the second, both included.
    Interval,
    /// The numbers from the first argument up or down to the second, which is left out. A third is the step; without
    /// it the step is 1 or -1, and a step of 0 yields the first number alone.
    Range(Scalar),
}

/// The `count` integers `first`, `first + step` and so on.
struct Progression {
    first: i128,
    step: i128,
    count: i128,
}

/// The results of a generator, which are made one by one because there may be too many to hold.
pub struct Sequence(Numbers);

enum Numbers {
    Integers(Progression),
    /// `next` is `None` once they have ended.
    Floats {
        next: Option<f64>,
        end: f64,
        step: f64,
        bound: Value,
    },
}

impl Sequence {
    /// Part number `part`, if the results are cut into `parts`.
    pub fn part(mut self, part: usize, parts: usize) -> Sequence {
        match &mut self.0 {
            Numbers::Integers(Progression { first, step, count }) if parts > 1 => {
                let [from, to] = [part, part + 1].map(|part| (*count).max(0) * part as i128 / parts as i128);
                (*first, *count) = (*first + from * *step, to - from);
            }
            // Each float is made from the one before it.
            Numbers::Floats { next, .. } if part > 0 => *next = None,
            _ => {}
        }
        self
    }

    #[inline]
    pub fn next_value(&mut self, access: &mut Access<'_>) -> Result<Option<Value>, Fault> {
        match self.next_term()? {
            Some(Term::Int(number)) => access.int(number).map(Some),
            term => term.map(|term| access.intern(term)).transpose(),
        }
    }

    #[inline]
    fn next_term(&mut self) -> Result<Option<Term<'static>>, Fault> {
        match &mut self.0 {
            Numbers::Integers(Progression { count: ..=0, .. }) => Ok(None),
            Numbers::Integers(Progression { first, step, count }) => {
                let number = *first;
                (*first, *count) = (number + *step, *count - 1);
                Ok(Some(i64::try_from(number).map_or(Term::Unsigned(number as u64), Term::Int)))
            }
            &mut Numbers::Floats { ref mut next, end, step, bound } => {
                let Some(number) = next.take() else { return Ok(None) };
                if !((step > 0.0 && number < end) || (step < 0.0 && number > end)) {
                    return Ok((step == 0.0 && number != end).then_some(Term::Float(number)));
                }
                if number + step == number || end.is_infinite() {
                    return Err(Fault::Needs("a bound that its steps can reach", bound));
                }
                *next = Some(number + step);
                Ok(Some(Term::Float(number)))
            }
        }
    }
}

impl Generator {
    /// The results, which are distinct.
    pub fn sequence(self, arguments: &[Value], store: &Store) -> Result<Sequence, Fault> {
        if self != Generator::Range(Scalar::Float) {
            return Ok(Sequence(Numbers::Integers(self.progression(arguments, store)?)));
        }
        let &[first, bound, ref step @ ..] = arguments else { return Err(Fault::Undefined) };
        let float = |value| Number::of(value, store).map(Number::to_float);
        let (first, end) = (float(first)?, float(bound)?);
        let step = step.first().map_or(Ok(if first <= end { 1.0 } else { -1.0 }), |&step| float(step))?;
        Ok(Sequence(Numbers::Floats { next: Some(first), end, step, bound }))
    }

    /// Appends the results to `out`, or as many as were made before a stop was requested.
    pub fn values(
        self,
        arguments: &[Value],
        access: &mut Access<'_>,
        stop: &Stop,
        out: &mut Vec<Value>,
    ) -> Result<(), Fault> {
        let mut sequence = self.sequence(arguments, access.store())?;
        while !stop.is_requested()
            && let Some(value) = sequence.next_value(access)?
        {
            out.push(value);
        }
        Ok(())
    }

    /// Whether `value` is among the results.
    pub fn yields(self, arguments: &[Value], value: Value, access: &mut Access<'_>) -> Result<bool, Fault> {
        let store = access.store();
        if self == Generator::Range(Scalar::Float) {
            let (mut sequence, sought) = (self.sequence(arguments, store)?, store.term(value));
            let mut found = false;
            while let Some(Term::Float(number)) = sequence.next_term()? {
                found |= matches!(sought, Term::Float(sought) if sought == number);
            }
            return Ok(found);
        }
        let Progression { first, step, count } = self.progression(arguments, store)?;
        let offset = wide(value, store).map(|number| number - first);
        Ok(offset.is_ok_and(|offset| offset % step == 0 && (0..count).contains(&(offset / step))))
    }

    fn progression(self, arguments: &[Value], store: &Store) -> Result<Progression, Fault> {
        match (self, arguments) {
            (Generator::Interval, &[low, high]) => {
                let (first, last) = (i128::from(signed(low, store)?), i128::from(signed(high, store)?));
                Ok(Progression { first, step: 1, count: last - first + 1 })
            }
            (Generator::Range(_), &[first, end, ref step @ ..]) => {
                let (first, end) = (wide(first, store)?, wide(end, store)?);
                Ok(match step.first().map_or(Ok((end - first).signum()), |&step| wide(step, store))? {
                    0 => Progression { first, step: 1, count: i128::from(first != end) },
                    step => Progression { first, step, count: (end - first + step - step.signum()) / step },
                })
            }
            _ => Err(Fault::Undefined),
        }
    }
}

fn wide(value: Value, store: &Store) -> Result<i128, Fault> {
    match store.term(value) {
        Term::Unsigned(number) => Ok(number.into()),
        _ => signed(value, store).map(i128::from),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn membership_in_a_range_agrees_with_its_values() {
        let mut store = Store::default();
        let mut access = Access::Exclusive(&mut store);
        let small = |numbers: &[i64]| numbers.iter().filter_map(|&number| Value::small(number)).collect::<Vec<_>>();
        let cases: [(&[i64], &[i64]); 8] = [
            (&[1, 4], &[1, 2, 3]),
            (&[2, -1], &[2, 1, 0]),
            (&[3, 3], &[]),
            (&[0, 7, 3], &[0, 3, 6]),
            (&[6, 0, -3], &[6, 3]),
            (&[5, 4, 3], &[]),
            (&[4, 5, -3], &[]),
            (&[4, 9, 0], &[4]),
        ];
        for (arguments, expected) in cases {
            let (range, arguments, mut found) = (Generator::Range(Scalar::Signed), small(arguments), Vec::new());
            range.values(&arguments, &mut access, &Stop::default(), &mut found).unwrap();
            let mut in_parts = Vec::new();
            for part in 0..4 {
                let mut sequence = range.sequence(&arguments, access.store()).unwrap().part(part, 4);
                in_parts.extend(std::iter::from_fn(|| sequence.next_value(&mut access).unwrap()));
            }
            assert_eq!(in_parts, found);
            assert_eq!(found, small(expected));
            for value in (-9..=9).filter_map(Value::small) {
                assert_eq!(range.yields(&arguments, value, &mut access), Ok(found.contains(&value)));
            }
        }
    }

    #[test]
    fn a_float_range_that_never_ends_is_a_fault() {
        let mut store = Store::default();
        let bounds = [1e300, 2e300].map(|number| store.intern(Term::Float(number)));
        let mut sequence = Generator::Range(Scalar::Float).sequence(&bounds, &store).unwrap();
        assert!(matches!(sequence.next_term(), Err(Fault::Needs(..))));
    }
}
