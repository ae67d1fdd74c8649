//! A set of values, whose form adapts to its size and density.
//!
//! Every form but `Shared` lists its values in ascending order of words. A shared set lists them in the order of its
//! family. Adding anything else to it turns it into one of the other forms, even if nothing is gained, so that the order
//! of a union does not depend on how its parts were grouped.

mod algebra;
mod bitmap;
mod family;
mod pieces;
mod values;

pub use family::{Family, FamilyBuilder};
pub use values::Values;

use crate::kernels::{self, word_of};
use bitmap::Bitmap;
use pieces::{PIECE, Pieces};
use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use tercet_model::Value;

const FEW: usize = 3;

#[derive(Clone, Debug)]
pub struct Set(pub(crate) Form);

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Few(u8, [Value; FEW]),
    Array(Vec<Value>),
    Pieces(Box<Pieces>),
    Bits(Box<Bitmap>),
    Shared(Arc<Family>, u32),
}

impl Default for Set {
    fn default() -> Set {
        Set::EMPTY
    }
}

/// The bitmap words that hold the values from `low` to `high`.
#[inline]
pub(crate) fn window(low: Value, high: Value) -> Range<usize> {
    word_of(low)..word_of(high) + 1
}

impl Set {
    pub const EMPTY: Set = Set(Form::Few(0, [Value::ZERO; FEW]));

    #[inline]
    pub fn single(value: Value) -> Set {
        Set(Form::Few(1, [value; FEW]))
    }

    /// The set of `values`, which must ascend strictly.
    #[inline]
    pub fn of_sorted<'a>(values: impl Into<Cow<'a, [Value]>>) -> Set {
        let values = values.into();
        Set(match *values {
            [] => return Set::EMPTY,
            [a] => Form::Few(1, [a; FEW]),
            [a, b] => Form::Few(2, [a, b, b]),
            [a, b, c] => Form::Few(3, [a, b, c]),
            [low, .., high] if Bitmap::suits(values.len(), window(low, high).len()) => {
                Form::Bits(Box::new(Bitmap::of_sorted(&values, window(low, high))))
            }
            _ if values.len() <= PIECE => Form::Array(values.into_owned()),
            _ => Form::Pieces(Box::new(Pieces::of_sorted(&values))),
        })
    }

    /// The set of the bits in `words`, of which the first is word number `first` of the value space.
    pub(crate) fn of_words(first: usize, words: Cow<'_, [u64]>) -> Set {
        let Some(start) = words.iter().position(|&word| word != 0) else { return Set::EMPTY };
        let end = words.iter().rposition(|&word| word != 0).map_or(start, |last| last + 1);
        let len = kernels::count(&words[start..end]);
        if !Bitmap::suits(len, end - start) {
            let mut values = Vec::with_capacity(len);
            kernels::decode(first + start, &words[start..end], &mut values);
            return Set::of_sorted(values);
        }
        Set(Form::Bits(Box::new(match words {
            Cow::Owned(words) if 8 * (end - start) >= 7 * words.len() => Bitmap { first, len, words },
            _ => Bitmap { first: first + start, len, words: words[start..end].to_vec() },
        })))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Few(len, _) => usize::from(*len),
            Form::Array(values) => values.len(),
            Form::Pieces(pieces) => pieces.len,
            Form::Bits(bitmap) => bitmap.len,
            Form::Shared(family, member) => family.len(*member),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_shared(&self) -> bool {
        matches!(self.0, Form::Shared(..))
    }

    /// Roughly what an operation on the whole set costs, where a look-up costs 1. It goes by the size alone, because
    /// the form depends on the order in which values came, and so on threads.
    #[inline]
    pub fn weight(&self) -> u64 {
        let len = self.len() as u64;
        (len / 4).min(8 + len / 256)
    }

    /// The values in ascending order, if they are kept as one array.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Value]> {
        match &self.0 {
            Form::Few(len, values) => Some(&values[..usize::from(*len)]),
            Form::Array(values) => Some(values),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn contains(&self, value: Value) -> bool {
        if let Form::Bits(bitmap) = &self.0 { bitmap.contains(value) } else { self.search(value) }
    }

    fn search(&self, value: Value) -> bool {
        match &self.0 {
            Form::Few(len, values) => values[..usize::from(*len)].contains(&value),
            Form::Array(values) => values.binary_search(&value).is_ok(),
            Form::Pieces(pieces) => pieces.contains(value),
            Form::Bits(bitmap) => bitmap.contains(value),
            Form::Shared(family, member) => family.contains(*member, value),
        }
    }

    /// Returns whether the value is new.
    #[inline]
    pub fn insert(&mut self, value: Value) -> bool {
        match &mut self.0 {
            Form::Few(0, _) => *self = Set::single(value),
            Form::Bits(bitmap) if bitmap.window().contains(&word_of(value)) => return bitmap.insert(value),
            Form::Array(values) if values.len() < values.capacity() && values.last() < Some(&value) => {
                values.push(value);
            }
            _ => return self.insert_anywhere(value),
        }
        true
    }

    fn insert_anywhere(&mut self, value: Value) -> bool {
        match &mut self.0 {
            Form::Few(len, values) => {
                let end = usize::from(*len);
                let Err(at) = values[..end].binary_search(&value) else { return false };
                if end < FEW {
                    values.copy_within(at..end, at + 1);
                    values[at] = value;
                    *len += 1;
                } else {
                    let mut array = Vec::with_capacity(8);
                    array.extend_from_slice(values);
                    array.insert(at, value);
                    self.0 = Form::Array(array);
                }
            }
            Form::Array(values) => {
                let Err(at) = values.binary_search(&value) else { return false };
                let was_full = values.len() == values.capacity();
                values.insert(at, value);
                if was_full {
                    *self = Set::of_sorted(std::mem::take(values));
                }
            }
            Form::Pieces(pieces) => {
                if !pieces.insert(value) {
                    return false;
                }
                if pieces.bounds().is_some_and(|(low, high)| Bitmap::suits(pieces.len, window(low, high).len())) {
                    *self = Set::of_sorted(self.to_sorted());
                }
            }
            Form::Bits(bitmap) => {
                if bitmap.cover(window(value, value), 1) {
                    return bitmap.insert(value);
                }
                self.merge(&[value]);
            }
            Form::Shared(..) => {
                let before = self.len();
                self.merge(&[value]);
                return self.len() > before;
            }
        }
        true
    }

    /// Returns whether the value was there.
    pub fn remove(&mut self, value: Value) -> bool {
        match &mut self.0 {
            Form::Bits(bitmap) => bitmap.remove(value),
            Form::Pieces(pieces) => pieces.remove(value),
            _ => {
                let mut values = self.to_sorted();
                let found = values.binary_search(&value).map(|at| values.remove(at)).is_ok();
                *self = Set::of_sorted(values);
                found
            }
        }
    }

    /// For a member of a family, the values of all the members.
    #[inline]
    pub fn family_values(&self) -> Option<&[Value]> {
        if let Form::Shared(family, _) = &self.0 { Some(family.values()) } else { None }
    }

    /// Visits each value until `visit` fails.
    #[inline]
    pub fn try_each<E>(&self, mut visit: impl FnMut(Value) -> Result<(), E>) -> Result<(), E> {
        match (&self.0, self.as_slice()) {
            (_, Some(values)) => values.iter().try_for_each(|&value| visit(value)),
            (Form::Bits(bitmap), _) => bitmap.try_each(bitmap.window(), visit),
            (Form::Pieces(pieces), _) => pieces.pieces.iter().flatten().try_for_each(|&value| visit(value)),
            (Form::Shared(family, member), _) => {
                family.try_each_run(*member, &mut |run| run.iter().try_for_each(|&value| visit(value)))
            }
            (Form::Few(..) | Form::Array(_), None) => Ok(()),
        }
    }

    #[inline]
    pub fn each(&self, mut visit: impl FnMut(Value)) {
        let Ok(()) = self.try_each::<Infallible>(|value| {
            visit(value);
            Ok(())
        });
    }

    /// Appends the values whose words lie in `range`, without looking at most of the others.
    pub fn append_within(&self, range: RangeInclusive<Value>, out: &mut Vec<Value>) {
        let (low, high) = (*range.start(), *range.end());
        let mut append = |sorted: &[Value]| {
            let rest = &sorted[sorted.partition_point(|&value| value < low)..];
            out.extend_from_slice(&rest[..rest.partition_point(|&value| value <= high)]);
        };
        match &self.0 {
            _ if low > high => {}
            Form::Few(..) | Form::Array(_) => append(self.as_slice().unwrap_or_default()),
            Form::Pieces(pieces) => {
                pieces.pieces.iter().take(pieces.place(high) + 1).skip(pieces.place(low)).for_each(|p| append(p));
            }
            Form::Bits(bitmap) => {
                let (start, end) = (word_of(low).max(bitmap.first), (word_of(high) + 1).min(bitmap.window().end));
                if start < end {
                    let Ok(()) = bitmap.try_each::<Infallible>(start..end, |value| {
                        out.extend(range.contains(&value).then_some(value));
                        Ok(())
                    });
                }
            }
            Form::Shared(..) => self.each(|value| out.extend(range.contains(&value).then_some(value))),
        }
    }

    #[inline]
    pub fn append_to(&self, out: &mut Vec<Value>) {
        match &self.0 {
            Form::Few(..) | Form::Array(_) => out.extend_from_slice(self.as_slice().unwrap_or_default()),
            Form::Pieces(pieces) => pieces.pieces.iter().for_each(|piece| out.extend_from_slice(piece)),
            Form::Bits(bitmap) => kernels::decode(bitmap.first, &bitmap.words, out),
            Form::Shared(family, member) => {
                let Ok(()) = family.try_each_run::<Infallible>(*member, &mut |run| {
                    match run {
                        [only] => out.push(*only),
                        _ => out.extend_from_slice(run),
                    }
                    Ok(())
                });
            }
        }
    }

    /// The values whose places in the set's own order are `places`.
    pub fn slice(&self, places: Range<usize>) -> Set {
        let (mut values, mut passed) = (Vec::with_capacity(places.len()), 0);
        let mut take = |piece: &[Value]| {
            let clamp = |place: usize| place.saturating_sub(passed).min(piece.len());
            values.extend_from_slice(&piece[clamp(places.start)..clamp(places.end)]);
            passed += piece.len();
        };
        match &self.0 {
            Form::Few(..) | Form::Array(_) => take(self.as_slice().unwrap_or_default()),
            Form::Pieces(pieces) => pieces.pieces.iter().for_each(|piece| take(piece)),
            Form::Shared(family, member) => {
                let Ok(()) = family.try_each_run::<Infallible>(*member, &mut |run| {
                    take(run);
                    Ok(())
                });
            }
            Form::Bits(bitmap) => {
                for (number, words) in (bitmap.first..).step_by(8).zip(bitmap.words.chunks(8)) {
                    let (start, end) = (passed, passed + kernels::count(words));
                    if start < places.end && places.start < end {
                        let mut piece = Vec::new();
                        kernels::decode(number, words, &mut piece);
                        values.extend_from_slice(&piece[places.start.max(start) - start..places.end.min(end) - start]);
                    }
                    passed = end;
                }
            }
        }
        values.into_iter().collect()
    }

    /// The values in ascending order of words.
    pub fn to_sorted(&self) -> Vec<Value> {
        let mut values = Vec::with_capacity(self.len());
        self.append_to(&mut values);
        if self.is_shared() {
            values.sort_unstable();
        }
        values
    }
}

impl FromIterator<Value> for Set {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Set {
        let mut values: Vec<Value> = values.into_iter().collect();
        values.sort_unstable();
        values.dedup();
        Set::of_sorted(values)
    }
}
