//! Kinds of value, sets of them, and classes of things that are known to be alike.

use super::tree::Slot;
use std::fmt;
use tercet_model::Type;
use tercet_model::ops::Scalar;

/// What is left of a type without its name. It decides what an operation means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Scalar(Scalar),
    Symbol,
    Record,
    Variant,
}

/// In the order in which they are chosen where several are possible.
const KINDS: [(Kind, &str); 6] = [
    (Kind::Scalar(Scalar::Signed), "a number"),
    (Kind::Scalar(Scalar::Unsigned), "an unsigned"),
    (Kind::Scalar(Scalar::Float), "a float"),
    (Kind::Symbol, "a symbol"),
    (Kind::Record, "a record"),
    (Kind::Variant, "an algebraic value"),
];

impl Kind {
    pub const NUMBER: Kind = Kind::Scalar(Scalar::Signed);
    pub const FLOAT: Kind = Kind::Scalar(Scalar::Float);

    /// `None` for an untyped column.
    pub fn of(held: Type) -> Option<Kind> {
        Some(match held {
            Type::Any => return None,
            Type::Number => Kind::NUMBER,
            Type::Unsigned => Kind::Scalar(Scalar::Unsigned),
            Type::Float => Kind::FLOAT,
            Type::Symbol => Kind::Symbol,
            Type::Record(_) => Kind::Record,
            Type::Variant(_) => Kind::Variant,
        })
    }
}

/// A set of kinds: one bit for each place in [`KINDS`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kinds(u8);

impl Kinds {
    pub const INTEGERS: Kinds = Kinds(0b11);
    pub const SIGNED: Kinds = Kinds(0b101);
    pub const NUMBERS: Kinds = Kinds(0b111);
    pub const PRIMITIVES: Kinds = Kinds(0b1111);
    pub const ALL: Kinds = Kinds(0b11_1111);

    pub fn shared(self, other: Kinds) -> Option<Kinds> {
        (self.0 & other.0 != 0).then_some(Kinds(self.0 & other.0))
    }

    pub fn chosen(self) -> Kind {
        KINDS[self.0.trailing_zeros() as usize].0
    }
}

impl From<Kind> for Kinds {
    fn from(kind: Kind) -> Kinds {
        Kinds(1 << KINDS.iter().take_while(|(other, _)| *other != kind).count())
    }
}

impl From<Type> for Kinds {
    fn from(held: Type) -> Kinds {
        Kind::of(held).map_or(Kinds::ALL, Kinds::from)
    }
}

impl fmt::Display for Kinds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Kinds::NUMBERS {
            return out.write_str("numeric");
        }
        let present = KINDS.iter().enumerate().filter(|(place, _)| self.0 >> place & 1 == 1);
        out.write_str(&present.map(|(_, (_, name))| *name).collect::<Vec<_>>().join(" or "))
    }
}

/// Slots in classes that only ever merge, with what is known of each class.
pub struct Classes<T> {
    parents: Vec<usize>,
    known: Vec<T>,
}

impl<T: Clone> Classes<T> {
    pub fn new(slots: usize, nothing: T) -> Classes<T> {
        Classes { parents: (0..slots).collect(), known: vec![nothing; slots] }
    }

    fn root(&mut self, Slot(mut at): Slot) -> usize {
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    pub fn of(&mut self, slot: Slot) -> &mut T {
        let root = self.root(slot);
        &mut self.known[root]
    }

    /// Puts `other` in the class of `slot`, and gives what was known of it, unless it was there already.
    pub fn merge(&mut self, slot: Slot, other: Slot) -> Option<T> {
        let (root, other) = (self.root(slot), self.root(other));
        self.parents[other] = root;
        (root != other).then(|| self.known[other].clone())
    }
}
