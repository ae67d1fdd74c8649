//! Operations with many results.

use super::number::signed;
use crate::{Access, Fault, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Generator {
    /// The integers from the first argument to the second, both included.
    Interval,
}

impl Generator {
    /// Appends the results, which are distinct, to `out`.
    pub fn values(self, arguments: &[Value], access: &mut Access<'_>, out: &mut Vec<Value>) -> Result<(), Fault> {
        match (self, arguments) {
            (Generator::Interval, &[low, high]) => {
                for number in signed(low, access.store())?..=signed(high, access.store())? {
                    out.push(access.int(number)?);
                }
                Ok(())
            }
            _ => Err(Fault::Undefined),
        }
    }

    /// Whether `value` is among the results.
    pub fn yields(self, arguments: &[Value], value: Value, access: &mut Access<'_>) -> Result<bool, Fault> {
        match (self, arguments) {
            (Generator::Interval, &[low, high]) => {
                let range = signed(low, access.store())?..=signed(high, access.store())?;
                Ok(signed(value, access.store()).is_ok_and(|number| range.contains(&number)))
            }
            _ => Err(Fault::Undefined),
        }
    }
}
