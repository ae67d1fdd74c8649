//! Copies of terms that outlive backtracking.

use super::{Cell, Heap, STORED, Tag};

/// Cells whose addresses count from the record's start. Stored terms are shared, not copied.
#[derive(Clone, Debug, Default)]
pub struct Record(Vec<Cell>);

impl Record {
    pub fn has_barrier(&self) -> bool {
        self.0.iter().any(|cell| cell.is(Tag::Barrier))
    }
}

impl Heap<'_> {
    /// Appends copies of `roots` to `record`, and gives the place of the first. Sharing and cycles are kept.
    pub fn record(&mut self, roots: &[Cell], record: &mut Record) -> usize {
        let (copy, mut overwritten) = (&mut record.0, std::mem::take(&mut self.pairs));
        let start = copy.len();
        copy.extend_from_slice(roots);
        // A variable or functor that has been copied is overwritten with a slot that gives its new place.
        let mut next = start;
        while next < copy.len() {
            let cell = self.deref(copy[next]);
            copy[next] = match cell.tag() {
                Tag::Slot => Cell::new(Tag::Ref, cell.index()),
                Tag::Ref => {
                    overwritten.push((cell, cell));
                    self.cells[cell.index()] = Cell::new(Tag::Slot, next);
                    Cell::new(Tag::Ref, next)
                }
                Tag::Struct if cell.index() < STORED => {
                    let functor = self.cells[cell.index()];
                    if functor.is(Tag::Functor) {
                        let place = Cell::new(Tag::Slot, copy.len());
                        copy.push(functor);
                        copy.extend((1..=functor.arity()).map(|offset| Cell::new(Tag::Ref, cell.index() + offset)));
                        overwritten.push((cell, functor));
                        self.cells[cell.index()] = place;
                    }
                    Cell::new(Tag::Struct, self.cells[cell.index()].index())
                }
                _ => cell,
            };
            next += 1;
        }
        for (pointer, content) in overwritten.drain(..) {
            self.cells[pointer.index()] = content;
        }
        self.pairs = overwritten;
        start
    }

    /// Copies a record onto the heap, and gives the address of its first cell.
    pub fn restore(&mut self, record: &Record) -> usize {
        let base = self.top();
        self.cells.extend(record.0.iter().map(|&cell| match cell.tag() {
            tag @ (Tag::Ref | Tag::Struct) if cell.index() < STORED => Cell::new(tag, base + cell.index()),
            _ => cell,
        }));
        base
    }

    pub fn copy(&mut self, term: Cell) -> Cell {
        let mut record = Record::default();
        self.record(&[term], &mut record);
        let base = self.restore(&record);
        self.at(base)
    }
}
