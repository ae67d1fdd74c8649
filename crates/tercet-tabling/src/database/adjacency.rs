//! One argument of ground facts, grouped by another whose values lie close together, so that no look-up hashes.

use tercet_model::Value;

pub struct Adjacency {
    least: u32,
    /// Where the group of each word from `least` on starts in `values`.
    starts: Vec<u32>,
    values: Vec<Value>,
}

impl Adjacency {
    /// Groups pairs by their first value, each group in the given order. `None` if those values are too spread out.
    pub fn new(pairs: impl DoubleEndedIterator<Item = (Value, Value)> + Clone) -> Option<Adjacency> {
        let keys = pairs.clone().map(|(key, _)| key.word());
        let (least, greatest, count) =
            keys.clone().fold((u32::MAX, 0, 0), |(low, high, count), key| (key.min(low), key.max(high), count + 1));
        let span = greatest.checked_sub(least).map(|span| span as usize).filter(|&span| span <= 8 * count + 4096)?;
        let mut starts = vec![0_u32; span + 2];
        keys.for_each(|key| starts[(key - least) as usize] += 1);
        (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        let mut values = vec![Value::NIL; count];
        for (key, value) in pairs.rev() {
            let start = &mut starts[(key.word() - least) as usize];
            *start -= 1;
            values[*start as usize] = value;
        }
        Some(Adjacency { least, starts, values })
    }

    #[inline(always)]
    pub fn of(&self, key: Value) -> &[Value] {
        let place = key.word().wrapping_sub(self.least) as usize;
        match self.starts.get(place..place + 2) {
            Some(&[start, end]) => &self.values[start as usize..end as usize],
            _ => &[],
        }
    }
}
