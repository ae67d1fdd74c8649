//! Union, difference and intersection of whole sets.

use super::{Form, Set, window};
use crate::kernels;
use smallvec::SmallVec;
use std::borrow::Cow;
use std::sync::Arc;
use tercet_model::Value;

/// Searching beats walking both arrays once one is this many times longer.
const LOPSIDED: usize = 8;

impl Set {
    pub fn union(&mut self, other: &Set) {
        if self.is_empty() {
            return self.clone_from(other);
        }
        match (&mut self.0, &other.0) {
            (Form::Bits(bitmap), Form::Bits(more)) => {
                return if bitmap.cover(more.window(), more.len) {
                    bitmap.union(more)
                } else {
                    self.merge(&other.to_sorted())
                };
            }
            (Form::Shared(family, member), Form::Shared(twin, same)) if Arc::ptr_eq(family, twin) && member == same => {
                return;
            }
            (Form::Bits(_), _) | (_, Form::Few(..)) => return other.each(|value| _ = self.insert(value)),
            (Form::Pieces(pieces), _) if pieces.len > LOPSIDED * other.len() => {
                return other.each(|value| _ = self.insert(value));
            }
            (_, Form::Bits(_)) => {
                let sparse = std::mem::replace(self, other.clone());
                return self.union(&sparse);
            }
            _ => {}
        }
        match other.as_slice() {
            Some(values) => self.merge(values),
            None => self.merge(&other.to_sorted()),
        }
    }

    /// As [`Set::union`], but may keep `other`'s memory.
    #[inline]
    pub fn absorb(&mut self, mut other: Set) {
        if other.len() > self.len() {
            std::mem::swap(self, &mut other);
        }
        if !other.is_empty() {
            self.union(&other);
        }
    }

    /// Rebuilds the set with the ascending values `more` in it.
    pub(super) fn merge(&mut self, more: &[Value]) {
        let own = self.as_slice().map_or_else(|| Cow::Owned(self.to_sorted()), Cow::Borrowed);
        let mut merged = Vec::with_capacity(own.len() + more.len());
        let (mut i, mut j) = (0, 0);
        while let (Some(&a), Some(&b)) = (own.get(i), more.get(j)) {
            merged.push(a.min(b));
            i += usize::from(a <= b);
            j += usize::from(b <= a);
        }
        merged.extend_from_slice(&own[i..]);
        merged.extend_from_slice(&more[j..]);
        *self = Set::of_sorted(merged);
    }

    pub fn minus(&self, other: &Set) -> Set {
        match (&self.0, &other.0) {
            _ if other.is_empty() => self.clone(),
            (Form::Bits(bitmap), Form::Bits(mask)) => {
                let Some(overlap) = bitmap.overlap(mask) else { return self.clone() };
                if overlap == bitmap.window() && !kernels::exceeds(&bitmap.words, mask.part(&overlap)) {
                    return Set::EMPTY;
                }
                let mut words = bitmap.words.clone();
                kernels::and_not(&mut words[overlap.start - bitmap.first..], mask.part(&overlap));
                Set::of_words(bitmap.first, Cow::Owned(words))
            }
            (Form::Bits(bitmap), _) if other.len() <= 2 * bitmap.len => {
                let mut rest = bitmap.clone();
                other.each(|value| _ = rest.remove(value));
                Set::of_words(rest.first, Cow::Owned(rest.words))
            }
            _ => self.select(other, false),
        }
    }

    pub fn intersection(&self, other: &Set) -> Set {
        if let (Form::Bits(bitmap), Form::Bits(mask)) = (&self.0, &other.0) {
            let Some(overlap) = bitmap.overlap(mask) else { return Set::EMPTY };
            let mut words = bitmap.part(&overlap).to_vec();
            kernels::and(&mut words, mask.part(&overlap));
            return Set::of_words(overlap.start, Cow::Owned(words));
        }
        if self.len() <= other.len() { self.select(other, true) } else { other.select(self, true) }
    }

    /// The values that are in `other`, or those that are not.
    fn select(&self, other: &Set, inside: bool) -> Set {
        let mut kept = SmallVec::<[Value; 32]>::new();
        match (self.as_slice(), other.as_slice(), &other.0) {
            (Some(&[low, .., high]), _, Form::Bits(mask)) if !inside && apart(window(low, high), mask.window()) => {
                return self.clone();
            }
            (Some(own), Some(theirs), _) if theirs.len() < LOPSIDED * own.len() => {
                let mut at = 0;
                for &value in own {
                    while theirs.get(at).is_some_and(|&their| their < value) {
                        at += 1;
                    }
                    if (theirs.get(at) == Some(&value)) == inside {
                        kept.push(value);
                    }
                }
            }
            _ => self.each(|value| {
                if other.contains(value) == inside {
                    kept.push(value);
                }
            }),
        }
        if self.is_shared() {
            kept.sort_unstable();
        }
        Set::of_sorted(&kept[..])
    }
}

fn apart(a: std::ops::Range<usize>, b: std::ops::Range<usize>) -> bool {
    a.end <= b.start || b.end <= a.start
}
