//! A dense set: one bit for each value in a window of the value space.

use crate::kernels::{self, bit_of, word_of};
use std::ops::Range;
use tercet_model::Value;

#[derive(Clone, Debug)]
pub struct Bitmap {
    /// The number, in the whole value space, of `words[0]`.
    pub(crate) first: usize,
    pub(crate) len: usize,
    pub(crate) words: Vec<u64>,
}

impl Bitmap {
    /// Whether `len` values spread over `words` words are best kept as a bitmap. It may take four times the room of
    /// an array, because its unions are so much faster.
    pub(crate) fn suits(len: usize, words: usize) -> bool {
        len >= 16 && words <= 2 * len
    }

    pub(crate) fn of_sorted(values: &[Value], window: Range<usize>) -> Bitmap {
        let mut words = vec![0; window.len()];
        values.iter().for_each(|&value| words[word_of(value) - window.start] |= bit_of(value));
        Bitmap { first: window.start, len: values.len(), words }
    }

    #[inline]
    pub(crate) fn window(&self) -> Range<usize> {
        self.first..self.first + self.words.len()
    }

    /// The words of `window`, which must lie inside this bitmap's.
    #[inline]
    pub(crate) fn part(&self, window: &Range<usize>) -> &[u64] {
        &self.words[window.start - self.first..window.end - self.first]
    }

    pub(crate) fn overlap(&self, other: &Bitmap) -> Option<Range<usize>> {
        let window = self.first.max(other.first)..self.window().end.min(other.window().end);
        (!window.is_empty()).then_some(window)
    }

    #[inline]
    pub(crate) fn contains(&self, value: Value) -> bool {
        self.words.get(word_of(value).wrapping_sub(self.first)).is_some_and(|word| word & bit_of(value) != 0)
    }

    /// Widens the window to hold `window` too, unless that would leave it too sparse even with `coming` more values.
    #[inline]
    pub(crate) fn cover(&mut self, window: Range<usize>, coming: usize) -> bool {
        (self.first <= window.start && window.end <= self.window().end) || self.widen(window, coming)
    }

    fn widen(&mut self, window: Range<usize>, coming: usize) -> bool {
        let end = window.end.max(self.window().end);
        if end - window.start.min(self.first) > 4 * (self.len + coming) {
            return false;
        }
        if window.start < self.first {
            // The slack keeps growth toward smaller values at constant amortised cost.
            let first = window.start.saturating_sub(self.words.len() / 8);
            self.words.splice(0..0, std::iter::repeat_n(0, self.first - first));
            self.first = first;
        }
        if end - self.first > self.words.capacity() {
            self.words.reserve_exact(end - self.window().end + self.words.len() / 8);
        }
        self.words.resize(end - self.first, 0);
        true
    }

    /// Adds a value that lies inside the window.
    #[inline]
    pub(crate) fn insert(&mut self, value: Value) -> bool {
        let word = &mut self.words[word_of(value) - self.first];
        let new = *word & bit_of(value) == 0;
        *word |= bit_of(value);
        self.len += usize::from(new);
        new
    }

    pub(crate) fn remove(&mut self, value: Value) -> bool {
        let present = self.contains(value);
        if present {
            self.words[word_of(value) - self.first] &= !bit_of(value);
            self.len -= 1;
        }
        present
    }

    /// Adds a bitmap that lies inside the window.
    pub(crate) fn union(&mut self, other: &Bitmap) {
        self.len += kernels::or_counting(&mut self.words[other.first - self.first..], &other.words);
    }

    #[inline]
    pub(crate) fn try_each<E>(
        &self,
        window: Range<usize>,
        mut visit: impl FnMut(Value) -> Result<(), E>,
    ) -> Result<(), E> {
        for (number, &word) in window.clone().zip(self.part(&window)) {
            let mut word = word;
            while word != 0 {
                visit(Value::from_word(number as u32 * 64 + word.trailing_zeros()))?;
                word &= word - 1;
            }
        }
        Ok(())
    }
}
