//! Distinct tuples of one width, numbered in the order in which they came.

use hashbrown::HashTable;
use std::sync::OnceLock;
use tercet_model::{Value, prefetch};

/// Up to this many keys are searched in turn.
const SCANNED: usize = 4;
const VACANT: u32 = u32::MAX;

#[derive(Clone, Debug)]
enum Directory {
    /// For keys of one column that lie close together: the number of key `base + i` is `numbers[i]`.
    Direct {
        base: u32,
        numbers: Vec<u32>,
    },
    Hashed(HashTable<u32>),
}

#[derive(Clone, Debug, Default)]
pub struct Keys {
    width: usize,
    len: usize,
    values: Vec<Value>,
    /// Made by the first look-up, so keys that are only ever scanned go without.
    directory: OnceLock<Directory>,
}

#[inline]
fn hash(key: &[Value]) -> u64 {
    key.iter().fold(0x243F_6A88_85A3_08D3_u64, |state, value| {
        let product = u128::from(state ^ u64::from(value.word())) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    })
}

/// The lowest word and the highest.
fn bounds(values: impl Iterator<Item = Value>) -> (u32, u32) {
    values.fold((u32::MAX, 0), |(low, high), value| (low.min(value.word()), high.max(value.word())))
}

/// Whether two slices agree as far as the shorter goes. It is inlined: keys are too short for a call to pay.
#[inline]
pub(crate) fn same(left: &[Value], right: &[Value]) -> bool {
    left.iter().zip(right).all(|(a, b)| a == b)
}

impl Keys {
    pub fn new(width: usize) -> Keys {
        Keys { width, ..Keys::default() }
    }

    /// No keys yet, but ready for many keys of one column that are like `values`. If those lie close together, the
    /// directory is made once, and not again each time that the keys outgrow it.
    pub fn ready_for(values: impl ExactSizeIterator<Item = Value>) -> Keys {
        const WORTH_A_LOOK: usize = 1 << 14;
        let (keys, count) = (Keys::new(1), values.len());
        if count >= WORTH_A_LOOK {
            let (low, high) = bounds(values);
            let span = (high - low) as usize + 1;
            if span <= 2 * count {
                let numbers = vec![VACANT; span + span / 4];
                let _ = keys.directory.set(Directory::Direct { base: low.saturating_sub(span as u32 / 8), numbers });
            }
        }
        keys
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// All keys, back to back.
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[Value] {
        &self.values[number as usize * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn find(&self, key: &[Value]) -> Option<u32> {
        match self.directory.get() {
            Some(Directory::Direct { base, numbers }) => {
                numbers.get(key[0].word().wrapping_sub(*base) as usize).copied().filter(|&number| number != VACANT)
            }
            _ => self.search(key),
        }
    }

    /// Starts to fetch what a look-up of a key of one column reads, where that is known beforehand.
    #[inline(always)]
    pub fn prefetch(&self, key: Value) {
        if let Some(Directory::Direct { base, numbers }) = self.directory.get() {
            prefetch(numbers, key.word().wrapping_sub(*base) as usize);
        }
    }

    fn search(&self, key: &[Value]) -> Option<u32> {
        match self.directory.get() {
            Some(Directory::Hashed(table)) => table.find(hash(key), |&number| same(self.get(number), key)).copied(),
            _ if self.len <= SCANNED => (0..self.len as u32).find(|&number| same(self.get(number), key)),
            _ => {
                self.prepare();
                self.find(key)
            }
        }
    }

    /// The keys of these numbers, which must not repeat, numbered anew in this order.
    pub fn rearranged(&self, numbers: impl ExactSizeIterator<Item = u32>) -> Keys {
        let len = numbers.len();
        let values = match self.width {
            1 => numbers.map(|number| self.values[number as usize]).collect(),
            _ => numbers.flat_map(|number| self.get(number)).copied().collect(),
        };
        Keys { len, values, ..Keys::new(self.width) }
    }

    /// Makes the directory now, so that no look-up has to wait for it.
    pub fn prepare(&self) {
        if self.len > SCANNED {
            self.directory.get_or_init(|| self.make_directory());
        }
    }

    fn make_directory(&self) -> Directory {
        if self.width == 1 {
            let (low, high) = bounds(self.values.iter().copied());
            let span = (high - low) as usize + 1;
            if span <= 8 * self.len + 1024 {
                let base = low.saturating_sub(span as u32 / 4);
                let mut numbers = vec![VACANT; (high - base) as usize + 16 + span / 2];
                (0..).zip(&self.values).for_each(|(number, value)| numbers[(value.word() - base) as usize] = number);
                return Directory::Direct { base, numbers };
            }
        }
        let mut table = HashTable::with_capacity(self.len + 1);
        for number in 0..self.len as u32 {
            table.insert_unique(hash(self.get(number)), number, |&number| hash(self.get(number)));
        }
        Directory::Hashed(table)
    }

    /// The key's number, and whether the key is new.
    #[inline(always)]
    pub fn intern(&mut self, key: &[Value]) -> (u32, bool) {
        match self.find(key) {
            Some(number) => (number, false),
            None => (self.push(key), true),
        }
    }

    /// Adds a key that is known to be new.
    #[inline]
    pub fn push(&mut self, key: &[Value]) -> u32 {
        let number = self.len as u32;
        key.iter().for_each(|&value| self.values.push(value));
        self.len += 1;
        let entered = match self.directory.get_mut() {
            None => true,
            Some(Directory::Direct { base, numbers }) => {
                numbers.get_mut(key[0].word().wrapping_sub(*base) as usize).map(|slot| *slot = number).is_some()
            }
            Some(Directory::Hashed(table)) if table.len() == table.capacity() => false,
            Some(Directory::Hashed(table)) => {
                let (values, width) = (&self.values, self.width);
                table.insert_unique(hash(key), number, |&number| hash(&values[number as usize * width..][..width]));
                true
            }
        };
        if !entered {
            // The next look-up makes a larger one, of whichever kind suits the keys by then.
            self.directory.take();
        }
        number
    }

    /// Forgets the keys, in time proportional to their number.
    #[inline]
    pub fn clear(&mut self) {
        match self.directory.get_mut() {
            Some(Directory::Direct { base, numbers }) if self.len > SCANNED => {
                self.values.iter().for_each(|value| numbers[value.word().wrapping_sub(*base) as usize] = VACANT);
            }
            Some(Directory::Hashed(table)) if self.len > SCANNED && table.capacity() <= 64 * self.len => table.clear(),
            Some(_) => _ = self.directory.take(),
            None => {}
        }
        self.values.clear();
        self.len = 0;
    }
}
