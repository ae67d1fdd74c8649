//! What is known of one relation: the tuples that are certain, and those that are possible.

use crate::Lit;
use hashbrown::HashTable;
use std::hash::BuildHasher;
use tercet_model::{Rows, Value};

/// Distinct rows, numbered in the order that they came.
#[derive(Debug)]
pub struct RowSet {
    pub rows: Rows,
    index: HashTable<u32>,
}

fn hash(row: &[Value]) -> u64 {
    foldhash::fast::FixedState::default().hash_one(row)
}

impl RowSet {
    pub fn new(arity: usize) -> RowSet {
        RowSet { rows: Rows::new(arity), index: HashTable::new() }
    }

    pub fn find(&self, row: &[Value]) -> Option<usize> {
        self.index.find(hash(row), |&place| self.rows.row(place as usize) == row).map(|&place| place as usize)
    }

    /// The row's number, and whether it is new.
    pub fn insert(&mut self, row: &[Value]) -> (usize, bool) {
        if let Some(place) = self.find(row) {
            return (place, false);
        }
        let place = self.rows.len();
        self.rows.push(row);
        self.index.insert_unique(hash(row), place as u32, |&other| hash(self.rows.row(other as usize)));
        (place, true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Its statements are still to be grounded, or are being grounded.
    Open,
    /// Every possible tuple is certain.
    Decided,
    /// Its possible tuples are known.
    Complete,
}

#[derive(Debug)]
pub struct Domain {
    pub stage: Stage,
    pub certain: Rows,
    /// The tuples met so far, and for each its atom, or `Lit::TRUE` or `Lit::FALSE`.
    table: RowSet,
    lits: Vec<Lit>,
}

impl Domain {
    pub fn new(facts: Rows) -> Domain {
        Domain { stage: Stage::Open, table: RowSet::new(facts.arity()), certain: facts, lits: Vec::new() }
    }

    /// Prepares for [`Domain::lit`].
    pub fn index_certain(&mut self) {
        if self.lits.is_empty() {
            self.certain.iter().for_each(|row| _ = self.table.insert(row));
            self.lits.resize(self.table.rows.len(), Lit::TRUE);
        }
    }

    /// The literal of a tuple. In an open relation, one that is met for the first time gets `new`.
    #[inline]
    pub fn lit(&mut self, row: &[Value], new: impl FnOnce() -> Lit) -> Lit {
        if self.stage != Stage::Open {
            return self.table.find(row).map_or(Lit::FALSE, |place| self.lits[place]);
        }
        let (place, is_new) = self.table.insert(row);
        self.lits.extend(is_new.then(new));
        self.lits[place]
    }

    /// Ends the grounding of its statements. `settle` tells what became of each atom.
    pub fn complete(&mut self, settle: impl Fn(Lit) -> Lit) {
        self.lits.iter_mut().for_each(|lit| *lit = settle(*lit));
        self.certain.clear();
        let certain = self.table.rows.iter().zip(&self.lits).filter(|&(_, &lit)| lit == Lit::TRUE);
        certain.for_each(|(row, _)| self.certain.push(row));
        self.stage = Stage::Complete;
        if self.uncertain().next().is_none() {
            (self.stage, self.table, self.lits) = (Stage::Decided, RowSet::new(self.certain.arity()), Vec::new());
        }
    }

    /// The tuples that are possible but not certain, and their atoms.
    pub fn uncertain(&self) -> impl Iterator<Item = (&[Value], Lit)> {
        let all = self.table.rows.iter().zip(self.lits.iter().copied());
        all.filter(|&(_, lit)| lit != Lit::TRUE && lit != Lit::FALSE)
    }
}
