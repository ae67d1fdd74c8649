//! Arithmetic, in each of the number systems that the dialects have.

use crate::{Access, Fault, Store, Term, Value};
use std::cmp::Ordering;

/// An operation on one or two numbers. `Min` and `Max` take any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Rounds integers toward zero.
    Divide,
    /// Has the sign of the dividend.
    Remainder,
    FloorDivide,
    /// Has the sign of the divisor.
    Modulo,
    /// A negative power of an integer is rounded toward zero.
    Power,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    And,
    Or,
    Xor,
    Negate,
    Absolute,
    Sign,
    BitNot,
    Not,
    /// The number itself, which checks that it is one.
    Identity,
}

/// The numbers that an operation works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    /// Signed 64-bit integers that wrap around.
    Wrapping,
    /// Signed 64-bit integers whose overflow is a fault.
    Checked,
    /// Unsigned 64-bit integers that wrap around.
    Unsigned,
    Float,
    /// As `Checked` if every argument is an integer. With a float among them, the operations that floats and
    /// integers share give a float, and the others are faults.
    Mixed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    pub fn of(value: Value, store: &Store) -> Result<Number, Fault> {
        match store.term(value) {
            Term::Int(number) => Ok(Number::Int(number)),
            Term::Unsigned(number) => Ok(Number::Float(number as f64)),
            Term::Float(number) => Ok(Number::Float(number)),
            _ => Err(Fault::Needs("a number", value)),
        }
    }

    pub fn to_float(self) -> f64 {
        match self {
            Number::Int(number) => number as f64,
            Number::Float(number) => number,
        }
    }

    /// `None` if either is not a number.
    pub fn compare(self, other: Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(left), Number::Int(right)) => Some(left.cmp(&right)),
            _ => self.to_float().partial_cmp(&other.to_float()),
        }
    }
}

impl Domain {
    #[inline]
    pub(super) fn apply(self, op: Arithmetic, arguments: &[Value], access: &mut Access<'_>) -> Result<Value, Fault> {
        match *arguments {
            [only] => self.apply_pair(op, only, only, access),
            [left, right] => self.apply_pair(op, left, right, access),
            [first, ref rest @ ..] => rest.iter().try_fold(first, |so_far, &v| self.apply_pair(op, so_far, v, access)),
            [] => Err(Fault::Undefined),
        }
    }

    #[inline]
    fn apply_pair(self, op: Arithmetic, left: Value, right: Value, access: &mut Access<'_>) -> Result<Value, Fault> {
        use Arithmetic::*;
        let store = access.store();
        let is_float = |value| matches!(store.term(value), Term::Float(_));
        let shared = matches!(op, Add | Subtract | Multiply | Power | Negate | Absolute | Sign | Identity);
        match self {
            Domain::Wrapping => access.int(op.signed(signed(left, store)?, signed(right, store)?)?.0),
            Domain::Unsigned => {
                access.intern(Term::Unsigned(op.unsigned(unsigned(left, store)?, unsigned(right, store)?)?))
            }
            Domain::Mixed if matches!(op, Min | Max) => {
                let less = Number::of(left, store)?.compare(Number::of(right, store)?) == Some(Ordering::Less);
                Ok(if less == (op == Min) { left } else { right })
            }
            Domain::Mixed if shared && (is_float(left) || is_float(right)) => {
                Domain::Float.apply_pair(op, left, right, access)
            }
            Domain::Checked | Domain::Mixed => access.int(op.checked(signed(left, store)?, signed(right, store)?)?),
            Domain::Float => {
                let (left, right) = (Number::of(left, store)?.to_float(), Number::of(right, store)?.to_float());
                access.intern(Term::Float(op.float(left, right)?))
            }
        }
    }

    pub(super) fn can_fail(self, op: Arithmetic) -> bool {
        use Arithmetic::*;
        match self {
            Domain::Wrapping | Domain::Unsigned => matches!(op, Divide | Remainder | FloorDivide | Modulo | Power),
            Domain::Checked | Domain::Mixed => true,
            Domain::Float => false,
        }
    }
}

#[inline]
pub(super) fn signed(value: Value, store: &Store) -> Result<i64, Fault> {
    match store.term(value) {
        Term::Int(number) => Ok(number),
        _ => Err(Fault::Needs("an integer", value)),
    }
}

pub(super) fn unsigned(value: Value, store: &Store) -> Result<u64, Fault> {
    match store.term(value) {
        Term::Int(number) => Ok(number as u64),
        Term::Unsigned(number) => Ok(number),
        _ => Err(Fault::Needs("an integer", value)),
    }
}

impl Arithmetic {
    /// The exact result on integers. An operation on one number takes it as `a`.
    #[inline]
    pub fn checked(self, a: i64, b: i64) -> Result<i64, Fault> {
        match self.signed(a, b)? {
            (result, false) => Ok(result),
            (_, true) => Err(Fault::Overflow),
        }
    }

    /// The wrapped result, and whether it wrapped.
    #[inline]
    fn signed(self, a: i64, b: i64) -> Result<(i64, bool), Fault> {
        use Arithmetic::*;
        let exact = |result: i64| (result, false);
        let rounds_up = || a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
        Ok(match self {
            Add => a.overflowing_add(b),
            Subtract => a.overflowing_sub(b),
            Multiply => a.overflowing_mul(b),
            Divide | Remainder | FloorDivide | Modulo if b == 0 => return Err(Fault::DivisionByZero),
            Divide => a.overflowing_div(b),
            Remainder => exact(a.wrapping_rem(b)),
            FloorDivide if rounds_up() => exact(a / b - 1),
            FloorDivide => a.overflowing_div(b),
            Modulo => exact(a.wrapping_rem(b) + if rounds_up() { b } else { 0 }),
            Power => match a {
                0 if b < 0 => return Err(Fault::DivisionByZero),
                0 => exact(i64::from(b == 0)),
                1 | -1 => exact(if b % 2 == 0 { 1 } else { a }),
                _ if b < 0 => exact(0),
                _ => a.overflowing_pow(u32::try_from(b).unwrap_or(u32::MAX)),
            },
            Min => exact(a.min(b)),
            Max => exact(a.max(b)),
            BitAnd => exact(a & b),
            BitOr => exact(a | b),
            BitXor => exact(a ^ b),
            ShiftLeft => {
                let result = a.wrapping_shl(b as u32);
                (result, !(0..64).contains(&b) || result >> b != a)
            }
            ShiftRight => a.overflowing_shr(b as u32),
            ShiftRightUnsigned => exact((a as u64).wrapping_shr(b as u32) as i64),
            And => exact(i64::from(a != 0 && b != 0)),
            Or => exact(i64::from(a != 0 || b != 0)),
            Xor => exact(i64::from((a != 0) != (b != 0))),
            Negate => a.overflowing_neg(),
            Absolute => a.overflowing_abs(),
            Sign => exact(a.signum()),
            BitNot => exact(!a),
            Not => exact(i64::from(a == 0)),
            Identity => exact(a),
        })
    }

    fn unsigned(self, a: u64, b: u64) -> Result<u64, Fault> {
        use Arithmetic::*;
        Ok(match self {
            Divide | FloorDivide => a.checked_div(b).ok_or(Fault::DivisionByZero)?,
            Remainder | Modulo => a.checked_rem(b).ok_or(Fault::DivisionByZero)?,
            Power => a.wrapping_pow(u32::try_from(b).unwrap_or(u32::MAX)),
            Min => a.min(b),
            Max => a.max(b),
            ShiftRight => a.wrapping_shr(b as u32),
            Absolute => a,
            Sign => a.min(1),
            _ => self.signed(a as i64, b as i64)?.0 as u64,
        })
    }

    pub fn float(self, a: f64, b: f64) -> Result<f64, Fault> {
        use Arithmetic::*;
        Ok(match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power => a.powf(b),
            Min => a.min(b),
            Max => a.max(b),
            Negate => -a,
            Absolute => a.abs(),
            Sign if a != 0.0 => a.signum(),
            Sign | Identity => a,
            _ => return Err(Fault::Undefined),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Arithmetic::*, *};

    #[test]
    fn the_two_divisions_round_differently() {
        let results = [Divide, Remainder, FloorDivide, Modulo].map(|op| op.checked(-7, 2).unwrap());
        assert_eq!(results, [-3, -1, -4, 1]);
        assert_eq!(Modulo.checked(7, -2), Ok(-1));
        assert_eq!(Modulo.checked(7, 0), Err(Fault::DivisionByZero));
    }

    #[test]
    fn overflow_wraps_or_is_reported() {
        assert_eq!(Add.signed(i64::MAX, 1), Ok((i64::MIN, true)));
        for (op, a, b) in [(Divide, i64::MIN, -1), (Power, 2, 63), (ShiftLeft, 1, 63), (Negate, i64::MIN, 0)] {
            assert_eq!(op.checked(a, b), Err(Fault::Overflow), "{op:?}");
        }
    }
}
