//! A set's values as an iterator. Unlike [`Set::try_each`], it makes one copy of a loop's body whatever the set's form.

use super::{Form, Set};
use std::slice::Iter;
use tercet_model::Value;

/// What is left is `listed`, then the bits of `word` and of `words`, then the runs of `rest` from `place` on.
pub struct Values<'a> {
    listed: Iter<'a, Value>,
    word: u64,
    /// The value of the lowest bit of `word`.
    base: u32,
    words: Iter<'a, u64>,
    rest: Option<&'a Set>,
    place: usize,
}

impl<'a> Values<'a> {
    #[inline]
    pub fn of_slice(values: &'a [Value]) -> Values<'a> {
        Values { listed: values.iter(), word: 0, base: 0, words: [].iter(), rest: None, place: 0 }
    }
}

impl Set {
    /// The values, in the order in which [`Set::each`] visits them.
    #[inline]
    pub fn iter(&self) -> Values<'_> {
        match (&self.0, self.as_slice()) {
            (_, Some(values)) => Values::of_slice(values),
            (Form::Bits(bitmap), _) => {
                let base = (bitmap.first as u32 * 64).wrapping_sub(64);
                Values { base, words: bitmap.words.iter(), ..Values::of_slice(&[]) }
            }
            _ => Values { rest: Some(self), ..Values::of_slice(&[]) },
        }
    }

    /// The run at `place`, and the place of the next.
    fn run_at(&self, mut place: usize) -> Option<(&[Value], usize)> {
        match &self.0 {
            Form::Pieces(pieces) => Some((pieces.pieces.get(place)?, place + 1)),
            Form::Shared(family, member) => Some((family.next_run(*member, &mut place)?, place)),
            _ => None,
        }
    }
}

impl<'a> IntoIterator for &'a Set {
    type Item = Value;
    type IntoIter = Values<'a>;

    #[inline]
    fn into_iter(self) -> Values<'a> {
        self.iter()
    }
}

impl Iterator for Values<'_> {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        loop {
            if let Some(&value) = self.listed.next() {
                return Some(value);
            }
            if self.word != 0 {
                let bit = self.word.trailing_zeros();
                self.word &= self.word - 1;
                return Some(Value::from_word(self.base + bit));
            }
            if let Some(&word) = self.words.next() {
                (self.word, self.base) = (word, self.base.wrapping_add(64));
            } else {
                let (run, place) = self.rest?.run_at(self.place)?;
                (self.listed, self.place) = (run.iter(), place);
            }
        }
    }
}
