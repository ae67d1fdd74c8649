//! A set of words that only grows: a few in line, then a hash table or a bitmap, whichever suits their spread.

const FEW: usize = 5;
/// No value has this word.
const VACANT: u32 = u32::MAX;

pub enum WordSet {
    Few {
        len: u8,
        words: [u32; FEW],
    },
    /// Open addressing, with a power of two of slots, at most half of them used.
    Hashed {
        len: u32,
        slots: Box<[u32]>,
    },
    Bits {
        base: u32,
        bits: Box<[u64]>,
    },
}

impl Default for WordSet {
    fn default() -> WordSet {
        WordSet::Few { len: 0, words: [VACANT; FEW] }
    }
}

impl WordSet {
    /// Adds `word`, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, word: u32) -> bool {
        match self {
            WordSet::Bits { base, bits } => {
                let offset = word.wrapping_sub(*base);
                if let Some(block) = bits.get_mut(offset as usize / 64) {
                    let new = *block >> (offset % 64) & 1 == 0;
                    if new {
                        *block |= 1 << (offset % 64);
                    }
                    return new;
                }
            }
            WordSet::Hashed { len, slots } => {
                let mask = slots.len() - 1;
                let mut place = (u64::from(word).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> mask.leading_zeros()) as usize;
                while slots[place] != VACANT {
                    if slots[place] == word {
                        return false;
                    }
                    place = (place + 1) & mask;
                }
                if (*len as usize) < slots.len() / 2 {
                    slots[place] = word;
                    *len += 1;
                    return true;
                }
            }
            WordSet::Few { len, words } => {
                if words.contains(&word) {
                    return false;
                }
                if let Some(slot) = words.get_mut(usize::from(*len)) {
                    *slot = word;
                    *len += 1;
                    return true;
                }
            }
        }
        self.grow(word);
        true
    }

    /// What is left of `items` after those at its start that a bitmap shows to be members.
    #[inline(always)]
    pub fn skip_known<'w, T>(&self, items: &'w [T], word: impl Fn(&T) -> u32) -> &'w [T] {
        let WordSet::Bits { base, bits } = self else { return items };
        let known = |item: &&T| {
            let offset = word(item).wrapping_sub(*base);
            bits.get(offset as usize / 64).is_some_and(|block| block >> (offset % 64) & 1 == 1)
        };
        &items[items.iter().take_while(known).count()..]
    }

    /// Rebuilds the set with room for `word` and at least as much again.
    #[cold]
    fn grow(&mut self, word: u32) {
        let mut members = vec![word];
        match self {
            WordSet::Few { words, .. } => members.extend(*words),
            WordSet::Hashed { slots, .. } => members.extend(slots.iter().filter(|&&slot| slot != VACANT)),
            WordSet::Bits { base, bits } => {
                for (place, mut block) in bits.iter().copied().enumerate() {
                    while block != 0 {
                        members.push(*base + place as u32 * 64 + block.trailing_zeros());
                        block &= block - 1;
                    }
                }
            }
        }
        let (least, greatest) = members.iter().fold((word, word), |(low, high), &w| (low.min(w), high.max(w)));
        let span = (greatest - least) as usize;
        *self = if span <= 64 * members.len() + 256 {
            let margin = span as u32 / 2 + 64;
            let (base, end) = (least.saturating_sub(margin), greatest.saturating_add(margin).min(VACANT - 64));
            WordSet::Bits { base, bits: vec![0; (end - base) as usize / 64 + 1].into() }
        } else {
            WordSet::Hashed { len: 0, slots: vec![VACANT; (members.len() * 3).next_power_of_two()].into() }
        };
        for member in members {
            self.insert(member);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::WordSet;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use std::collections::BTreeSet;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]
        #[test]
        fn it_agrees_with_an_ordered_set(
            start in prop_oneof![Just(0), Just(1 << 30), Just(u32::MAX - 70_000)],
            offsets in prop::collection::vec(prop_oneof![9 => 0..300_u32, 1 => 0..60_000_u32], 0..600),
        ) {
            let (mut set, mut model) = (WordSet::default(), BTreeSet::new());
            for word in offsets.iter().map(|offset| start + offset) {
                prop_assert!(!set.skip_known(&[word], |&word| word).is_empty() || model.contains(&word));
                prop_assert_eq!(set.insert(word), model.insert(word));
            }
        }
    }
}
