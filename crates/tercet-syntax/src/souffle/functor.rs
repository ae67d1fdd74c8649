//! The built-in functors: how they are written, and what they take.

use std::ops::RangeInclusive;
use tercet_model::ops::{Arithmetic, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Arithmetic(Arithmetic),
    Concatenate,
    Length,
    Substring,
    Ordinal,
    ToNumber(Scalar),
    ToText,
    Range,
    Counter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Functor {
    pub name: &'static str,
    pub operation: Operation,
}

/// How tightly a prefix operator binds: more than any infix one but `^`.
pub const PREFIX_LEVEL: u8 = 10;

const INFIX: [(&str, Arithmetic, u8); 15] = [
    ("lor", Arithmetic::Or, 1),
    ("lxor", Arithmetic::Xor, 2),
    ("land", Arithmetic::And, 3),
    ("bor", Arithmetic::BitOr, 4),
    ("bxor", Arithmetic::BitXor, 5),
    ("band", Arithmetic::BitAnd, 6),
    ("bshl", Arithmetic::ShiftLeft, 7),
    ("bshr", Arithmetic::ShiftRight, 7),
    ("bshru", Arithmetic::ShiftRightUnsigned, 7),
    ("+", Arithmetic::Add, 8),
    ("-", Arithmetic::Subtract, 8),
    ("*", Arithmetic::Multiply, 9),
    ("/", Arithmetic::Divide, 9),
    ("%", Arithmetic::Remainder, 9),
    ("^", Arithmetic::Power, PREFIX_LEVEL + 1),
];

const PREFIX: [(&str, Arithmetic); 3] =
    [("-", Arithmetic::Negate), ("bnot", Arithmetic::BitNot), ("lnot", Arithmetic::Not)];

const NAMED: [(&str, Operation, RangeInclusive<usize>); 12] = [
    ("autoinc", Operation::Counter, 0..=0),
    ("cat", Operation::Concatenate, 0..=usize::MAX),
    ("max", Operation::Arithmetic(Arithmetic::Max), 2..=usize::MAX),
    ("min", Operation::Arithmetic(Arithmetic::Min), 2..=usize::MAX),
    ("ord", Operation::Ordinal, 1..=1),
    ("range", Operation::Range, 2..=3),
    ("strlen", Operation::Length, 1..=1),
    ("substr", Operation::Substring, 3..=3),
    ("to_float", Operation::ToNumber(Scalar::Float), 1..=1),
    ("to_number", Operation::ToNumber(Scalar::Signed), 1..=1),
    ("to_string", Operation::ToText, 1..=1),
    ("to_unsigned", Operation::ToNumber(Scalar::Unsigned), 1..=1),
];

impl Functor {
    /// The infix operator of this spelling, and how tightly it binds.
    pub fn infix(text: &str) -> Option<(Functor, u8)> {
        let &(name, arithmetic, level) = INFIX.iter().find(|(name, ..)| *name == text)?;
        Some((Functor { name, operation: Operation::Arithmetic(arithmetic) }, level))
    }

    pub fn prefix(text: &str) -> Option<Functor> {
        let &(name, arithmetic) = PREFIX.iter().find(|(name, _)| *name == text)?;
        Some(Functor { name, operation: Operation::Arithmetic(arithmetic) })
    }

    /// The functor that is called by this name, and how many arguments it takes.
    pub fn named(text: &str) -> Option<(Functor, RangeInclusive<usize>)> {
        let (name, operation, counts) = NAMED.into_iter().find(|(name, ..)| *name == text)?;
        Some((Functor { name, operation }, counts))
    }
}
