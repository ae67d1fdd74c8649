//! A relation as arrays, for data frames and their like.

use super::value::Vocabulary;
use crate::{Relation, Value};
use std::ops::Range;
use tercet_model::{Term, Type, Value as Word};

/// Columns of fewer rows than this are not worth a thread each.
const PARALLEL_ROWS: usize = 1 << 16;

const STRETCH: usize = 1 << 10;

/// The values of one column, laid out as Arrow lays them out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Array {
    /// Integers.
    Int(Vec<i64>),
    /// Soufflé's `unsigned`.
    Unsigned(Vec<u64>),
    /// Floats.
    Float(Vec<f64>),
    /// Text.
    Text {
        /// All values, back to back.
        text: String,
        /// The byte at which each starts, and then the end of the last.
        offsets: Vec<i64>,
    },
    /// Terms, or values of several kinds, as the cells of a table would spell them. So `1` and `"1"` look the same.
    Spelled {
        /// All values, back to back.
        text: String,
        /// The byte at which each starts, and then the end of the last.
        offsets: Vec<i64>,
    },
}

impl Relation {
    /// Its tuples in batches of about `rows`, each with an array for each column. There is always a first batch, and
    /// a column's arrays are all of one kind.
    ///
    /// ```
    /// use tercet::{Array, Dialect, Program};
    ///
    /// let results = Program::from_text("age(ann,7).", Dialect::Clingo)?.run().evaluate()?;
    /// let batch = results["age"].batches(1 << 20).next().unwrap();
    /// assert_eq!(batch, [Array::Text { text: "ann".into(), offsets: vec![0, 3] }, Array::Int(vec![7])]);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn batches(&self, rows: usize) -> impl Iterator<Item = Vec<Array>> + Send + use<> {
        let (relation, mut start) = (self.clone(), Some(0));
        let kinds: Vec<Type> = (0..self.0.columns.len()).map(|column| self.kind(column)).collect();
        std::iter::from_fn(move || {
            let (groups, len, is_last) = relation.next_batch(start?, rows.max(1));
            start = (!is_last).then_some(groups.end);
            let fill = |(column, &kind)| relation.array(column, kind, groups.clone(), len);
            if len < PARALLEL_ROWS || relation.0.threads.is_some_and(|threads| threads.get() == 1) {
                return Some(kinds.iter().enumerate().map(fill).collect());
            }
            Some(std::thread::scope(|scope| {
                let start = |column| std::thread::Builder::new().spawn_scoped(scope, move || fill(column));
                let threads: Vec<_> = kinds.iter().enumerate().map(|column| (start(column), column)).collect();
                let join = |thread: std::thread::ScopedJoinHandle<'_, Array>| thread.join().ok();
                threads
                    .into_iter()
                    .map(|(thread, column)| thread.ok().and_then(join).unwrap_or_else(|| fill(column)))
                    .collect()
            }))
        })
    }

    /// The type that all values of a column have. `Any` if they have none.
    fn kind(&self, column: usize) -> Type {
        let declared = self.0.columns[column].kind;
        if declared != Type::Any {
            return declared;
        }
        match self.kind_of_values(column, false) {
            Type::Any if self.0.listed.is_none() => self.kind_of_values(column, true),
            kind => kind,
        }
    }

    /// Unless it is to be `exact`, values may count that the column does not have.
    fn kind_of_values(&self, column: usize, exact: bool) -> Type {
        let (mut ints, mut floats, mut texts, mut others) = (false, false, false, false);
        let mut note = |word: Word| match word.index().map(|_| self.0.vocabulary.value(word)) {
            None | Some(Value::Int(_)) => ints = true,
            Some(Value::Float(_)) => floats = true,
            Some(Value::Text(_)) => texts = true,
            Some(_) => others = true,
        };
        match &self.0.listed {
            Some(rows) => rows.iter().for_each(|row| note(row[column])),
            None if exact => self.tuples().each_value(column, note),
            None => self.tuples().each_possible_value(column, note),
        }
        match (ints, floats, texts, others) {
            (_, false, false, false) => Type::Number,
            (false, true, false, false) => Type::Float,
            (false, false, true, false) => Type::Symbol,
            _ => Type::Any,
        }
    }

    /// The listed rows, or the rows of the index, that make the batch at `start`; its tuples; and whether it is the last.
    fn next_batch(&self, start: usize, wanted: usize) -> (Range<usize>, usize, bool) {
        if let Some(rows) = &self.0.listed {
            let end = start.saturating_add(wanted).min(rows.len());
            return (start..end, end - start, end == rows.len());
        }
        let (index, mut end, mut len) = (self.tuples().index().0, start, 0);
        if start == 0 && index.tuples() <= wanted as u64 {
            return (0..index.rows(), index.tuples() as usize, true);
        }
        while end < index.rows() && len < wanted {
            len += index.row(end as u32).1.len();
            end += 1;
        }
        (start..end, len, end == index.rows())
    }

    /// Visits a column's values in stretches, each of which stands so many times over.
    fn each_stretch(&self, column: usize, groups: Range<usize>, mut visit: impl FnMut(&[Word], usize)) {
        if let Some(rows) = &self.0.listed {
            return groups.for_each(|row| visit(&rows.row(row)[column..=column], 1));
        }
        let ((index, set_column), mut last) = (self.tuples().index(), Vec::new());
        let place = (column != set_column).then(|| column - usize::from(column > set_column));
        for (key, set) in groups.map(|row| index.row(row as u32)) {
            match place {
                Some(place) => visit(&key[place..=place], set.len()),
                // Short sets are gathered, so that the values are converted in long loops.
                None if last.len() < STRETCH => set.append_to(&mut last),
                None => {
                    visit(&last, 1);
                    last.clear();
                    set.append_to(&mut last);
                }
            }
        }
        visit(&last, 1);
    }

    fn numbers<T: Copy>(&self, column: usize, groups: Range<usize>, len: usize, number: impl Fn(Word) -> T) -> Vec<T> {
        let mut numbers = Vec::with_capacity(len);
        self.each_stretch(column, groups, |words, times| match *words {
            [word] => numbers.resize(numbers.len() + times, number(word)),
            _ => numbers.extend(words.iter().map(|&word| number(word))),
        });
        numbers
    }

    fn array(&self, column: usize, kind: Type, groups: Range<usize>, len: usize) -> Array {
        let Vocabulary { store, dialect, .. } = &*self.0.vocabulary;
        let wide = |word| match store.term(word) {
            Term::Int(number) => number,
            Term::Unsigned(number) => number as i64,
            _ => 0,
        };
        let int = |word: Word| word.as_small().unwrap_or_else(|| wide(word));
        let float = |word| if let Term::Float(number) = store.term(word) { number } else { wide(word) as f64 };
        match kind {
            Type::Number => return Array::Int(self.numbers(column, groups, len, int)),
            Type::Unsigned => return Array::Unsigned(self.numbers(column, groups, len, |word| int(word) as u64)),
            Type::Float => return Array::Float(self.numbers(column, groups, len, float)),
            _ => {}
        }
        let (mut bytes, mut offsets) = (Vec::new(), Vec::with_capacity(len + 1));
        offsets.push(0);
        self.each_stretch(column, groups, |words, times| {
            for &word in words.iter().filter(|_| times > 0) {
                let start = bytes.len();
                dialect.notation().write_cell(word, store, &mut bytes);
                let cell = start..bytes.len();
                offsets.push(cell.end as i64);
                for _ in 1..times {
                    bytes.extend_from_within(cell.clone());
                    offsets.push(bytes.len() as i64);
                }
            }
        });
        let text =
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        if kind == Type::Symbol { Array::Text { text, offsets } } else { Array::Spelled { text, offsets } }
    }
}
