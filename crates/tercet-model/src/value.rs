//! A value is one 32-bit word. Two values are equal exactly when their words are.

/// A ground value: a small integer held inline, or an index into a [`Store`](crate::Store).
///
/// `Ord` compares words. That is numeric order among small integers and order of first use among the rest;
/// [`Store::compare`](crate::Store::compare) is the order that users see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Value(u32);

const BIAS: i64 = 1 << 30;
const STORED: u32 = 1 << 31;

impl Value {
    pub const ZERO: Value = Value(BIAS as u32);
    pub const ONE: Value = Value(BIAS as u32 + 1);
    /// Below every other value.
    pub const LEAST: Value = Value::stored(0);
    /// Above every other value.
    pub const GREATEST: Value = Value::stored(1);
    /// The empty record.
    pub const NIL: Value = Value::stored(2);
    /// The empty symbol, which is also the functor of records and tuples.
    pub const TUPLE: Value = Value::stored(3);

    /// The inline value of `number`, if it has one.
    #[inline]
    pub const fn small(number: i64) -> Option<Value> {
        if -BIAS <= number && number < BIAS { Some(Value((number + BIAS) as u32)) } else { None }
    }

    #[inline]
    pub const fn as_small(self) -> Option<i64> {
        if self.0 < STORED { Some(self.0 as i64 - BIAS) } else { None }
    }

    #[inline]
    pub const fn word(self) -> u32 {
        self.0
    }

    #[inline]
    pub const fn from_word(word: u32) -> Value {
        Value(word)
    }

    /// The value's place in its store, unless it is inline. Places are dense from zero.
    #[inline]
    pub const fn index(self) -> Option<usize> {
        if self.0 >= STORED { Some((self.0 - STORED) as usize) } else { None }
    }

    pub(crate) const fn stored(index: u32) -> Value {
        Value(STORED | index)
    }
}

/// What a [`Value`] stands for.
#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    Least,
    Int(i64),
    /// An integer above `i64::MAX`. Storing a smaller one gives an [`Term::Int`].
    Unsigned(u64),
    Float(f64),
    Nil,
    /// An atom, a symbolic constant, or a Datalog symbol.
    Symbol(&'a str),
    /// A quoted string, in a dialect that tells it from the symbol of the same spelling.
    String(&'a str),
    /// A functor, which is a symbol, and its arguments.
    Compound(Value, &'a [Value]),
    Greatest,
}
