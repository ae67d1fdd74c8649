//! Tuples on their way into and out of an engine.

use crate::Value;

/// Tuples of one arity, back to back. They keep their order and may repeat.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    arity: usize,
    len: usize,
    values: Vec<Value>,
}

impl Rows {
    pub fn new(arity: usize) -> Rows {
        Rows { arity, len: 0, values: Vec::new() }
    }

    /// Rows of at least one column, from their values in row order.
    pub fn from_values(arity: usize, values: Vec<Value>) -> Rows {
        debug_assert!(arity > 0 && values.len().is_multiple_of(arity));
        Rows { arity, len: values.len() / arity, values }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn values(&self) -> &[Value] {
        &self.values
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[Value] {
        &self.values[index * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Value]> + Clone {
        (0..self.len).map(|index| self.row(index))
    }

    #[inline]
    pub fn push(&mut self, row: &[Value]) {
        debug_assert_eq!(row.len(), self.arity);
        self.values.extend_from_slice(row);
        self.len += 1;
    }

    pub fn append(&mut self, other: Rows) {
        debug_assert_eq!(other.arity, self.arity);
        if self.is_empty() {
            *self = other;
        } else {
            self.values.extend_from_slice(&other.values);
            self.len += other.len;
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.len = 0;
    }
}

/// Tuples to be written, in groups that agree in all but the last column.
///
/// Groups can be read in any order and from any thread, so a relation never has to be expanded as a whole.
pub trait Groups: Sync {
    fn arity(&self) -> usize;

    fn group_count(&self) -> usize;

    /// How many tuples a group holds. At arity zero, each group is one empty tuple.
    fn group_len(&self, group: usize) -> usize;

    /// Replaces `prefix` with the group's shared columns, and `last` with the last column of each of its tuples.
    fn read_group(&self, group: usize, prefix: &mut Vec<Value>, last: &mut Vec<Value>);

    fn to_rows(&self) -> Rows {
        let (mut rows, mut row, mut last) = (Rows::new(self.arity()), Vec::new(), Vec::new());
        for group in 0..self.group_count() {
            self.read_group(group, &mut row, &mut last);
            if self.arity() == 0 {
                rows.push(&[]);
            }
            for &value in &last {
                row.push(value);
                rows.push(&row);
                row.pop();
            }
        }
        rows
    }
}

impl Groups for Rows {
    fn arity(&self) -> usize {
        self.arity
    }

    fn group_count(&self) -> usize {
        self.len
    }

    fn group_len(&self, _: usize) -> usize {
        1
    }

    fn read_group(&self, group: usize, prefix: &mut Vec<Value>, last: &mut Vec<Value>) {
        prefix.clear();
        last.clear();
        prefix.extend_from_slice(self.row(group));
        last.extend(prefix.pop());
    }
}
