//! The garbage collector: mark, then slide the live cells down.
//!
//! Sliding keeps cells in order, so a choice point still owns a prefix of the heap and variables keep their ages.

use super::{Cell, Heap, Mark, STORED, Tag};

/// The live cells, as one bit for each cell.
pub struct Census {
    live: Vec<u64>,
    /// How many live cells come before each word of bits.
    before: Vec<usize>,
}

impl Census {
    fn is_live(&self, address: usize) -> bool {
        self.live[address / 64] >> (address % 64) & 1 == 1
    }

    /// Marks a cell, and says whether it was unmarked.
    fn reach(&mut self, address: usize) -> bool {
        let first = !self.is_live(address);
        self.live[address / 64] |= 1 << (address % 64);
        first
    }

    fn new_address(&self, address: usize) -> usize {
        self.before[address / 64] + (self.live[address / 64] & ((1 << (address % 64)) - 1)).count_ones() as usize
    }

    /// What `cell` becomes once the heap is compacted.
    pub fn moved(&self, cell: Cell) -> Cell {
        match cell.tag() {
            tag @ (Tag::Ref | Tag::Struct) if cell.index() < STORED => Cell::new(tag, self.new_address(cell.index())),
            _ => cell,
        }
    }
}

impl Heap<'_> {
    pub fn census(&self, roots: impl Iterator<Item = Cell>) -> Census {
        let mut census = Census { live: vec![0; self.top() / 64 + 1], before: Vec::new() };
        let mut pending = Vec::new();
        for root in roots {
            pending.push(root);
            while let Some(cell) = pending.pop() {
                let address = cell.index();
                let reached = match cell.tag() {
                    Tag::Ref => address..address + 1,
                    Tag::Struct if address < STORED && census.reach(address) => {
                        address + 1..address + 1 + self.cells[address].arity()
                    }
                    _ => continue,
                };
                pending
                    .extend(reached.rev().filter(|&address| census.reach(address)).map(|address| self.cells[address]));
            }
        }
        let mut count = 0;
        for word in &census.live {
            census.before.push(count);
            count += word.count_ones() as usize;
        }
        census
    }

    /// Drops the dead cells and the trail entries that no backtracking needs. `marks` come oldest first.
    pub fn compact<'m>(&mut self, census: &Census, marks: impl Iterator<Item = &'m mut Mark>) {
        let (mut marks, mut kept) = (marks.peekable(), 0);
        while let Some(mark) = marks.next() {
            let entries = mark.trail..marks.peek().map_or(self.trail.len(), |next| next.trail);
            mark.trail = kept;
            for entry in entries {
                let address = self.trail[entry];
                if address < mark.top && census.is_live(address) {
                    self.trail[kept] = census.new_address(address);
                    kept += 1;
                }
            }
            mark.top = census.new_address(mark.top);
        }
        self.trail.truncate(kept);
        self.boundary = census.new_address(self.boundary);
        let mut top = 0;
        for (place, mut word) in census.live.iter().copied().enumerate() {
            while word != 0 {
                self.cells[top] = census.moved(self.cells[place * 64 + word.trailing_zeros() as usize]);
                top += 1;
                word &= word - 1;
            }
        }
        self.cells.truncate(top);
    }
}
