//! The union of many sets, at constant cost for each value added: a sparse accumulator (Gilbert, Moler and Schreiber).

use crate::Set;
use crate::kernels::{self, bit_of, word_of};
use crate::set::{Form, window};
use std::borrow::Cow;
use std::ops::Range;
use tercet_model::Value;

/// Up to this many values are only listed.
const HANDFUL: usize = 16;
/// The widest that the bitmap grows, in words.
const WIDEST: usize = 1 << 18;

/// The union is `loose` together with the bits in `used`. While `listing`, `marked` holds exactly those bits' values,
/// so that a small union is read out without a scan. Outside `used`, every word is zero.
#[derive(Debug, Default)]
pub struct Accumulator {
    first: usize,
    words: Vec<u64>,
    used: Range<usize>,
    listing: bool,
    marked: Vec<Value>,
    /// Values that were too few, or lay too far off, for the bitmap. They may repeat.
    loose: Vec<Value>,
    loose_limit: usize,
}

impl Accumulator {
    #[inline]
    pub fn add_value(&mut self, value: Value) {
        self.add_sorted(&[value]);
    }

    #[inline]
    pub fn add(&mut self, set: &Set) {
        match set.as_slice() {
            Some(values) => self.add_sorted(values),
            None => self.add_large(set),
        }
    }

    fn add_large(&mut self, set: &Set) {
        match &set.0 {
            Form::Bits(bitmap) if self.cover(bitmap.window()) => {
                self.listing = false;
                kernels::or(&mut self.words[bitmap.first - self.first..], &bitmap.words);
            }
            Form::Pieces(pieces) => pieces.pieces.iter().for_each(|piece| self.add_sorted(piece)),
            _ => set.each(|value| self.add_value(value)),
        }
    }

    #[inline]
    fn add_sorted(&mut self, values: &[Value]) {
        let (Some(&low), Some(&high)) = (values.first(), values.last()) else { return };
        if !self.listing && self.used.start <= word_of(low) && word_of(high) < self.used.end {
            values.iter().for_each(|&value| self.words[word_of(value) - self.first] |= bit_of(value));
        } else if (self.used.is_empty() && self.loose.len() + values.len() <= HANDFUL) || !self.cover(window(low, high))
        {
            self.add_loose(values);
        } else {
            self.mark(values);
        }
    }

    fn mark(&mut self, values: &[Value]) {
        for &value in values {
            let word = &mut self.words[word_of(value) - self.first];
            if self.listing && *word & bit_of(value) == 0 {
                self.marked.push(value);
            }
            *word |= bit_of(value);
        }
        self.listing &= self.marked.len() <= HANDFUL + self.used.len() / 16;
    }

    #[inline]
    fn add_loose(&mut self, values: &[Value]) {
        self.loose.extend_from_slice(values);
        if self.loose.len() > self.loose_limit + 1024 {
            self.loose.sort_unstable();
            self.loose.dedup();
            self.loose_limit = 2 * self.loose.len();
        }
    }

    /// Makes `window` part of what is used, if the bitmap can reach that far.
    #[inline]
    fn cover(&mut self, window: Range<usize>) -> bool {
        let fresh = self.used.is_empty();
        let wanted = if fresh { window } else { self.used.start.min(window.start)..self.used.end.max(window.end) };
        if wanted.len() > WIDEST {
            return false;
        }
        if wanted.start < self.first || wanted.end > self.first + self.words.len() {
            self.relocate(&wanted);
        }
        self.listing |= fresh;
        self.used = wanted;
        true
    }

    #[cold]
    fn relocate(&mut self, wanted: &Range<usize>) {
        let size = self.words.len().max(3 * wanted.len());
        let first = wanted.start.saturating_sub((size - wanted.len()) / 2);
        if !self.used.is_empty() {
            let old = self.used.start - self.first..self.used.end - self.first;
            let content = self.words[old.clone()].to_vec();
            self.words[old].fill(0);
            self.words.resize(size, 0);
            self.words[self.used.start - first..][..content.len()].copy_from_slice(&content);
        }
        self.words.resize(size, 0);
        self.first = first;
    }

    /// Returns the union, and starts a new one.
    #[inline]
    pub fn take(&mut self) -> Set {
        if self.loose.len() > 1 {
            self.loose.sort_unstable();
            self.loose.dedup();
        }
        let mut set = Set::of_sorted(&self.loose[..]);
        self.loose.clear();
        self.loose_limit = 0;
        if !self.used.is_empty() {
            set.absorb(self.take_bits());
        }
        set
    }

    fn take_bits(&mut self) -> Set {
        let used = std::mem::take(&mut self.used);
        let set = if self.listing {
            self.marked.iter().for_each(|&value| self.words[word_of(value) - self.first] = 0);
            self.marked.sort_unstable();
            Set::of_sorted(&self.marked[..])
        } else {
            let words = &mut self.words[used.start - self.first..used.end - self.first];
            let set = Set::of_words(used.start, Cow::Borrowed(words));
            words.fill(0);
            set
        };
        self.marked.clear();
        self.listing = false;
        set
    }
}
