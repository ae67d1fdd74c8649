//! The hash table of the [`Store`](crate::Store), from the hash of a term to the values that it may be.
//!
//! It is our own because a look-up in a table of millions is a wait for memory, and `hashbrown` can neither be asked
//! to fetch ahead nor answer from one cache line.

use crate::{Value, prefetch};

/// A stored value with its hash. An inline value marks a vacant slot.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    hash: u32,
    value: Value,
}

impl Slot {
    #[inline]
    fn is_vacant(self) -> bool {
        self.value.index().is_none()
    }
}

/// Open addressing with linear probing. A hash's high bits give its place, so growing reads and writes in order.
#[derive(Clone, Debug)]
pub(crate) struct Directory {
    /// Their number is a power of two, and a quarter of them at least are vacant.
    slots: Vec<Slot>,
    len: usize,
}

impl Directory {
    pub fn new() -> Directory {
        Directory { slots: vec![Slot::default(); 16], len: 0 }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.slots, self.home(hash));
    }

    /// The place of the first value of this hash that is `sought`, or else of the vacant slot that ends the search.
    #[inline]
    fn search(&self, hash: u32, sought: impl Fn(Value) -> bool) -> usize {
        let mut place = self.home(hash);
        loop {
            let slot = self.slots[place];
            if slot.is_vacant() || (slot.hash == hash && sought(slot.value)) {
                return place;
            }
            place = (place + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub fn find(&self, hash: u32, sought: impl Fn(Value) -> bool) -> Option<Value> {
        let slot = self.slots[self.search(hash, sought)];
        (!slot.is_vacant()).then_some(slot.value)
    }

    /// Enters a stored value that is not here yet.
    #[inline]
    pub fn insert(&mut self, hash: u32, value: Value) {
        self.len += 1;
        if self.len > self.slots.len() / 4 * 3 {
            self.grow();
        }
        self.place(Slot { hash, value });
    }

    #[inline]
    fn place(&mut self, slot: Slot) {
        let place = self.search(slot.hash, |_| false);
        self.slots[place] = slot;
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Slot::default(); 2 * self.slots.len()];
        let old = std::mem::replace(&mut self.slots, larger);
        old.into_iter().filter(|slot| !slot.is_vacant()).for_each(|slot| self.place(slot));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_found_among_others_of_their_hash_and_past_the_last_slot() {
        let (mut directory, hash) = (Directory::new(), |number: u32| u32::MAX - number % 50 * (u32::MAX / 50));
        (0..1000).for_each(|number| directory.insert(hash(number), Value::stored(number)));
        for number in 0..1100 {
            let value = Value::stored(number);
            assert_eq!(directory.find(hash(number), |other| other == value), (number < 1000).then_some(value));
        }
    }
}
