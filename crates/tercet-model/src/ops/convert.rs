//! Conversions between kinds of value.

use super::number::unsigned;
use super::text::text;
use crate::{Access, Fault, Term, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// The integer with the same 64 bits.
    Cast(Scalar),
    /// The integer that a text spells.
    Parse,
}

impl Conversion {
    pub(super) fn apply(self, value: Value, access: &mut Access<'_>) -> Result<Value, Fault> {
        let store = access.store();
        match self {
            Conversion::Cast(Scalar::Signed) => access.int(unsigned(value, store)? as i64),
            Conversion::Cast(Scalar::Unsigned) => access.intern(Term::Unsigned(unsigned(value, store)?)),
            Conversion::Parse => access.int(text(value, store)?.parse().map_err(|_| Fault::Needs("digits", value))?),
        }
    }

    pub(super) fn can_fail(self) -> bool {
        self == Conversion::Parse
    }
}
