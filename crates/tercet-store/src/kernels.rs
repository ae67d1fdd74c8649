//! Loops over bitmap words. Each is compiled twice, portably and for AVX2, and the processor picks one at run time.
//!
//! A kernel that takes two slices works on as many words as the shorter has.

use tercet_model::Value;

macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        $(#[$doc])*
        #[inline]
        pub(crate) fn $name($($argument: $kind),*) $(-> $result)? {
            #[cfg(target_arch = "x86_64")]
            if has_avx2() {
                #[target_feature(enable = "avx2,bmi1,popcnt")]
                fn wide($($argument: $kind),*) $(-> $result)? $body

                // SAFETY: the processor has just been found to have these features.
                return unsafe { wide($($argument),*) };
            }
            $body
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")
}

kernels! {
    fn count(words: &[u64]) -> usize {
        words.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn or(target: &mut [u64], source: &[u64]) {
        target.iter_mut().zip(source).for_each(|(target, source)| *target |= source);
    }

    /// Returns how many bits `target` gained.
    fn or_counting(target: &mut [u64], source: &[u64]) -> usize {
        let mut gained = 0;
        for (target, source) in target.iter_mut().zip(source) {
            gained += (source & !*target).count_ones() as usize;
            *target |= source;
        }
        gained
    }

    fn and(target: &mut [u64], source: &[u64]) {
        target.iter_mut().zip(source).for_each(|(target, source)| *target &= source);
    }

    fn and_not(target: &mut [u64], source: &[u64]) {
        target.iter_mut().zip(source).for_each(|(target, source)| *target &= !source);
    }

    /// Whether `words` has a bit that `mask` lacks.
    fn exceeds(words: &[u64], mask: &[u64]) -> bool {
        words.iter().zip(mask).fold(0, |any, (word, mask)| any | (word & !mask)) != 0
    }

    /// Appends the value of each set bit. The first word is word number `first` of the whole value space.
    fn decode(first: usize, words: &[u64], out: &mut Vec<Value>) {
        for (place, &word) in words.iter().enumerate() {
            let (mut word, base) = (word, ((first + place) * 64) as u32);
            out.extend((0..word.count_ones()).map(|_| {
                let bit = word.trailing_zeros();
                word &= word - 1;
                Value::from_word(base + bit)
            }));
        }
    }
}

/// The number of the word that holds `value`'s bit.
#[inline]
pub(crate) fn word_of(value: Value) -> usize {
    value.word() as usize / 64
}

#[inline]
pub(crate) fn bit_of(value: Value) -> u64 {
    1 << (value.word() % 64)
}
