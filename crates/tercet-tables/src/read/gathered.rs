//! Values on their way to becoming [`Rows`].

use super::Reader;
use super::chunks::{Failure, Parser, stream};
use tercet_model::{Column, Rows, Value};

#[derive(Default)]
pub struct Gathered {
    pub arity: usize,
    pub values: Vec<Value>,
    /// For a table of no columns, whether it has a row.
    pub holds: bool,
}

impl Gathered {
    pub fn new(arity: usize) -> Gathered {
        Gathered { arity, ..Gathered::default() }
    }

    /// Appends values that took `bytes` of a file of `size`. The first ones tell how much room the rest will need.
    pub fn extend(&mut self, values: &[Value], bytes: usize, size: usize) {
        if self.values.is_empty() && size > bytes {
            // An estimate that cannot be met is no error: the vector then grows as it goes.
            let _ = self.values.try_reserve_exact(values.len().saturating_mul(size / bytes + 1));
        }
        self.values.extend_from_slice(values);
    }

    pub fn into_rows(self) -> Rows {
        if self.arity > 0 {
            return Rows::from_values(self.arity, self.values);
        }
        let mut rows = Rows::new(0);
        if self.holds {
            rows.push(&[]);
        }
        rows
    }
}

impl Reader<'_> {
    /// Reads the rest of the source, in which every row has these columns.
    pub(super) fn gather(&mut self, parser: &dyn Parser, columns: &[Column]) -> Result<Gathered, Failure> {
        let (mut gathered, size, schema) = (Gathered::new(columns.len()), self.source.size, self.schema);
        stream(&mut self.source, parser, self.store, &mut |parsed, bytes, store| {
            parsed.settle(columns, schema, store)?;
            gathered.extend(&parsed.values, bytes, size);
            gathered.holds |= parsed.holds;
            Ok(())
        })?;
        Ok(gathered)
    }
}
