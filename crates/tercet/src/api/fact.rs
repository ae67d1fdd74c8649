//! The host's own types as values, facts and columns.

use crate::Value;

/// What can be one argument of a fact: integers, floats, text and [`Value`]s.
pub trait AsValue {
    /// The value that this stands for.
    fn as_value(&self) -> Value<'_>;
}

macro_rules! numbers {
    ($variant:ident as $wide:ty: $($narrow:ty)*) => {$(
        impl AsValue for $narrow {
            #[inline]
            fn as_value(&self) -> Value<'_> {
                Value::$variant(*self as $wide)
            }
        }
    )*};
}

numbers!(Int as i64: i8 i16 i32 i64 isize u8 u16 u32);
numbers!(Float as f64: f32 f64);

impl AsValue for u64 {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        i64::try_from(*self).map_or(Value::Unsigned(*self), Value::Int)
    }
}

impl AsValue for usize {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        i64::try_from(*self).map_or(Value::Unsigned(*self as u64), Value::Int)
    }
}

impl AsValue for str {
    fn as_value(&self) -> Value<'_> {
        Value::Text(self)
    }
}

impl AsValue for String {
    fn as_value(&self) -> Value<'_> {
        Value::Text(self)
    }
}

impl AsValue for Value<'_> {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        *self
    }
}

impl<T: AsValue + ?Sized> AsValue for &T {
    #[inline]
    fn as_value(&self) -> Value<'_> {
        (**self).as_value()
    }
}

/// The arguments of one fact: a tuple, an array, a slice or a vector of values, or a [`Row`](crate::Row).
pub trait Fact {
    /// Calls `visit` with each argument in turn.
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>));
}

impl Fact for () {
    fn each_value(&self, _: &mut dyn FnMut(Value<'_>)) {}
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: AsValue, $($rest: AsValue),*> Fact for ($first, $($rest),*) {
            #[inline]
            #[allow(non_snake_case, reason = "each field is named after its type")]
            fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
                let ($first, $($rest),*) = self;
                visit($first.as_value());
                $(visit($rest.as_value());)*
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);

impl<T: AsValue> Fact for [T] {
    #[inline]
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self.iter().for_each(|value| visit(value.as_value()));
    }
}

impl<T: AsValue, const N: usize> Fact for [T; N] {
    #[inline]
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self[..].each_value(visit);
    }
}

impl<T: AsValue> Fact for Vec<T> {
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self[..].each_value(visit);
    }
}

impl<T: Fact + ?Sized> Fact for &T {
    #[inline]
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        (**self).each_value(visit);
    }
}

/// One argument of many facts: an array, a slice or a vector of values.
pub trait Column {
    /// How many values it has.
    fn rows(&self) -> usize;

    /// The value at a place below [`Column::rows`].
    fn value(&self, row: usize) -> Value<'_>;
}

macro_rules! columns {
    ($([$($generics:tt)*] $column:ty;)*) => {$(
        impl<T: AsValue, $($generics)*> Column for $column {
            fn rows(&self) -> usize {
                self.len()
            }

            fn value(&self, row: usize) -> Value<'_> {
                self[row].as_value()
            }
        }
    )*};
}

columns! { [] &[T]; [] Vec<T>; [const N: usize] [T; N]; }

/// One row of some columns.
pub(crate) struct Across<'a>(pub &'a [&'a dyn Column], pub usize);

impl Fact for Across<'_> {
    #[inline]
    fn each_value(&self, visit: &mut dyn FnMut(Value<'_>)) {
        self.0.iter().for_each(|column| visit(column.value(self.1)));
    }
}
