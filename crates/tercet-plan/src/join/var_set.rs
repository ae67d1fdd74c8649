//! A set of the variables of one rule.

use smallvec::SmallVec;

/// Sets that are combined or compared must have been made for the same number of variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct VarSet(SmallVec<[u64; 2]>);

impl VarSet {
    pub fn of(capacity: usize, vars: impl IntoIterator<Item = usize>) -> VarSet {
        let mut set = VarSet(smallvec::smallvec![0; capacity.div_ceil(64)]);
        vars.into_iter().for_each(|var| set.insert(var));
        set
    }

    pub fn emptied(&self) -> VarSet {
        VarSet(smallvec::smallvec![0; self.0.len()])
    }

    pub fn contains(&self, var: usize) -> bool {
        self.0[var / 64] >> (var % 64) & 1 == 1
    }

    pub fn insert(&mut self, var: usize) {
        self.0[var / 64] |= 1 << (var % 64);
    }

    pub fn remove(&mut self, var: usize) {
        self.0[var / 64] &= !(1 << (var % 64));
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    /// How many variables are in both.
    pub fn shared(&self, other: &VarSet) -> usize {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    pub fn meets(&self, other: &VarSet) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    pub fn and(&self, other: &VarSet) -> VarSet {
        VarSet(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect())
    }

    pub fn or(&self, other: &VarSet) -> VarSet {
        VarSet(self.0.iter().zip(&other.0).map(|(a, b)| a | b).collect())
    }

    pub fn without(&self, other: &VarSet) -> VarSet {
        VarSet(self.0.iter().zip(&other.0).map(|(a, b)| a & !b).collect())
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().enumerate().flat_map(|(number, &word)| {
            let remaining = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            remaining.take_while(|&word| word != 0).map(move |word| number * 64 + word.trailing_zeros() as usize)
        })
    }
}
