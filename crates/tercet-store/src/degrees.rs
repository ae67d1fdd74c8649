//! How many tuples have each key.

use crate::set::Form;
use crate::{Family, Index, Keys};
use std::sync::Arc;
use tercet_model::Value;

/// `counts[i]` belongs to key number `i`.
#[derive(Clone, Debug)]
pub struct Degrees {
    pub keys: Keys,
    pub counts: Vec<u128>,
}

impl Degrees {
    pub fn new(key_width: usize) -> Degrees {
        Degrees { keys: Keys::new(key_width), counts: Vec::new() }
    }

    /// For each key of the index, the size of its set.
    pub fn of_rows(index: &Index) -> Degrees {
        Degrees { keys: index.keys().clone(), counts: index.iter().map(|(_, set)| set.len() as u128).collect() }
    }

    /// For each value in the index's sets, how many sets have it. Members of one family are counted by their runs.
    pub fn of_values(index: &Index) -> Degrees {
        let mut families =
            index.iter().map(|(_, set)| if let Form::Shared(family, _) = &set.0 { Some(family) } else { None });
        let first: Option<&Arc<Family>> = families.next().flatten();
        if let Some(family) =
            first.filter(|first| families.all(|other| other.is_some_and(|other| Arc::ptr_eq(first, other))))
        {
            let member =
                |(_, set): (_, &crate::Set)| if let Form::Shared(_, member) = set.0 { Some(member) } else { None };
            return family.degrees(index.iter().filter_map(member));
        }
        let mut degrees = Degrees::new(1);
        index.iter().for_each(|(_, set)| set.each(|value| degrees.add(&[value], 1)));
        degrees
    }

    #[inline]
    pub fn get(&self, key: &[Value]) -> u128 {
        self.keys.find(key).map_or(0, |number| self.counts[number as usize])
    }

    /// A count stays at `u128::MAX` once it gets there.
    #[inline]
    pub fn add(&mut self, key: &[Value], count: u128) {
        match self.keys.intern(key) {
            (_, true) => self.counts.push(count),
            (number, false) => self.counts[number as usize] = self.counts[number as usize].saturating_add(count),
        }
    }
}
