//! The answers of a table: flat rows in the order of their finding, and the set that keeps duplicates out.

use super::words::WordSet;
use crate::database::extend_key;
use hashbrown::HashTable;
use tercet_model::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// Refuted, or replaced by a better answer.
    False,
    /// While its table is incomplete, it may yet become true or false.
    Undefined,
    True,
}

#[derive(Default)]
pub struct Answers {
    pub width: usize,
    len: usize,
    values: Vec<Value>,
    /// Stops after the last answer that has ever been anything but true.
    truths: Vec<Truth>,
    /// Whether an answer has variables.
    pub open: bool,
}

impl Answers {
    pub fn new(width: usize) -> Answers {
        Answers { width, ..Answers::default() }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn row(&self, answer: usize) -> &[Value] {
        &self.values[answer * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    pub fn into_values(self) -> Vec<Value> {
        self.values
    }

    #[inline(always)]
    pub fn truth(&self, answer: usize) -> Truth {
        self.truths.get(answer).copied().unwrap_or(Truth::True)
    }

    /// Whether every answer is true, and has been since it was found.
    #[inline(always)]
    pub fn all_true(&self) -> bool {
        self.truths.is_empty()
    }

    /// The truth of "there is an answer".
    pub fn any(&self) -> Truth {
        let has = |truth| (0..self.len).any(|answer| self.truth(answer) == truth);
        [Truth::True, Truth::Undefined].into_iter().find(|&truth| has(truth)).unwrap_or(Truth::False)
    }

    pub fn set_truth(&mut self, answer: usize, truth: Truth) {
        self.truths.resize(self.truths.len().max(answer + 1), Truth::True);
        self.truths[answer] = truth;
    }

    #[inline(always)]
    pub fn push(&mut self, prefix: &[Value], last: Option<Value>) {
        match (prefix, last) {
            ([], Some(last)) => self.values.push(last),
            (&[first], Some(last)) => self.values.extend_from_slice(&[first, last]),
            _ => self.values.extend(prefix.iter().copied().chain(last)),
        }
        self.len += 1;
    }

    /// Appends whole rows of at least one column.
    pub fn extend(&mut self, values: &[Value]) {
        self.values.extend_from_slice(values);
        self.len += values.len() / self.width;
    }

    /// Drops the false answers and the spare room.
    pub fn finish(&mut self) {
        if !self.all_true() {
            let mut kept = Answers { open: self.open, ..Answers::new(self.width) };
            for answer in (0..self.len).filter(|&answer| self.truth(answer) != Truth::False) {
                if self.truth(answer) == Truth::Undefined {
                    kept.set_truth(kept.len, Truth::Undefined);
                }
                kept.push(self.row(answer), None);
            }
            *self = kept;
        }
        self.values.shrink_to_fit();
    }
}

/// The answers that agree in all but their last column.
struct Group {
    key: u64,
    /// One of them.
    witness: usize,
    last: WordSet,
}

/// The rows of one table, by their prefix and then their last column.
#[derive(Default)]
pub struct AnswerSet {
    only: WordSet,
    groups: HashTable<Group>,
}

impl AnswerSet {
    /// Appends to `answers` each new row that is `prefix` and then one of `last`, which is not empty.
    #[inline]
    pub fn insert(&mut self, prefix: &[Value], mut last: &[Value], answers: &mut Answers) {
        let set = if prefix.is_empty() {
            &mut self.only
        } else {
            let key = prefix.iter().fold(0, |key, value| extend_key(key, value.word().into()));
            let same = |group: &Group| {
                group.key == key && (prefix.len() == 1 || answers.row(group.witness).starts_with(prefix))
            };
            let new = || Group { key, witness: answers.len(), last: WordSet::default() };
            &mut self.groups.entry(key, same, |group| group.key).or_insert_with(new).into_mut().last
        };
        while let [value, rest @ ..] = last {
            last = rest;
            if set.insert(value.word()) {
                answers.push(prefix, Some(*value));
            } else {
                last = set.skip_known(last, |value| value.word());
            }
        }
    }

    /// Appends `row` to `answers` if it is new.
    #[inline]
    pub fn insert_row(&mut self, row: &[Value], answers: &mut Answers) {
        match row.split_last() {
            Some((&last, prefix)) => self.insert(prefix, &[last], answers),
            None if answers.len() == 0 => answers.push(&[], None),
            None => {}
        }
    }
}
