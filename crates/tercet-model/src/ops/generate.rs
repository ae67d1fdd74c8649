//! Operations with many results.

use super::Scalar;
use super::number::{Number, signed};
use crate::{Access, Fault, Store, Term, Value};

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

impl Generator {
    /// Appends the results, which are distinct, to `out`.
    pub fn values(self, arguments: &[Value], access: &mut Access<'_>, out: &mut Vec<Value>) -> Result<(), Fault> {
        if self == Generator::Range(Scalar::Float) {
            for number in floats(arguments, access.store())? {
                out.push(access.intern(Term::Float(number))?);
            }
            return Ok(());
        }
        let Progression { first, step, count } = self.progression(arguments, access.store())?;
        for number in (0..count).map(|place| first + place * step) {
            out.push(match i64::try_from(number) {
                Ok(number) => access.int(number)?,
                Err(_) => access.intern(Term::Unsigned(number as u64))?,
            });
        }
        Ok(())
    }

    /// Whether `value` is among the results.
    pub fn yields(self, arguments: &[Value], value: Value, access: &mut Access<'_>) -> Result<bool, Fault> {
        let store = access.store();
        if self == Generator::Range(Scalar::Float) {
            let all = floats(arguments, store)?;
            return Ok(matches!(store.term(value), Term::Float(number) if all.contains(&number)));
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

fn floats(arguments: &[Value], store: &Store) -> Result<Vec<f64>, Fault> {
    let &[first, bound, ref step @ ..] = arguments else { return Err(Fault::Undefined) };
    let float = |value| Number::of(value, store).map(Number::to_float);
    let (mut number, end) = (float(first)?, float(bound)?);
    let step = step.first().map_or(Ok(if number <= end { 1.0 } else { -1.0 }), |&step| float(step))?;
    let mut all = Vec::new();
    if step == 0.0 && number != end {
        all.push(number);
    }
    while (step > 0.0 && number < end) || (step < 0.0 && number > end) {
        if number + step == number || end.is_infinite() {
            return Err(Fault::Needs("a bound that its steps can reach", bound));
        }
        all.push(number);
        number += step;
    }
    Ok(all)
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
            range.values(&arguments, &mut access, &mut found).unwrap();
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
        assert!(matches!(floats(&bounds, &store), Err(Fault::Needs(..))));
    }
}
