//! Operations on text. Lengths and offsets count bytes.

use super::number::signed;
use super::{pattern, truth};
use crate::{Access, Fault, Store, Term, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TextOp {
    Concatenate,
    Length,
    /// Of a text, from an offset, with at most a length.
    Substring,
    /// 1 if the first text occurs in the second, else 0.
    Contains,
    /// 1 if the first text, as a regular expression, matches all of the second, 0 if not, and -1 if it is invalid.
    Matches,
    Min,
    Max,
}

pub(super) fn text(value: Value, store: &Store) -> Result<&str, Fault> {
    store.text(value).ok_or(Fault::Needs("text", value))
}

impl TextOp {
    pub(super) fn apply(self, arguments: &[Value], access: &mut Access<'_>) -> Result<Value, Fault> {
        let store = access.store();
        let in_order = |a: &Value, b: &Value| store.compare(*a, *b);
        match (self, arguments) {
            (TextOp::Concatenate, _) => {
                let joined = arguments.iter().map(|&part| text(part, store)).collect::<Result<String, _>>()?;
                access.intern(Term::Symbol(&joined))
            }
            (TextOp::Length, &[whole]) => access.int(text(whole, store)?.len() as i64),
            (TextOp::Substring, &[whole, start, length]) => {
                let (all, start, length) = (text(whole, store)?, signed(start, store)?, signed(length, store)?);
                let start = (start as usize).min(all.len());
                let end = start.saturating_add(length as usize).min(all.len());
                let part = all.get(start..end).ok_or(Fault::Needs("offsets between characters", whole))?.to_owned();
                access.intern(Term::Symbol(&part))
            }
            (TextOp::Contains, &[part, whole]) => Ok(truth(text(whole, store)?.contains(text(part, store)?))),
            (TextOp::Matches, &[expression, whole]) => {
                pattern::matches(expression, whole, access).and_then(|found| access.int(found.map_or(-1, i64::from)))
            }
            (TextOp::Min, _) => arguments.iter().copied().min_by(in_order).ok_or(Fault::Undefined),
            (TextOp::Max, _) => arguments.iter().copied().max_by(in_order).ok_or(Fault::Undefined),
            _ => Err(Fault::Undefined),
        }
    }

    pub(super) fn can_fail(self) -> bool {
        self == TextOp::Substring
    }
}
