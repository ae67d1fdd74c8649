//! Operations on whole sets, and the ways into a loop.

use super::{Halt, Task};
use std::borrow::Cow;
use std::ops::Range;
use tercet_model::{Comparison, Value};
use tercet_store::{Accumulator, Index, Set, Values};

/// Fewer sets than this are united without a look at the stop flag.
const UNPOLLED_ROWS: usize = 1 << 14;
/// A smaller set is not searched for the values within bounds.
const WORTH_A_SEARCH: usize = 16;

/// The rows with these numbers that are not empty, in an index whose keys have `N` columns.
#[inline]
pub fn rows<const N: usize>(index: &Index, numbers: Range<usize>) -> impl Iterator<Item = ([Value; N], &Set)> {
    numbers.filter_map(|number| row(index, number as u32))
}

#[inline]
pub fn rows_among<'a, const N: usize>(index: &'a Index, numbers: &Set) -> impl Iterator<Item = ([Value; N], &'a Set)> {
    numbers.iter().filter_map(|number| row(index, number.word()))
}

#[inline]
fn row<const N: usize>(index: &Index, number: u32) -> Option<([Value; N], &Set)> {
    let (key, set) = index.row(number);
    Some((*key.first_chunk()?, set)).filter(|_| !set.is_empty())
}

pub enum Candidates<'a> {
    All(&'a Set),
    Listed(Vec<Value>),
}

impl Candidates<'_> {
    #[inline]
    pub fn iter(&self) -> Values<'_> {
        match self {
            Candidates::All(set) => set.iter(),
            Candidates::Listed(values) => Values::of_slice(values),
        }
    }
}

/// The values that may pass the comparisons. Words order small integers only, so all other values may.
pub fn within<'a>(set: &'a Set, bounds: &[(Comparison, Value)]) -> Candidates<'a> {
    if set.len() < WORTH_A_SEARCH {
        return Candidates::All(set);
    }
    let (mut low, mut high) = (Value::from_word(0), Value::from_word(Value::LEAST.word() - 1));
    for &(comparison, bound) in bounds.iter().filter(|(_, bound)| bound.as_small().is_some()) {
        match comparison {
            Comparison::Less | Comparison::LessOrEqual => high = high.min(bound),
            _ => low = low.max(bound),
        }
    }
    let mut values = Vec::new();
    set.append_within(low..=high, &mut values);
    set.append_within(Value::LEAST..=Value::from_word(u32::MAX), &mut values);
    Candidates::Listed(values)
}

impl Task<'_> {
    /// This task's part of the set of a shared loop.
    #[inline]
    pub fn part<'s>(&self, set: &'s Set) -> Cow<'s, Set> {
        if self.share.parts > 1 { Cow::Owned(set.slice(self.share(set.len()))) } else { Cow::Borrowed(set) }
    }

    /// What is in all of `plus` and none of `minus`, if anything. The smallest set proposes, and the others check.
    pub fn combine<'s>(&mut self, plus: &[&'s Set], minus: &[&Set]) -> Option<Cow<'s, Set>> {
        let smallest = (0..plus.len()).min_by_key(|&place| plus[place].len())?;
        let mut result = Cow::Borrowed(plus[smallest]);
        self.effort += 1 + result.weight();
        for place in (0..plus.len()).filter(|&place| place != smallest) {
            result = Cow::Owned(Some(result.intersection(plus[place])).filter(|set| !set.is_empty())?);
        }
        for other in minus.iter().filter(|other| !other.is_empty()) {
            result = Cow::Owned(Some(result.minus(other)).filter(|set| !set.is_empty())?);
        }
        Some(result)
    }

    #[inline]
    fn accumulator(&mut self, number: usize) -> &mut Accumulator {
        if self.scratch.accumulators.len() <= number {
            self.add_accumulators(number);
        }
        &mut self.scratch.accumulators[number]
    }

    #[cold]
    fn add_accumulators(&mut self, last: usize) {
        self.scratch.accumulators.resize_with(last + 1, Accumulator::default);
    }

    #[inline]
    pub fn collect(&mut self, accumulator: usize, value: Value) {
        self.accumulator(accumulator).add_value(value);
    }

    #[inline]
    pub fn collect_set(&mut self, accumulator: usize, set: &Set) {
        self.effort += set.weight();
        self.accumulator(accumulator).add(set);
    }

    /// Collects the set that `index` has for each of `keys`: one row of a sparse matrix product. Returns how many
    /// values those sets have.
    pub fn collect_rows(&mut self, accumulator: usize, keys: &Set, index: &Index) -> Result<u64, Halt> {
        if keys.len() >= UNPOLLED_ROWS {
            return self.collect_each(accumulator, keys, |key| index.get(&[key]));
        }
        self.effort += keys.len() as u64;
        let (accumulator, mut met) = (self.accumulator(accumulator), 0);
        keys.each(|key| {
            if let Some(row) = index.get(&[key]) {
                met += row.len() as u64;
                accumulator.add(row);
            }
        });
        Ok(met)
    }

    /// As [`Task::collect_rows`], with any way from a value to its set.
    #[inline]
    pub fn collect_each<'s>(
        &mut self,
        accumulator: usize,
        values: &Set,
        mut set_of: impl FnMut(Value) -> Option<&'s Set>,
    ) -> Result<u64, Halt> {
        self.effort += values.len() as u64;
        let (stop, accumulator, mut met) = (self.stop, self.accumulator(accumulator), 0);
        for value in values {
            if let Some(row) = set_of(value) {
                met += row.len() as u64;
                accumulator.add(row);
            }
            if stop.is_requested() {
                return Err(Halt);
            }
        }
        Ok(met)
    }

    /// The union of what an accumulator has collected. It starts anew.
    pub fn gathered(&mut self, accumulator: usize) -> Set {
        self.accumulator(accumulator).take()
    }

    /// Derives a tuple of the head, laid out as in its primary index.
    #[inline]
    pub fn derive(&mut self, key: &[Value], value: Value) {
        self.sink.add_one(key, value);
    }

    #[inline]
    pub fn derive_set(&mut self, key: &[Value], set: &Set) {
        self.effort += set.weight();
        self.sink.add_set(key, set);
    }

    /// Derives `set` under each of `keys`, which are of one column: one column of a sparse matrix product.
    pub fn derive_product(&mut self, keys: &Set, set: &Set) -> Result<(), Halt> {
        self.effort += keys.len() as u64 * (1 + set.weight());
        if let Some(&[value]) = set.as_slice() {
            self.sink.add_column(keys, value);
            return Ok(());
        }
        keys.try_each(|key| {
            self.sink.add_set(&[key], set);
            if self.stop.is_requested() { Err(Halt) } else { Ok(()) }
        })
    }
}
