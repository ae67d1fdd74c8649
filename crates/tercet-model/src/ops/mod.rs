//! Built-in operations. Each has one meaning; a front end picks the one that its dialect has.

mod convert;
mod fold;
mod generate;
mod number;
mod pattern;
mod text;

pub use convert::{Conversion, Scalar};
pub use fold::Partial;
pub use generate::{Generator, Sequence};
pub use number::{Arithmetic, Domain, Number};
pub(crate) use pattern::Patterns;
pub use text::TextOp;

use crate::{Access, Comparison, Diagnostic, Store, Term, Value};

/// What the functor of a classically negated term starts with. It sorts after every identifier.
pub const COMPLEMENT: char = '\u{2212}';

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("division by zero")]
    DivisionByZero,
    #[error("integer overflow")]
    Overflow,
    /// An argument is not what the operation takes, which is named: "an integer".
    #[error("an operation needs {0}")]
    Needs(&'static str, Value),
    #[error("an operation is undefined for its arguments")]
    Undefined,
    /// Not the user's fault: the work must be redone with [`Access::Exclusive`].
    #[error("a new value was made while the store was shared")]
    SharedStore,
}

impl Fault {
    pub fn describe(self, store: &Store) -> Diagnostic {
        match self {
            Fault::Needs(_, value) => Diagnostic::fault(format!("{self}, but got `{}`", store.describe(value))),
            Fault::DivisionByZero => {
                Diagnostic::fault(self).help("add a test to the body that keeps the divisor from being zero")
            }
            Fault::Overflow => Diagnostic::fault(self).help("integers have 64 bits; bound the values in the body"),
            _ => Diagnostic::fault(self),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Arithmetic(Arithmetic, Domain),
    /// Compares two numbers by size, whatever their kinds, giving 1 or 0.
    CompareNumbers(Comparison),
    Text(TextOp),
    Convert(Conversion),
    /// Minus on a number, and classical negation on a term: the functor gains or loses a leading [`COMPLEMENT`].
    Complement,
    /// A new integer each time.
    Counter,
    /// The place of the first argument among the others, from 0.
    Position,
    /// The one of the other arguments that is at the place that the first gives.
    Select,
}

impl Op {
    #[inline]
    pub fn apply(self, arguments: &[Value], access: &mut Access<'_>) -> Result<Value, Fault> {
        match (self, arguments) {
            (Op::Arithmetic(operation, domain), _) => domain.apply(operation, arguments, access),
            (Op::CompareNumbers(comparison), &[left, right]) => {
                let ordering = Number::of(left, access.store())?.compare(Number::of(right, access.store())?);
                Ok(truth(ordering.map_or(comparison == Comparison::NotEqual, |ordering| comparison.holds(ordering))))
            }
            (Op::Text(operation), _) => operation.apply(arguments, access),
            (Op::Convert(conversion), &[value]) => conversion.apply(value, access),
            (Op::Complement, &[value]) => complement(value, access),
            (Op::Counter, _) => access.next_count().and_then(|count| access.int(count)),
            (Op::Select, [place, among @ ..]) => {
                let chosen = place.as_small().and_then(|place| among.get(usize::try_from(place).ok()?));
                chosen.copied().ok_or(Fault::Needs("the ordinal of a branch", *place))
            }
            (Op::Position, [value, among @ ..]) => {
                access.int(among.iter().position(|other| other == value).ok_or(Fault::Undefined)? as i64)
            }
            _ => Err(Fault::Undefined),
        }
    }

    /// The result, if this is integer arithmetic that stays among inline values. Where the operation is known at
    /// compile time, this is a few instructions.
    #[inline(always)]
    pub fn apply_inline(self, arguments: &[Value]) -> Option<Value> {
        let (Op::Arithmetic(operation, Domain::Wrapping | Domain::Checked | Domain::Mixed), &[left, right]) =
            (self, arguments)
        else {
            return None;
        };
        Value::small(operation.checked(left.as_small()?, right.as_small()?).ok()?)
    }

    /// Whether some well-typed arguments give a [`Fault`]. Such an operation must not run ahead of its guards.
    pub fn can_fail(self) -> bool {
        match self {
            Op::Arithmetic(operation, domain) => domain.can_fail(operation),
            Op::Text(operation) => operation.can_fail(),
            Op::Convert(conversion) => conversion.can_fail(),
            Op::CompareNumbers(_) | Op::Complement | Op::Select => true,
            Op::Counter | Op::Position => false,
        }
    }
}

fn truth(holds: bool) -> Value {
    if holds { Value::ONE } else { Value::ZERO }
}

fn complement(value: Value, access: &mut Access<'_>) -> Result<Value, Fault> {
    match access.store().term(value) {
        Term::Int(number) => access.int(number.checked_neg().ok_or(Fault::Overflow)?),
        Term::Symbol(name) => {
            let name = name.strip_prefix(COMPLEMENT).map_or_else(|| format!("{COMPLEMENT}{name}"), str::to_owned);
            access.intern(Term::Symbol(&name))
        }
        Term::Compound(functor, arguments) => {
            let arguments = arguments.to_vec();
            let functor = complement(functor, access)?;
            access.intern(Term::Compound(functor, &arguments))
        }
        _ => Err(Fault::Needs("a number or a function term", value)),
    }
}
