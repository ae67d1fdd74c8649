//! A cell is one tagged 64-bit word.

use tercet_model::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    /// The address of another cell. A variable is a cell that refers to itself.
    Ref,
    /// The address of a functor cell, which its arguments follow.
    Struct,
    Int,
    /// A stored value without parts.
    Atom,
    Functor,
    /// A height of one of the machine's stacks. It means nothing once the computation is suspended.
    Barrier,
    /// In a stored term, a numbered variable. In code, a register to read.
    Slot,
    /// In a stored term, a structure with variables. In code, a register that gets a new variable.
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(u64);

/// The machine's own functors are named by small integers, which name no functor of a program.
pub const fn internal_name(number: u32) -> Value {
    Value::from_word(number)
}

impl Cell {
    /// The functors of numbers that do not fit in a cell. Their two arguments hold 32 bits each.
    pub const FLOAT: Cell = Cell::functor(internal_name(0), 2);
    pub const WIDE: Cell = Cell::functor(internal_name(1), 2);
    /// Stands where there is no term.
    pub const NONE: Cell = Cell::atom(internal_name(0));
    pub const MAX_ARITY: usize = (1 << 29) - 1;

    #[inline(always)]
    pub const fn new(tag: Tag, payload: usize) -> Cell {
        Cell((payload as u64) << 3 | tag as u64)
    }

    /// An integer that is known to fit in 61 bits.
    #[inline(always)]
    pub const fn small(number: i64) -> Cell {
        Cell((number << 3) as u64 | Tag::Int as u64)
    }

    #[inline(always)]
    pub fn int(number: i64) -> Option<Cell> {
        (number << 3 >> 3 == number).then_some(Cell::small(number))
    }

    #[inline(always)]
    pub const fn count(number: usize) -> Cell {
        Cell::new(Tag::Int, number)
    }

    #[inline(always)]
    pub const fn atom(value: Value) -> Cell {
        Cell((value.word() as u64) << 32 | Tag::Atom as u64)
    }

    #[inline(always)]
    pub const fn functor(name: Value, arity: usize) -> Cell {
        Cell((name.word() as u64) << 32 | (arity as u64) << 3 | Tag::Functor as u64)
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        match self.0 & 7 {
            0 => Tag::Ref,
            1 => Tag::Struct,
            2 => Tag::Int,
            3 => Tag::Atom,
            4 => Tag::Functor,
            5 => Tag::Barrier,
            6 => Tag::Slot,
            _ => Tag::Open,
        }
    }

    #[inline(always)]
    pub fn is(self, tag: Tag) -> bool {
        self.0 & 7 == tag as u64
    }

    /// Whether this cell of a stored term is or holds a variable.
    #[inline(always)]
    pub fn has_slots(self) -> bool {
        self.0 & 6 == 6
    }

    /// The address, height, register or count.
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 3) as usize
    }

    #[inline(always)]
    pub fn number(self) -> i64 {
        self.0 as i64 >> 3
    }

    /// The value of an atom, or the name of a functor.
    #[inline(always)]
    pub fn name(self) -> Value {
        Value::from_word((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn arity(self) -> usize {
        (self.0 as u32 >> 3) as usize
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }
}
